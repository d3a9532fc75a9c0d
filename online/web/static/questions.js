// The two questions that a visitor can ask: will this price be touched, and does a target or a stop come first?

import { ask, Query } from './api.js';
import { byId, html, note, problem, show, table } from './dom.js';
import * as format from './format.js';
import { chanceCell } from './market.js';

// Answers are asked for again at each forecast, and failed ones after this many milliseconds.
const RETRY = 5000;

// readPrice takes a comma for a decimal mark or a separator of thousands, whichever lands nearer to the price now.
export function readPrice(text, near) {
  const readings = [text.replaceAll(',', ''), text.replace(',', '.')].map(Number).filter((price) => price > 0 && price < Infinity);
  return readings.sort((a, b) => Math.abs(Math.log(a / near)) - Math.abs(Math.log(b / near)))[0];
}

// askBracket gives the prices as ratios, and so asks again if the price has moved meanwhile.
async function askBracket(symbol, horizons, [low, high], price, tries = 3) {
  if (!(low < price && price < high)) throw new Error(`Give one price above ${price} and one below it.`);
  const answer = await ask(symbol, { horizons, barriers: [high / price], brackets: [{ up: high / price, down: low / price }] });
  return answer.price === price || tries === 1 ? answer : askBracket(symbol, horizons, [low, high], answer.price, tries - 1);
}

export class Questions {
  constructor(symbol, redraw) {
    Object.assign(this, { symbol, touch: new Query(redraw), bracket: new Query(redraw) });
    for (const id of ['level', 'target', 'stop']) Object.assign(byId(id), { value: '', oninput: redraw });
    for (const id of ['touch', 'bracket']) show(byId(id));
  }

  // lines returns what the chart is to show of the questions.
  get lines() {
    return [[this.level, 'asked', 'accent'], [this.target, 'target', 'up'], [this.stop, 'stop', 'down']]
      .filter(([price]) => price).map(([price, title, color]) => ({ price, title, color }));
  }

  draw(listing, market) {
    const { fpt } = listing;
    if (!fpt) return;
    for (const [id, ratio] of [['level', 0.99], ['target', 1.02], ['stop', 0.99]]) {
      this[id] = readPrice(byId(id).value, fpt.price);
      byId(id).placeholder = (fpt.price * ratio).toFixed(listing.places);
    }
    const horizons = [15, 60, 'close', market.day];
    const heads = ['', '15 min', '60 min', market.continuous ? 'Day end' : 'Close', '1 day'];
    const version = (query) => `${fpt.seq} ${query.error ? Math.floor(Date.now() / RETRY) : ''}`;
    const { symbol, level, target, stop, touch, bracket } = this;
    touch.update(level, version(touch), () => ask(symbol, { levels: [level], horizons }));
    const pair = target && stop && [target, stop].sort((a, b) => a - b);
    bracket.update(pair && `${target} ${stop}`, version(bracket), () => askBracket(symbol, horizons, pair, fpt.price));
    show(byId('touch'), level ? answer(touch, (m) => touchTable(m, heads, listing))
      : note(byId('level').value.trim() ? 'That is not a price.' : 'Type a price, or click one on the chart.'));
    show(byId('bracket'), pair ? answer(bracket, (m) => bracketTable(m, heads, target > stop))
      : note('Type both prices. For a short position, the target is the lower.'));
  }
}

function answer({ value, error }, draw) {
  if (error) return problem(error);
  if (!value) return note('Asking…');
  return value.ready ? draw(value) : note('The model is still learning, and has no chance to give.');
}

const row = (label, chances, rho) => html('tr', {}, html('td', {}, label), chances.map((p) => (rho ? chanceCell(p, rho) : html('td', { class: 'faint' }, format.chance(p)))));

function touchTable({ barriers: [b], price }, heads, listing) {
  return [
    table(heads, [row(html('b', {}, 'Touched'), b.p_touch, b.rho), row('At a close', b.p)]),
    note(`${listing.price(b.level)} is ${format.move(b.rho)} from ${listing.price(price)}. "Touched" is by any trade, as a stop order is; the second row counts only minutes' closes.`),
  ];
}

function bracketTable({ brackets: [b] = [] }, heads, long) {
  if (!b?.p_up) return note('The service gave no answer.');
  const [target, stop] = long ? [b.p_up, b.p_down] : [b.p_down, b.p_up];
  return table(heads, [row('Target first', target, 2), row('Stop first', stop, 0.5), row('Neither', target.map((p, i) => 1 - p - stop[i]))]);
}
