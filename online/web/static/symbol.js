// The view of one symbol, which has a stream of its own.

import { ask, Query } from './api.js';
import { Candles } from './candles.js';
import { byId, show } from './dom.js';
import { alertChips, Listing, standingPill } from './market.js';
import * as panels from './panels.js';
import { Questions } from './questions.js';
import { Stream } from './stream.js';
import { Watches } from './watches.js';

const KEPT = { bar: 240, revision: 240, alert: 20 };
// Events are looked for this many days ahead, and again after this many milliseconds.
const EVENT_DAYS = 5;
const EVENT_REFRESH = 15_000;
// The curve follows each forecast. One that is more milliseconds behind than this has stopped.
const CURVE_LAG = 2000;

export class SymbolView {
  constructor(name, redraw) {
    Object.assign(this, { name, questions: new Questions(name, redraw), watches: new Watches(name, redraw), far: new Query(redraw) });
    this.reset();
    show(byId('name'), name);
    for (const id of ['price', 'standing', ...Object.keys(panels)]) show(byId(id));
    this.candles = new Candles(byId('candles'), (price) => {
      byId('level').value = price.toFixed(this.listing.places);
      redraw();
    });
    this.stream = new Stream(`events/symbol?name=${encodeURIComponent(name)}`, {
      onReset: () => this.reset(), onMessage: (message) => this.take(message), onChange: redraw,
    });
  }

  close() {
    this.stream.close();
    this.candles.remove();
  }

  reset() {
    Object.assign(this, { listing: new Listing(this.name), curve: null, past: { bar: new Map(), revision: new Map(), alert: new Map() } });
  }

  take(message) {
    if (message.kind === 'fpt' && message.seq === 0) {
      this.curve = message;
      return;
    }
    this.listing.take(message);
    if (message.kind === 'bar') this.listing.fit(message.close);
    const past = this.past[message.kind]?.set(message.seq, message);
    if (past?.size > KEPT[message.kind]) past.delete(Math.min(...past.keys()));
  }

  // standing is undefined until the server has spoken.
  get standing() {
    return this.stream.status && this.listing.standing(this.stream.status, this.stream.now);
  }

  history(kind) {
    return [...this.past[kind].values()].sort((a, b) => a.seq - b.seq);
  }

  // bars returns those that lead up to the price now, each as last revised. A backfill publishes none, and so breaks the run.
  bars() {
    const published = this.history('bar');
    if (!(published.at(-1)?.time >= this.listing.fpt?.time)) return [];
    const [first, last] = [published[0].time, published.at(-1).time];
    const byTime = new Map([...published, ...this.history('revision')].map((bar) => [bar.time, bar]));
    return [...byTime.values()].filter((bar) => bar.time >= first && bar.time <= last).sort((a, b) => (a.time < b.time ? -1 : 1));
  }

  // events asks for a long horizon, since a forecast lists only those that it crosses. Other models take too long over one.
  events(latest, market) {
    const horizons = [EVENT_DAYS * market.day];
    this.far.update(latest.model === 'adaptive', Math.floor(Date.now() / EVENT_REFRESH), () => ask(this.name, { barriers: [1.01], horizons }));
    const all = [...(this.far.value?.events ?? []), ...(latest.events ?? [])].filter((event) => Date.parse(event.time) >= Date.parse(latest.time));
    return [...new Map(all.map((event) => [`${event.time} ${event.kind}`, event])).values()].sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
  }

  draw() {
    const { listing, questions, watches, stream: { status } } = this;
    if (!status) return;
    const [{ fpt }, market, bars] = [listing, listing.market(status), this.bars()];
    const curve = this.curve?.ready && this.curve.stored > fpt?.stored - CURVE_LAG ? this.curve : null;
    const events = fpt ? this.events(curve ?? fpt, market) : [];
    show(byId('price'), fpt && listing.price(bars.at(-1)?.close ?? fpt.price));
    show(byId('standing'), fpt?.ready === false && standingPill('learning'), alertChips(listing));
    questions.draw(listing, market);
    watches.draw(listing, market, questions.level, this.stream);
    if (fpt) this.candles.draw({ bars, fpt: curve ?? fpt, events, lines: [...watches.lines, ...questions.lines], listing, market });
    for (const [id, panel] of Object.entries(panels)) {
      const node = byId(id);
      const scrolled = node.querySelector('.tall')?.scrollTop;
      show(node, panel({ listing, curve, bars, events, alerts: this.history('alert'), status, zone: market.zone, width: node.clientWidth }));
      if (scrolled) node.querySelector('.tall')?.scrollTo(0, scrolled);
    }
  }
}
