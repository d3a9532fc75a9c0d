// The page: its streams, its two views, and what it says about its own freshness.

import { byId, html, show } from './dom.js';
import * as format from './format.js';
import { drawLinks } from './links.js';
import { Listing, OWN } from './market.js';
import { drawOverview, startOverview } from './overview.js';
import { Stream } from './stream.js';
import { SymbolView } from './symbol.js';

const SHOWN_ALARMS = 5;

const listings = new Map();
const alarms = new Map();
let dismissed = Number(localStorage.getItem('dismissed'));
let symbolView = null;
let drawing = false;

function take(message) {
  if (!message.symbol.startsWith(OWN)) {
    if (!listings.has(message.symbol)) listings.set(message.symbol, new Listing(message.symbol));
    listings.get(message.symbol).take(message);
  } else if (message.status === 'firing') {
    alarms.set(`${message.symbol} ${message.seq}`, message);
  }
}

function redraw() {
  if (!drawing) requestAnimationFrame(draw);
  drawing = true;
}

const stream = new Stream('events', { onReset: () => listings.clear(), onMessage: take, onChange: redraw });

// health returns a word for the header, its style, and a warning if the numbers cannot be relied on.
function health(standings, newest) {
  const { status, lost, now } = stream;
  const age = newest ? ` The last forecast came ${format.span(now - newest.stored)} ago.` : '';
  if (lost) return ['Disconnected', 'stale', `The server cannot be reached, so nothing here is updating. Trying again.${age}`];
  if (!status) return ['Connecting', ''];
  if (!status.connected) return ['Disconnected', 'stale', `The server has lost its broker, so nothing here is updating.${age}`];
  const problem = status.problem ?? symbolView?.stream.status?.problem;
  if (problem) return ['Disconnected', 'stale', `The signals cannot be read: ${problem}`];
  if (!status.ready) return ['Not ready', 'silent', `This worker is not taking ticks, so forecasts may lag. Its log says why.${age}`];
  if (standings.has('live')) return ['Live', 'live'];
  if (standings.has('replay')) return ['Replay', 'replay'];
  if (standings.has('down')) return ['Source down', 'stale'];
  if (standings.has('silent')) return ['Silent', 'stale', 'The market is open, and no trades are coming, so these chances cannot be relied on.'];
  if (standings.has('stale')) return ['Stale', 'stale', `The market is open, and the forecasts are overdue.${age}`];
  if (standings.has('opening')) return ['Opening', ''];
  if (standings.has('closed')) return ['Market closed', ''];
  if (standings.has('history')) return ['History', 'silent', `These forecasts are from past trades, and no live feed has followed.${age}`];
  return ['Waiting for trades', ''];
}

function drawAlarms() {
  const fresh = [...alarms.values()].filter((alarm) => alarm.stored > dismissed).sort((a, b) => b.stored - a.stored);
  byId('alarms').hidden = !fresh.length;
  show(byId('alarms').querySelector('ul'),
    fresh.slice(0, SHOWN_ALARMS).map((alarm) => html('li', {},
      html('b', {}, format.words(alarm.rule)), ` ${format.time(alarm.stored, stream.status.markets[0].zone)}. ${alarm.text}`)),
    fresh.length > SHOWN_ALARMS && html('li', {}, `And ${fresh.length - SHOWN_ALARMS} earlier.`));
}

function draw() {
  drawing = false;
  const { status, now } = stream;
  const rows = status ? [...listings.values()].map((listing) => ({ listing, standing: listing.standing(status, now) })) : [];
  const newest = symbolView
    ? symbolView.listing.fpt
    : rows.reduce((best, { listing: { fpt } }) => (fpt?.stored > (best?.stored ?? 0) ? fpt : best), undefined);
  const [word, style, warning] = health(new Set(symbolView ? [symbolView.standing] : rows.map((row) => row.standing)), newest);
  show(byId('link'), word);
  byId('link').className = `pill ${style}`;
  show(byId('banner'), warning);
  byId('banner').hidden = !warning;
  document.body.classList.toggle('frozen', word === 'Disconnected');
  const firing = rows.filter((row) => row.listing.firing.length).length;
  document.title = `${firing ? `(${firing}) ` : ''}${symbolView ? `${symbolView.name} · ` : ''}Sojourn`;
  if (!status) return;
  const zone = newest && (symbolView?.listing ?? listings.get(newest.symbol)).market(status).zone;
  show(byId('pulse'), newest && `Last bar ${format.time(newest.time, zone)} · updated ${format.span(now - newest.stored)} ago`);
  drawAlarms();
  drawLinks(listings, status);
  if (symbolView) symbolView.draw();
  else drawOverview(rows, newest, status);
}

function chosenSymbol() {
  const name = location.hash.startsWith('#/') ? location.hash.slice(2) : '';
  try {
    return decodeURIComponent(name);
  } catch {
    return name; // typed by hand, with a bare %
  }
}

function route() {
  const name = chosenSymbol();
  symbolView?.close();
  [byId('overview').hidden, byId('symbol').hidden] = [Boolean(name), !name];
  symbolView = name ? new SymbolView(name, redraw) : null;
  if (name) scrollTo(0, 0);
  redraw();
}

byId('dismiss').addEventListener('click', () => {
  dismissed = Math.max(...[...alarms.values()].map((alarm) => alarm.stored));
  localStorage.setItem('dismissed', dismissed);
  redraw();
});
// A hidden tab gives up its streams: a browser allows few to one server, and the server then rests.
document.addEventListener('visibilitychange', () => {
  for (const each of [stream, symbolView?.stream]) {
    if (document.hidden) each?.close();
    else each?.open();
  }
});
addEventListener('hashchange', route);
addEventListener('resize', redraw);
setInterval(redraw, 1000);
startOverview(redraw);
route();
