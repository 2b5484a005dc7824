/** Builds elements. A string is always text, never markup. */
export type Child = Node | string | false | undefined;
type HtmlAttributes = Record<string, string | number | boolean | undefined>;

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: HtmlAttributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return build(document.createElement(tag), attributes, children);
}

export function svg(
  tag: keyof SVGElementTagNameMap,
  attributes: HtmlAttributes,
  ...children: Child[]
): SVGElement {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
}

/** Leaves the parent alone if nothing has changed, so that a poll neither drops a selection nor is read out. */
export function refill(parent: Element, ...children: Child[]): void {
  const next = parent.cloneNode() as Element;
  fill(next, ...children);
  if (!next.isEqualNode(parent)) fill(parent, ...next.childNodes);
}

export function button(label: string, press: () => unknown): HTMLButtonElement {
  const element = h('button', { type: 'button' }, label);
  element.addEventListener('click', press);
  return element;
}

/** `choices` maps each value to its label. */
export function select(choices: Record<string, string>, attributes: HtmlAttributes = {}): HTMLSelectElement {
  return h(
    'select',
    attributes,
    ...Object.entries(choices).map(([value, label]) => h('option', { value }, label)),
  );
}

/** A list of terms, less those that have no value. */
export function facts(entries: Record<string, Child>): HTMLElement {
  const known = Object.entries(entries).filter(([, value]) => value);
  return h('dl', {}, ...known.flatMap(([term, value]) => [h('dt', {}, term), h('dd', {}, value)]));
}

export function trouble(error: unknown): HTMLElement {
  return h('span', { class: 'bad' }, error instanceof Error ? error.message : String(error));
}

function build<E extends Element>(element: E, attributes: HtmlAttributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false)
      element.setAttribute(name, value === true ? '' : String(value));
  }
  fill(element, ...children);
  return element;
}
