// Builds and updates elements. Strings only ever become text nodes, so no name can be markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const option = (value, label) => html("option", { value }, label);

const isGiven = (value) => value !== null && value !== undefined && value !== false;

function fill(element, attributes, children) {
  for (const name in attributes) {
    if (isGiven(attributes[name])) element.setAttribute(name, attributes[name]);
  }
  element.append(...children.flat().filter(isGiven));
  return element;
}

/** Give `parent` these children, in place, so that focus, scrolling and a click under way survive.
 *  An element with `data-key` is only ever matched with one of the same key. */
export function show(parent, ...children) {
  const nodes = children.flat().filter(isGiven);
  const focused = document.activeElement;
  merge(parent, nodes.map((node) => (node instanceof Node ? node : new Text(node))));
  if (focused !== document.activeElement && focused.isConnected) focused.focus({ preventScroll: true });
}

/** Call `action` with the attribute's value when anything that has that attribute is clicked. */
export function onClickOf(attribute, action) {
  document.addEventListener("click", (event) => {
    const element = event.target.closest(`[${attribute}]`);
    if (element) action(element.getAttribute(attribute), event);
  });
}

function byIdentity(nodes) {
  return new Map(nodes.map((node, index) => [`${node.nodeName} ${node.dataset?.key ?? index}`, node]));
}

function merge(parent, wanted) {
  const present = byIdentity([...parent.childNodes]);
  const nodes = [...byIdentity(wanted)].map(([identity, node]) =>
    present.has(identity) ? adapt(present.get(identity), node) : node,
  );
  const kept = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!kept.has(node)) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function adapt(node, model) {
  // Whether it is unfolded is for the user to say.
  if (node instanceof HTMLDetailsElement) model.open = node.open;
  if (node.isEqualNode(model)) return node;
  if (node instanceof Text) return Object.assign(node, { data: model.data });
  for (const name of node.getAttributeNames()) if (!model.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of model.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  merge(node, [...model.childNodes]);
  return node;
}
