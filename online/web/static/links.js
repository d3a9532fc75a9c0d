// What the service is connected to: the sources that feed it, and the receivers of its alerts.

import { byId, html, show } from './dom.js';
import * as format from './format.js';

// More symbols than this are counted, and not named.
const NAMED = 4;

const names = (symbols) => symbols.slice(0, NAMED).join(', ') + (symbols.length > NAMED ? ` and ${symbols.length - NAMED} more` : '');

const pill = (text, style, title) => html('span', { class: `pill ${style}`, title }, text);

function sourcePill({ venue, symbols, state, loaded, lag, gaps, refilled }) {
  const text = { loading: `loading history, ${loaded}%`, live: `live, ${lag.toFixed(1)} s behind` }[state] ?? state;
  return pill(`${venue}: ${text}`, { live: 'live', down: 'down' }[state] ?? 'replay',
    `${names(symbols)}. ${format.plural(gaps, 'gap')}, ${format.plural(refilled, 'trade')} refilled.`);
}

const fault = (heading, text) => html('li', {}, html('b', {}, heading), ` ${text}`);

export function drawLinks(listings, { links, markets }) {
  const [sources, receivers] = [links?.sources ?? [], links?.receivers ?? []];
  show(byId('links'),
    sources.length > 0 && html('span', {}, 'Sources ', sources.map(sourcePill)),
    receivers.length > 0 && html('span', {}, 'Alerts go to ', receivers.map(({ name, failure }) => (failure ? pill(`${name}: failing`, 'down') : pill(name, 'live')))));
  // A symbol can be down while its source serves the others.
  const dead = sources.filter((source) => source.state === 'down');
  const told = new Set(dead.flatMap((source) => source.symbols));
  const outages = Map.groupBy([...listings.values()].filter((listing) => listing.sourceDown && !told.has(listing.name)), (listing) => listing.outage?.text ?? '');
  const faults = [
    ...dead.map(({ venue, symbols, cause }) => fault(`No data from ${venue} for ${names(symbols)}:`, cause ?? 'it is down.')),
    ...[...outages].slice(0, NAMED).map(([cause, down]) => fault(`No data for ${names(down.map((listing) => listing.name))}.`, cause)),
    outages.size > NAMED && html('li', {}, 'The table shows the other symbols that are down.'),
    ...receivers.filter((r) => r.failure).map((r) => fault(`Alerts are not reaching ${r.name}`,
      `since ${format.time(r.since, markets[0].zone, 'short')}: ${r.failure}. Waiting: ${format.plural(r.pending, 'alert')}.`)),
  ].filter(Boolean);
  byId('faults').hidden = !faults.length;
  show(byId('faults'), html('ul', {}, faults));
}
