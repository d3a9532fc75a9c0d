// Requests about one symbol. Each returns the reply, or throws an Error whose message is for people.

async function call(method, path, query, body) {
  // The origin, unlike the page's address, holds no password, with which fetch refuses to work.
  const url = new URL(`api/${path}?${new URLSearchParams(query)}`, location.origin + location.pathname);
  const reply = await fetch(url, { method, headers: body && { 'Content-Type': 'application/json' }, body: body && JSON.stringify(body) })
    .catch(() => Promise.reject(new Error('The server cannot be reached.')));
  const answer = await reply.json().catch(() => ({ error: `the server answered ${reply.status}` }));
  if (!reply.ok) throw new Error(`${answer.error[0].toUpperCase()}${answer.error.slice(1)}.`);
  return answer;
}

export const ask = (symbol, question) => call('POST', 'ask', { symbol }, question);

export const listWatches = async (symbol) => (await call('GET', 'watches', { symbol })) ?? [];

export const addWatch = (symbol, watch) => call('POST', 'watches', { symbol }, watch);

export const removeWatch = (symbol, name) => call('DELETE', 'watches', { symbol, name });

// A Query keeps the answer to a request that changes, with one in flight at a time.
export class Query {
  constructor(onChange) {
    this.onChange = onChange;
  }

  // update repeats the request if its subject or its version has changed. An answer about another subject is dropped.
  update(subject, version, request) {
    if (subject !== this.subject) Object.assign(this, { subject, version: undefined, value: undefined, error: undefined });
    if (this.busy || !subject || version === this.version) return;
    Object.assign(this, { busy: true, version });
    request().then((value) => ({ value, error: undefined }), (error) => ({ value: undefined, error: error.message })).then((result) => {
      Object.assign(this, subject === this.subject && result, { busy: false });
      this.onChange();
    });
  }
}
