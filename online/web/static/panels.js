// The panels of one symbol. Each returns its content, with the words that explain it.

import { horizonChart, priceChart, reliabilityChart } from './charts.js';
import { html, note, table } from './dom.js';
import * as format from './format.js';
import { chanceCell } from './market.js';

// More barriers than this are left to the table.
const DRAWN = 8;
// Scores from fewer days are mostly noise.
const SCORED_DAYS = 20;
// The curve follows each forecast. One that is more milliseconds behind than this has stopped.
const CURVE_LAG = 2000;

const nearest = (barriers) => barriers.toSorted((a, b) => Math.abs(a.rho - 1) - Math.abs(b.rho - 1)).slice(0, DRAWN);

const cells = (...values) => values.map((value) => html('td', {}, value));

const figure = (value, label) => html('div', {}, html('b', {}, value), html('span', { class: 'faint' }, label));

export function prices({ listing, bars, width, zone }) {
  const { fpt } = listing;
  if (!fpt) return note('No bar of this symbol has been published.');
  // A backfill publishes no bars, so those from before one do not lead up to the price now.
  const h = fpt.horizons.length - 1;
  const run = bars.at(-1)?.time >= fpt.time ? bars.filter((bar) => bar.time <= fpt.time) : [];
  return [
    priceChart(width, run, nearest(fpt.barriers), h, listing, zone),
    note(run.length ? `The last ${format.plural(run.length, 'minute close')}. ` : 'A backfill publishes no bars, so the line begins when trades come live. ',
      'Dashed lines are the barriers', fpt.ready ? `, each with the chance that a close reaches it ${format.within(fpt.horizons[h])}.` : '.'),
  ];
}

// curves joins the published horizons to those that were asked for, if the answer is recent enough to agree with them.
function curves({ fpt }, curve) {
  const from = curve?.ready && curve.stored > fpt.stored - CURVE_LAG ? [curve, ...(curve.time === fpt.time ? [fpt] : [])] : [fpt];
  return nearest(from[0].barriers).map(({ rho }) => {
    const points = new Map(from.flatMap((m) => m.horizons.flatMap((h, i) => {
      const p = m.barriers.find((b) => b.rho === rho)?.p[i];
      return h === 'close' || h > 120 || p === undefined ? [] : [[h, p]];
    })));
    return { rho, points: [...points].sort((a, b) => a[0] - b[0]) };
  }).filter((c) => c.points.length);
}

export function chances({ listing, curve, width, status }) {
  const { fpt } = listing;
  if (!fpt?.ready) return note(`The model is learning, and has seen ${format.plural(fpt?.observations ?? 0, 'return')}. It needs two full days at most.`);
  const drawn = curves(listing, curve);
  const night = (h) => listing.crossesNight(h, status);
  return [
    drawn.length > 0 && horizonChart(width, drawn, listing.market(status).continuous ? Infinity : fpt.left),
    table(['Barrier', 'Price', ...fpt.horizons.map((h) => (night(h) ? '☾ ' : '') + format.horizon(h))],
      fpt.barriers.toSorted((a, b) => b.rho - a.rho).map((b) =>
        html('tr', {}, cells(format.move(b.rho), listing.price(b.level)), b.p.map((p) => chanceCell(p, b.rho))))),
    note(`The chance that a minute's close reaches the barrier at least once by then, from the ${fpt.model} model. Rises are drawn upward and falls downward.`,
      fpt.horizons.some(night) && ' ☾ runs past the close, and includes the gap to the next open.'),
  ];
}

export function score({ listing: { score: s }, width }) {
  if (!s?.n) return note('No forecast has been scored yet. Each is scored once its horizon has passed.');
  return [
    html('div', { class: 'figures' },
      figure(s.skill === null ? '–' : `${format.signed(100 * s.skill, 1)}%`, 'skill'),
      figure(`${(100 * s.calibration_error).toFixed(1)} pts`, 'calibration error'),
      figure(format.count(s.n), `scored in ${format.plural(s.days, 'day')}`)),
    reliabilityChart(width, s.reliability),
    note('Dots on the diagonal came true as often as forecast; above it, risk was understated. Larger dots hold more forecasts. ',
      'Calibration error is their mean distance from it. Skill is the error saved against always quoting the usual rate: 0 is no better.',
      s.days < SCORED_DAYS && html('b', {}, ` Under ${SCORED_DAYS} days, these figures are mostly noise.`)),
  ];
}

export function kernel({ listing: { kernel: k } }) {
  if (!k?.model) return note('The states are not fixed yet. That takes two full days at most.');
  const step = k.model.unit * k.model.steps[k.model.states.indexOf(1)];
  const totals = k.transitions.map((row) => row.reduce((sum, n) => sum + n, 0));
  const most = Math.max(...k.transitions.flatMap((row, i) => row.map((n) => n / (totals[i] || 1))));
  return [
    table(['This ↓ next →', ...k.states.map((state) => format.signed(state)), 'Minutes'], k.transitions.map((row, i) => html('tr', {},
      html('th', {}, format.signed(k.states[i])),
      row.map((n) => html('td', { class: 'heat share', heat: (n && n / totals[i] / most).toFixed(2), title: format.plural(n, 'minute') },
        totals[i] ? `${Math.round((100 * n) / totals[i])}%` : '–')),
      html('td', { class: 'faint' }, format.count(totals[i]))))),
    note(`Each minute's return is rounded to a state, in steps of ${Number((100 * step).toPrecision(2))}%: `,
      "0 is flat, and the outermost take all larger moves. A row shows what came next. These are the paper model's states."),
  ];
}

const pValue = (p) => (p < 0.001 ? '<0.001' : p.toFixed(3));

export function test({ listing: { test: t } }) {
  const decided = t?.pairs.filter((pair) => pair.rejected !== null).sort((a, b) => Math.abs(b.score) - Math.abs(a.score));
  if (!decided?.length) return note('No change of state has been seen the 30 times that the test needs.');
  const verdict = (pair) => (pair.p_holm < t.alpha ? 'yes' : pair.rejected ? 'perhaps' : 'no sign');
  const sure = decided.filter((pair) => verdict(pair) === 'yes').length;
  return [
    html('div', { class: 'tall' }, table(['Change', 'Seen', 'Score', 'p', 'Holm p', 'Matters?'], decided.map((pair) =>
      html('tr', { class: pair.rejected ? '' : 'faint' }, cells(`${format.signed(pair.from)} → ${format.signed(pair.to)}`,
        format.count(pair.n), format.signed(pair.score, 2), pValue(pair.p), pValue(pair.p_holm), verdict(pair)))))),
    note('In a plain Markov chain, the time spent in a state says nothing about what follows. ',
      `Here it seems to for ${sure} of ${format.plural(decided.length, 'change')} of state. A p below ${t.alpha} is "perhaps"; `,
      '"yes" still holds after allowing, by Holm\'s method, for testing so many. The test overstates changes that were seen only a few dozen times.'),
  ];
}

export function alerts({ listing, alerts: history, zone }) {
  if (!history.length) return note('No alert has fired.');
  return html('ul', { class: 'log tall' }, history.toReversed().map((alert, i, newer) => {
    const current = listing.firing.includes(alert.rule) && newer.findIndex((other) => other.rule === alert.rule) === i;
    return html('li', {},
      html('span', { class: current ? 'chip' : 'pill' }, `${format.words(alert.rule)} ${alert.status === 'firing' && !current ? 'fired' : alert.status}`),
      html('span', { class: 'faint' }, ` ${format.time(Date.parse(alert.time) || alert.stored, zone)}`),
      html('div', {}, alert.text));
  }));
}

export function feed({ listing, zone }) {
  const f = listing.feed;
  if (!f) return note('No counts have been published.');
  const reasons = Object.entries(f.refused).sort((a, b) => b[1] - a[1]);
  return [
    html('div', { class: 'figures' },
      figure(format.count(f.accepted), 'ticks taken'), figure(format.count(listing.refused), 'refused'), figure(format.count(f.missing), 'missing')),
    reasons.length > 0 && table(['Refused as', 'Ticks'], reasons.map(([reason, n]) => html('tr', {}, cells(format.words(reason), format.count(n))))),
    note(`${format.plural(f.bars, 'bar')} in ${format.plural(f.days, 'day')} on the ${f.calendar} calendar`,
      f.last_tick ? `, counted up to ${format.time(f.last_tick, zone)}. ` : '. ', "Missing ticks are numbers that the feed's own sequence skipped."),
  ];
}
