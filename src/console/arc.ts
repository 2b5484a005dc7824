/** The measured arc, drawn as the slices are shown: +x (the patient's left) to the right, +y (their back) down. */
import type { ScanView } from '../http/review-routes.js';
import type { JobView } from '../jobs/listing.js';
import { callJson } from './api.js';
import { type Child, h, svg } from './dom.js';
import { numberText } from './words.js';

const [PATIENT_RADIUS, ORBIT_RADIUS, LABEL_RADIUS] = [36, 70, 94];
const SIDES = { 0: 'P', 90: 'R', 180: 'A', 270: 'L' };

export async function arcFigure({ id, views, state, expiredAt }: JobView): Promise<Child> {
  if (expiredAt || views === 0 || state === 'receiving') return undefined;
  const { anglesDeg } = (await callJson<ScanView>(`jobs/${id}/scan`)).scan;
  if (!anglesDeg) return h('p', {}, 'The scan gives no angles.');
  const [firstDeg, lastDeg] = [anglesDeg[0], anglesDeg[anglesDeg.length - 1]];
  const spokes = (name: string, from: number, to: number): SVGElement =>
    svg('path', {
      class: name,
      d: anglesDeg.map((deg) => `M${sourceAt(deg, from)}L${sourceAt(deg, to)}`).join(''),
    });
  const [cx, cy] = sourceAt(firstDeg, ORBIT_RADIUS);
  const labels = Object.entries(SIDES).map(([deg, side]) => {
    const [x, y] = sourceAt(Number(deg), LABEL_RADIUS);
    return svg('text', { x: 1.1 * x, y }, `${side} ${deg}°`);
  });
  const drawing = svg(
    'svg',
    { viewBox: '-128 -104 256 208', role: 'img', 'aria-label': 'The source positions around the patient' },
    svg('circle', { class: 'orbit', r: ORBIT_RADIUS }),
    svg('circle', { class: 'body', r: PATIENT_RADIUS }),
    spokes('rays', -PATIENT_RADIUS, PATIENT_RADIUS),
    spokes('sources', ORBIT_RADIUS - 5, ORBIT_RADIUS + 5),
    svg('circle', { class: 'first', cx, cy, r: 4.5 }),
    ...labels,
  );
  const caption =
    `The source at each view, from ${numberText(firstDeg)}° (dot) to ${numberText(lastDeg)}°. ` +
    'Edges that run along a direction with no ray were not measured.';
  return h('figure', {}, h('h3', {}, 'Measured arc'), drawing, h('figcaption', { class: 'quiet' }, caption));
}

/** The beam runs along (sin a, -cos a), so its source lies the other way. */
function sourceAt(angleDeg: number, radius: number): [number, number] {
  const angle = (angleDeg * Math.PI) / 180;
  return [-radius * Math.sin(angle), radius * Math.cos(angle)];
}
