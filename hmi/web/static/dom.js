// Pages are functions from the state to a view. This brings the document in line with a view.
// It only ever makes text nodes of strings, so nobody's text can become markup.

const SVG = "http://www.w3.org/2000/svg";

/** @type {WeakMap<Node, View>} */
const shown = new WeakMap();
/** @type {WeakMap<Element, Size>} */
const sizes = new WeakMap();
/** @type {() => void} */
let paint = () => {};
let waiting = false;

const observer = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    sizes.set(target, { width: contentRect.width, height: contentRect.height });
    if (!target.isConnected) observer.unobserve(target);
  }
  redraw();
});

/**
 * Make a view, as in `h("button.wide", { onclick }, "Go")`. Three attributes are special:
 * a changed `key` makes a new element, `draw(size)` gives the children once the size is known,
 * and while the list `unless` stays the same, they are not drawn again.
 * @param {string} selector @param {Attributes} attributes @param {Child[]} children @returns {View}
 */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, attributes.class].filter(Boolean).join(" ");
  return { tag, attributes: { ...attributes, class: names || null }, children };
}

/** @param {Element} root @param {() => Child} view */
export function mount(root, view) {
  paint = () => patchChildren(root, [view()]);
  redraw();
}

export function redraw() {
  if (waiting) return;
  waiting = true;
  requestAnimationFrame(() => {
    waiting = false;
    paint();
  });
}

/** @param {Element} parent @param {Child[]} children */
function patchChildren(parent, children) {
  const wanted = /** @type {any[]} */ (children).flat(Infinity);
  wanted.forEach((child, index) => {
    const old = parent.childNodes[index];
    const node = child?.tag ? patchElement(parent, old, child) : patchText(old, child);
    if (!old) parent.append(node);
    else if (node !== old) old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/** A child that is left out keeps its place, so that those after it stay the same elements.
 * @param {Node | undefined} old @param {unknown} child @returns {Node} */
function patchText(old, child) {
  const text = typeof child === "string" || typeof child === "number" ? String(child) : "";
  if (!(old instanceof Text)) return new Text(text);
  if (old.data !== text) old.data = text;
  return old;
}

/** @param {Element} parent @param {Node | undefined} old @param {View} view @returns {Element} */
function patchElement(parent, old, view) {
  const { tag, attributes } = view;
  const before = old && shown.get(old);
  const kept = before?.tag === tag && before.attributes.key === attributes.key;
  const element = kept ? /** @type {Element} */ (old) : create(parent, view);
  const had = kept ? before.attributes : {};
  for (const name in { ...had, ...attributes }) {
    if (had[name] !== attributes[name]) set(element, name, attributes[name]);
  }
  shown.set(element, view);
  const size = sizes.get(element);
  if (!attributes.draw) patchChildren(element, view.children);
  else if (size) {
    view.attributes.unless &&= [size, ...attributes.unless];
    const same = attributes.unless?.every(
      (/** @type {unknown} */ item, /** @type {number} */ index) => item === had.unless?.[index],
    );
    if (!same) patchChildren(element, [attributes.draw(size)]);
  }
  return element;
}

/** @param {Element} parent @param {View} view @returns {Element} */
function create(parent, { tag, attributes }) {
  const drawn = tag === "svg" || parent.namespaceURI === SVG;
  const element = drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
  if (attributes.draw) observer.observe(element);
  return element;
}

/** @param {any} element @param {string} name @param {any} value */
function set(element, name, value) {
  if (name === "key" || name === "draw" || name === "unless") return;
  if (name.startsWith("on")) element[name] = value ?? null;
  else if (name === "value") element.value = value ?? "";
  else if (value == null || (value === false && !name.startsWith("aria-"))) {
    element.removeAttribute(name);
  } else element.setAttribute(name, String(value));
}
