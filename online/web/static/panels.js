// The panels of one symbol. Each returns its content, with the words that explain it.

import { horizonChart, reliabilityChart } from './charts.js';
import { html, note, problem, table } from './dom.js';
import * as format from './format.js';
import { chanceCell, touches } from './market.js';

// More barriers than this are left to the table.
const DRAWN = 8;
// Scores from fewer days are mostly noise.
const SCORED_DAYS = 20;

const nearest = (barriers) => barriers.toSorted((a, b) => Math.abs(a.rho - 1) - Math.abs(b.rho - 1)).slice(0, DRAWN);

const cells = (...values) => values.map((value) => html('td', {}, value));

const figure = (value, label) => html('div', {}, html('b', {}, value), html('span', { class: 'faint' }, label));

export function prices({ listing, curve, bars, events, zone }) {
  const { fpt } = listing;
  if (!fpt) return note('No bar of this symbol has been published.');
  const revised = bars.filter((bar) => bar.kind === 'revision').length;
  return [
    note(bars.length ? `The last ${format.plural(bars.length, 'minute')}. ` : 'A backfill publishes no bars, so candles begin when trades come live. ',
      revised > 0 && `Late data revised ${format.count(revised)} of them, in amber. `,
      (curve ?? fpt).at_risk?.[0].down && 'Each edge of the cone is the price that a trade touches by then with the chance shown.'),
    events.length > 0 && html('p', {}, html('b', {}, 'Coming: '), events.map(({ kind, time }) => `${kind}, ${format.time(time, zone)}`).join('; '), '.'),
  ];
}

// curves joins the published horizons to those that were asked for.
function curves({ fpt }, curve) {
  const from = curve ? [curve, ...(curve.time === fpt.time ? [fpt] : [])] : [fpt];
  return nearest(from[0].barriers).map(({ rho }) => {
    const points = new Map(from.flatMap((m) => m.horizons.flatMap((h, i) => {
      const p = touches(m.barriers.find((b) => b.rho === rho))?.[i];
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
        html('tr', {}, cells(format.move(b.rho), listing.price(b.level)), touches(b).map((p, h) => chanceCell(p, b.rho, '', b.p_touch && html('small', {}, format.chance(b.p[h]))))))),
    note(`The chance that a trade touches the barrier by then, from the ${fpt.model} model; in small print, that a minute's close does. `,
      'Rises are drawn upward and falls downward.',
      fpt.horizons.some(night) && ' ☾ runs past the close, and includes the gap to the next open.'),
  ];
}

// levels shows the at_risk prices and the brackets of the settings; or without any, the cone's prices.
export function levels({ listing, curve }) {
  const { fpt } = listing;
  if (!fpt?.ready) return note('The model is learning.');
  const from = fpt.at_risk ? fpt : curve ?? fpt;
  const columns = from.horizons.flatMap((h, i) => (from === fpt || [5, 15, 60].includes(h) ? [i] : []));
  const rows = (side, word) => (from.at_risk ?? []).toSorted((a, b) => (side === 'up' ? 1 : -1) * (a.chance - b.chance)).map((level) =>
    html('tr', {}, cells(`${word}, ${format.percent(level.chance)}`, ...columns.map((i) =>
      [listing.price(from.price * level[side][i]), html('small', {}, `${format.signed(100 * (level[side][i] - 1), 2)}%`)]))));
  const bracket = (b) => [[b.up, b.down, b.p_up], [b.down, b.up, b.p_down]].map(([first, other, chances]) =>
    html('tr', {}, cells(`${format.move(first)} before ${format.move(other)}`), chances.map((p) => chanceCell(p, first))));
  return [
    from.at_risk && table(['Chance', ...columns.map((i) => format.horizon(from.horizons[i]))], [...rows('up', 'Rise'), ...rows('down', 'Fall')]),
    note('The price that a trade touches with that chance. A stop placed there is hit about that often.'),
    fpt.brackets && table(['Bracket', ...fpt.horizons.map(format.horizon)], fpt.brackets.flatMap(bracket)),
  ];
}

function coverage(c) {
  if (!c) return html('td', { class: 'faint' }, '–');
  const [low, high] = c.interval ?? [];
  return html('td', { class: low > 1 ? 'problem' : '' }, `${c.ratio.toFixed(2)}×`, html('small', {}, c.interval ? `${low.toFixed(2)} to ${high.toFixed(2)}` : 'too few days'));
}

export function tails({ listing: { score: s } }) {
  const { touches: touched = [], closes = [], at_risk: passed = [] } = s?.tails ?? {};
  const bands = [...new Map([...touched, ...closes].map((band) => [band.from, band])).values()].sort((a, b) => a.from - b.from);
  if (!bands.length && !passed.length) return note('No small chance has been scored yet.');
  return [
    table(['Chance said', 'Touches', 'Closes'], [
      ...bands.map(({ from, to }) => html('tr', {}, cells(`${format.percent(from)} to ${format.percent(to)}`),
        [touched, closes].map((list) => coverage(list.find((band) => band.from === from))))),
      ...passed.map((rate) => html('tr', {}, cells(`${format.percent(rate.chance)} levels`), coverage(rate), coverage())),
    ]),
    note('How often barriers were reached, over how often that was said, with a 95% interval. 1× is right; above it, risk was understated, ',
      'and red marks an interval that lies wholly above it.',
      s.days < SCORED_DAYS && html('b', {}, ` Under ${SCORED_DAYS} days, these figures are mostly noise.`)),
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

// The e-value may be watched. The pairs' test allows one look, so its verdicts are never the headline.
function memory({ memory: found, log_e: logE, alpha }) {
  return logE !== undefined && [
    html('div', { class: 'figures' }, figure(found ? 'Not a Markov chain' : 'No evidence yet', 'verdict'), figure(format.signed(logE, 1), 'log e-value now')),
    note(`The verdict changes once the log e-value reaches ${(-Math.log(alpha)).toFixed(1)}, and then stays. A Markov chain ever gets there `,
      `with a chance of at most ${format.percent(alpha)}, however long it is watched. Changing volatility alone is enough to get there.`),
  ];
}

export const test = ({ listing: { test: t } }) => [(t && memory(t)) || [], pairs(t)].flat();

function pairs(t) {
  const decided = t?.pairs.filter((pair) => pair.rejected !== null).sort((a, b) => Math.abs(b.score) - Math.abs(a.score));
  if (!decided?.length) return note('No change of state has been seen the 30 times that the test needs.');
  const rejected = (pair) => pair.p_holm < t.alpha;
  const verdict = (pair) => (rejected(pair) ? 'rejected' : pair.rejected ? 'unadjusted only' : '–');
  return [
    html('div', { class: 'tall' }, table(['Change', 'Seen', 'p', 'Holm p', 'Geometric?'], decided.map((pair) =>
      html('tr', { class: rejected(pair) ? '' : 'faint' }, cells(`${format.signed(pair.from)} → ${format.signed(pair.to)}`,
        format.count(pair.n), pValue(pair.p), pValue(pair.p_holm), verdict(pair)))))),
    note(`The paper's test of geometric sojourns: rejected for ${decided.filter(rejected).length} of ${format.plural(decided.length, 'change')} of state, `,
      `after Holm's correction at ${t.alpha}. It allows one look; watched for long, it fails most true Markov chains too.`),
  ];
}

// A watch's touch fires and at once resolves.
const endsEvent = ({ status, rule, watch }) => status === 'resolved' && watch && rule !== watch.name;

export function alerts({ listing, alerts: history, zone }) {
  if (!history.length) return note('No alert has fired.');
  return html('ul', { class: 'log tall' }, history.filter((alert) => !endsEvent(alert)).toReversed().map((alert, i, newer) => {
    const current = listing.firing.includes(alert.rule) && newer.findIndex((other) => other.rule === alert.rule) === i;
    return html('li', {},
      html('span', { class: current ? 'chip' : 'pill' }, `${format.words(alert.rule)} ${alert.status === 'firing' && !current ? 'fired' : alert.status}`),
      html('span', { class: 'faint' }, ` ${format.time(Date.parse(alert.time) || alert.stored, zone)}`),
      alert.replayed && html('span', { class: 'faint' }, ' · from a replay'),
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
    f.down && problem(listing.sourceDown ? `Its source is down. ${listing.outage?.text ?? ''}` : 'The feed is silent.'),
    reasons.length > 0 && table(['Refused as', 'Ticks'], reasons.map(([reason, n]) => html('tr', {}, cells(format.words(reason), format.count(n))))),
    note(`${format.plural(f.bars, 'bar')} in ${format.plural(f.days, 'day')} on the ${f.calendar} calendar`,
      f.last_tick ? `, counted up to ${format.time(f.last_tick, zone)}. ` : '. ', "Missing ticks are numbers that the feed's own sequence skipped."),
  ];
}
