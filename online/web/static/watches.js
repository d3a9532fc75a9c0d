// A symbol's watches, and the form that sets one on the price that has been asked about.

import { addWatch, listWatches, Query, removeWatch } from './api.js';
import { byId, html, note, problem, show } from './dom.js';
import * as format from './format.js';

// The list is read again this often, in milliseconds, since another browser or the command line may change it.
const REFRESH = 2000;
const HOUR = 3_600_000;

const active = (watch) => !['touched', 'expired'].includes(watch.status);

export class Watches {
  constructor(symbol, redraw) {
    Object.assign(this, { symbol, redraw, list: new Query(redraw), changes: 0 });
    show(byId('watches'));
    byId('ask').onsubmit = (event) => event.preventDefault();
    byId('watch').onsubmit = (event) => {
      event.preventDefault();
      const { above, horizon, expires } = event.target.elements;
      this.change(addWatch(symbol, {
        level: this.level, above: above.value / 100, horizon: horizon.value,
        expires: expires.value ? new Date(this.now + expires.value * HOUR).toISOString() : undefined,
      }));
    };
    byId('watches').onclick = ({ target }) => target.dataset.remove && this.change(removeWatch(symbol, target.dataset.remove));
  }

  async change(request) {
    Object.assign(this, { busy: true, error: undefined });
    this.redraw();
    await request.catch((error) => (this.error = error.message));
    Object.assign(this, { busy: false, changes: this.changes + 1 });
    this.redraw();
  }

  get lines() {
    return (this.list.value ?? []).filter(active).map((watch) => ({ price: watch.level, title: watch.name, color: 'warn' }));
  }

  draw(listing, { zone }, level, { status, now }) {
    Object.assign(this, { level, now });
    if (!listing.fpt) return;
    this.list.update(this.symbol, `${this.changes} ${listing.alert?.seq} ${Math.floor(Date.now() / REFRESH)}`, () => listWatches(this.symbol));
    byId('watch').hidden = !status.writable || !level;
    byId('add').disabled = Boolean(this.busy);
    show(byId('add'), level && `Watch ${listing.price(level)}`);
    const all = this.list.value?.toSorted((a, b) => active(b) - active(a) || b.level - a.level);
    show(byId('watches'),
      (this.error ?? this.list.error) && problem(this.error ?? this.list.error),
      all?.length > 0 && html('ul', { class: 'log tall' }, all.map((watch) => item(watch, listing, zone, status.writable))),
      all?.length === 0 && note('None yet.', status.writable && ' Ask about a price to set one.'),
      !status.writable && note('To change watches from another machine, set http_token.'));
  }
}

function item(watch, listing, zone, writable) {
  const { name, level, status, configured } = watch;
  return html('li', {},
    writable && !configured && html('button', { class: 'small', 'data-remove': name, 'aria-label': `Remove ${name}` }, 'Remove'),
    html('b', {}, listing.price(level)), ' ',
    html('span', { class: status === 'firing' ? 'chip' : `pill ${status}` }, status),
    active(watch) && watch.p_touch > 0 && ` ${format.chance(watch.p_touch)} ${format.within(watch.horizon)}`,
    html('div', { class: 'faint' }, `${name} · fires at ${format.percent(watch.above)}`,
      watch.expires && active(watch) && ` · until ${format.time(watch.expires, zone, 'short')}`, configured && ' · from the settings file'));
}
