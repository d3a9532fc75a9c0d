// The view of one symbol, which has a stream of its own.

import { byId, show } from './dom.js';
import { alertChips, Listing, standingPill } from './market.js';
import * as panels from './panels.js';
import { Stream } from './stream.js';

const KEPT = { bar: 240, alert: 20 };

export class SymbolView {
  constructor(name, redraw) {
    this.name = name;
    this.reset();
    show(byId('name'), name);
    for (const id of ['price', 'standing', ...Object.keys(panels)]) show(byId(id));
    this.stream = new Stream(`events/symbol?name=${encodeURIComponent(name)}`, {
      onReset: () => this.reset(), onMessage: (message) => this.take(message), onChange: redraw,
    });
  }

  reset() {
    Object.assign(this, { listing: new Listing(this.name), curve: null, past: { bar: new Map(), alert: new Map() } });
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

  draw() {
    const { listing, curve, stream: { status } } = this;
    if (!status) return;
    const { zone } = listing.market(status);
    const [bars, alerts] = [this.past.bar, this.past.alert].map((past) => [...past.values()].sort((a, b) => a.seq - b.seq));
    show(byId('price'), listing.fpt && listing.price(listing.fpt.price));
    show(byId('standing'), listing.fpt?.ready === false && standingPill('learning'), alertChips(listing));
    for (const [id, panel] of Object.entries(panels)) {
      const node = byId(id);
      const scrolled = node.querySelector('.tall')?.scrollTop;
      show(node, panel({ listing, curve, bars, alerts, status, zone, width: node.clientWidth }));
      if (scrolled) node.querySelector('.tall')?.scrollTo(0, scrolled);
    }
  }
}
