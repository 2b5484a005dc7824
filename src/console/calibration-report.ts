/** Shows a calibration's own page within ours. Only known tags and attributes are copied, so it can run nothing. */
import { call } from './api.js';
import { type Child, h, svg } from './dom.js';

const HTML_TAGS = [
  'h2',
  'p',
  'div',
  'ul',
  'li',
  'table',
  'tbody',
  'tr',
  'th',
  'td',
  'figure',
  'figcaption',
] as const;
const SVG_TAGS = ['svg', 'path', 'text'] as const;
const SVG_ATTRIBUTES = /^(viewBox|role|aria-label|d|x|y|text-anchor|font-size|stroke(-width|-linecap)?)$/;

export async function calibrationReport(path: string): Promise<HTMLElement> {
  const page = await call<Document>(path, { responseType: 'document' });
  return h('div', { class: 'paper' }, ...(await copies(page.body)));
}

function copies(parent: Node): Promise<Child[]> {
  return Promise.all([...parent.childNodes].map(copy));
}

async function copy(node: Node): Promise<Child> {
  if (node instanceof Text) return node.data;
  if (!(node instanceof Element)) return undefined;
  if (node.localName === 'img') return picture(node);
  const htmlTag = HTML_TAGS.find((tag) => tag === node.localName);
  if (htmlTag) return h(htmlTag, { class: node.className === 'water' && 'water' }, ...(await copies(node)));
  const svgTag = SVG_TAGS.find((tag) => tag === node.localName);
  const kept = [...node.attributes].filter(({ name }) => SVG_ATTRIBUTES.test(name));
  return (
    svgTag &&
    svg(svgTag, Object.fromEntries(kept.map(({ name, value }) => [name, value])), ...(await copies(node)))
  );
}

/** The policy allows no `data:` image, so it is decoded onto a canvas. */
async function picture(image: Element): Promise<HTMLElement> {
  const bytes = Uint8Array.from(atob(image.getAttribute('src')!.split(',')[1]), (byte) => byte.charCodeAt(0));
  const bitmap = await createImageBitmap(new Blob([bytes]));
  const { width, height } = bitmap;
  const canvas = h('canvas', { width, height, role: 'img', 'aria-label': image.getAttribute('alt') ?? '' });
  canvas.getContext('2d')!.drawImage(bitmap, 0, 0);
  return canvas;
}
