/** Pixels behind a collimator, a shutter or a jaw are no measurement: they would reconstruct as a dense ring. */
import type { PixelFormat } from '../encoding/pixel-format';
import { areaOf, type PlaneVector, type Window } from '../layout';
import { damaged } from '../refusals';

/** In the rows and columns of a stored frame, counted from 0. A pixel is open when its centre is strictly inside. */
export type Opening = { corners: PlaneVector[] } | { centre: PlaneVector; radii: PlaneVector };

type Size = Pick<PixelFormat, 'rows' | 'columns'>;

/** Keeps a pixel that lies on an edge outside it, whatever the rounding. */
const HAIR = 1e-6;

/** The least rectangle that holds every pixel that all the openings leave open, and what is hidden inside it. */
export function exposedField(size: Size, openings: Opening[]): { window?: Window; hidden?: Uint8Array } {
  const distinct = new Map(openings.map((opening) => [JSON.stringify(opening), opening]));
  if (distinct.size === 0) return {};
  const { rows, columns } = size;
  // Along a row, the running sum of these steps counts the openings that a pixel is in.
  const steps = new Int32Array(rows * (columns + 1));
  for (const opening of distinct.values()) {
    const crossings =
      'corners' in opening ? acrossPolygon(opening.corners, rows) : acrossEllipse(opening, rows);
    crossings.forEach((edges, row) => {
      for (let k = 0; k + 1 < edges.length; k += 2) {
        const [from, to] = [
          Math.max(0, Math.ceil(edges[k] + HAIR)),
          Math.min(columns, Math.ceil(edges[k + 1] - HAIR)),
        ];
        if (from >= to) continue;
        steps[row * (columns + 1) + from]++;
        steps[row * (columns + 1) + to]--;
      }
    });
  }

  const hidden = new Uint8Array(rows * columns).fill(1);
  const window = { top: rows, bottom: 0, left: columns, right: 0 };
  let open = 0;
  for (let row = 0; row < rows; row++) {
    for (let column = 0, inside = 0; column < columns; column++) {
      inside += steps[row * (columns + 1) + column];
      if (inside < distinct.size) continue;
      hidden[row * columns + column] = 0;
      open++;
      window.top = Math.min(window.top, row);
      window.bottom = row + 1;
      window.left = Math.min(window.left, column);
      window.right = Math.max(window.right, column + 1);
    }
  }
  if (open === 0)
    damaged('the collimator, shutter or jaws that the files state leave no pixel open in every view');
  return open < areaOf(window) ? { window, hidden } : { window };
}

/** For each row, the columns at which it enters and leaves the polygon. */
function acrossPolygon(corners: PlaneVector[], rows: number): number[][] {
  // A row that runs along an edge is inside only if the rows just above and just below it both are.
  const [above, below] = [-HAIR, HAIR].map((nudge) => {
    const crossings = Array.from({ length: rows }, (): number[] => []);
    corners.forEach((corner, k) => {
      const next = corners[(k + 1) % corners.length];
      const [[top, from], [bottom, to]] = corner[0] < next[0] ? [corner, next] : [next, corner];
      for (let row = Math.max(0, Math.ceil(top - nudge)); row < Math.min(rows, bottom - nudge); row++)
        crossings[row].push(from + ((to - from) * (row - top)) / (bottom - top));
    });
    return crossings.map((edges) => edges.sort((a, b) => a - b));
  });
  return above.map((edges, row) => overlap(edges, below[row]));
}

/** Of two ascending lists of the starts and ends of spans. */
function overlap(a: number[], b: number[]): number[] {
  const both: number[] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length;) {
    const [from, to] = [Math.max(a[i], b[j]), Math.min(a[i + 1], b[j + 1])];
    if (from < to) both.push(from, to);
    if (a[i + 1] < b[j + 1]) i += 2;
    else j += 2;
  }
  return both;
}

function acrossEllipse({ centre, radii }: Extract<Opening, { radii: unknown }>, rows: number): number[][] {
  return Array.from({ length: rows }, (_, row) => {
    const half = radii[1] * Math.sqrt(1 - ((row - centre[0]) / radii[0]) ** 2);
    return half > 0 ? [centre[1] - half, centre[1] + half] : [];
  });
}
