/** Builds elements. A string is always text, never markup. */
import { isOutage } from './api.js';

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

export function table(headings: string[], rows: Child[][]): HTMLElement {
  const row = (tag: 'th' | 'td', cells: Child[]): HTMLElement =>
    h('tr', {}, ...cells.map((cell) => h(tag, {}, cell)));
  return h(
    'div',
    { class: 'table' },
    h('table', {}, row('th', headings), ...rows.map((cells) => row('td', cells))),
  );
}

export function onSubmit(form: HTMLFormElement, submit: () => unknown): void {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    submit();
  });
}

export function trouble(error: unknown): HTMLElement {
  const text = error instanceof Error ? error.message : String(error);
  return h('span', { class: 'bad', 'data-outage': isOutage(error) && Date.now() }, text);
}

/** Once the service answers again, removes the lines that have said for `shownMs` that it does not. */
export function clearOutages(shownMs: number): void {
  for (const line of document.querySelectorAll<HTMLElement>('main [data-outage]'))
    if (Date.now() - Number(line.dataset.outage) >= shownMs) line.remove();
}

function build<E extends Element>(element: E, attributes: HtmlAttributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false)
      element.setAttribute(name, value === true ? '' : String(value));
  }
  fill(element, ...children);
  return element;
}
