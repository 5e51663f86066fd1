// Builds elements, and brings the page in line with them. A string only ever becomes a text node.

/** @typedef {Node | string | number | false | null | undefined} Part */
/** @typedef {{[index: number]: Child, length: number}} Children An array, in a spelling that may refer to itself. */
/** @typedef {Part | Children} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes */

/** @type {WeakMap<Node, Record<string, Function>>} */
const handlersOf = new WeakMap();

/** @type {(child: Child) => Node[]} */
function nodesOf(child) {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  if (child instanceof Node) return [child];
  return child || child === 0 ? [document.createTextNode(String(child))] : [];
}

/** @type {(namespace: string) => (tag: string, attributes?: Attributes, ...children: Child[]) => Element} */
const builder = (namespace) => (tag, attributes = {}, ...children) => {
  const element = document.createElementNS(namespace, tag);
  /** @type {Record<string, Function>} */
  const handlers = {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") handlers[name] = value;
    else if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  }
  handlersOf.set(Object.assign(element, handlers), handlers);
  for (const node of nodesOf(children)) element.append(node);
  return element;
};

export const html = builder("http://www.w3.org/1999/xhtml");
export const svg = builder("http://www.w3.org/2000/svg");

/** @type {(node: Node) => string} */
const identity = (node) => `${node.nodeName} ${(node instanceof Element && node.getAttribute("data-key")) || ""}`;

/** @type {(shown: Node, wanted: Node) => void} */
function update(shown, wanted) {
  if (!(shown instanceof Element && wanted instanceof Element)) {
    if (shown.nodeValue !== wanted.nodeValue) shown.nodeValue = wanted.nodeValue;
    return;
  }
  for (const name of shown.getAttributeNames()) if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  for (const name of Object.keys(handlersOf.get(shown) ?? {})) Object.assign(shown, { [name]: null });
  const handlers = handlersOf.get(wanted) ?? {};
  handlersOf.set(Object.assign(shown, handlers), handlers);
  patch(shown, [...wanted.childNodes]);
}

/**
 * Changes only what differs, so that the focus, a selection and a scroll survive each update.
 * @type {(parent: Element, children: Child) => void}
 */
export function patch(parent, children) {
  /** @type {Map<string, ChildNode[]>} */
  const unused = new Map();
  for (const node of parent.childNodes) {
    const alike = unused.get(identity(node)) ?? [];
    unused.set(identity(node), alike);
    alike.push(node);
  }
  const nodes = nodesOf(children).map((wanted) => {
    const shown = unused.get(identity(wanted))?.shift();
    if (shown) update(shown, wanted);
    return shown ?? wanted;
  });
  for (const node of [...unused.values()].flat()) node.remove();
  nodes.forEach((node, i) => parent.childNodes[i] === node || parent.insertBefore(node, parent.childNodes[i] ?? null));
}

/** Asks for the page to be drawn again. */
export const redraw = () => void dispatchEvent(new Event("redraw"));

/** @type {(title: string, attributes: Attributes, aside: Child, ...children: Child[]) => Element} */
export const section = (title, attributes, aside, ...children) =>
  html("section", { "aria-label": title, "data-key": title, ...attributes }, html("header", {}, html("h2", {}, title), aside), children);

/** @type {(name: string, content: BlobPart) => void} */
export function download(name, content) {
  const url = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
