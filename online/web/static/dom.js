// Elements are built here and nowhere else. A string child always becomes text, never markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === 'heat') node.style.setProperty('--heat', value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

export const note = (...children) => html('p', { class: 'faint' }, ...children);

export const problem = (text) => html('p', { class: 'problem', role: 'alert' }, text);

export function table(heads, rows) {
  return html('div', { class: 'scroll' }, html('table', {},
    html('thead', {}, html('tr', {}, heads.map((head) => html('th', {}, head)))),
    html('tbody', {}, rows)));
}

// show replaces a node's children only if they differ, so that clicks, focus and selections survive an update.
export function show(node, ...children) {
  const next = html('div', {}, ...children).childNodes;
  if (next.length !== node.childNodes.length || [...next].some((child, i) => !child.isEqualNode(node.childNodes[i]))) {
    node.replaceChildren(...next);
  }
}
