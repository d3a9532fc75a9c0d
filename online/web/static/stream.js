// A Stream follows one of the server's event streams, and connects again for ever.

const RETRY = 1500;
// The server speaks every two seconds, so this much silence is a dead connection.
const DEAD = 7000;

export class Stream {
  // onReset comes before the first message of each connection, which repeats all that the server holds.
  constructor(url, { onReset, onMessage, onChange }) {
    Object.assign(this, { url, onReset, onMessage, onChange, status: null, up: false, lost: false, skew: 0 });
    this.open();
  }

  // now is the server's time, by which messages are stamped.
  get now() {
    return Date.now() + this.skew;
  }

  open() {
    this.close();
    let fresh = true;
    this.source = new EventSource(this.url);
    this.source.onerror = () => this.drop();
    this.source.addEventListener('status', (event) => {
      this.status = JSON.parse(event.data);
      this.skew = this.status.now - Date.now();
      this.heard();
    });
    this.source.addEventListener('signals', (event) => {
      if (fresh) this.onReset();
      fresh = false;
      for (const line of event.data.split('\n')) {
        const space = line.indexOf(' ');
        this.onMessage({ ...JSON.parse(line.slice(space + 1)), stored: Number(line.slice(0, space)) });
      }
      this.heard();
    });
    this.timer = setTimeout(() => this.drop(), DEAD);
  }

  heard() {
    [this.up, this.lost] = [true, false];
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.drop(), DEAD);
    this.onChange();
  }

  drop() {
    this.close();
    // A server that has named its problem ends the stream, and is still there.
    this.lost = !(this.up && this.status?.problem);
    this.up = false;
    this.timer = setTimeout(() => this.open(), RETRY);
    this.onChange();
  }

  close() {
    clearTimeout(this.timer);
    this.source?.close();
  }
}
