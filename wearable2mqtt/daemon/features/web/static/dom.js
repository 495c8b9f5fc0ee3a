// Building and updating elements. Strings only ever become text nodes.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat().filter((child) => child || child === 0);

/** An attribute whose value is a function is a listener for the event of that name. */
export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const shownData = new WeakMap();

/** Rebuilds only when the data differs, and keeps the keyboard's place among controls with a `data-key`. */
export function show(node, data, build) {
  const signature = JSON.stringify(data);
  if (shownData.get(node) === signature) return;
  shownData.set(node, signature);
  const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
  node.replaceChildren(...present([build(data)]));
  if (key) (node.querySelector(`[data-key="${CSS.escape(key)}"]`) ?? byId("app")).focus({ preventScroll: true });
}

export const empty = (headline, advice) =>
  html("div", { class: "empty" }, html("strong", {}, headline), html("p", {}, advice));

const TOAST_MS = 8000;
let toastTimer;

export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), TOAST_MS);
}
