/** Lesions of many shapes, put into CT so that a model learns to keep what anatomy alone would not predict. */
import { clamp } from '../support/statistics';
import type { Random } from '../support/random';
import type { Subject } from './anatomy';

const LENGTH_MM = [4, 50] as const;
const CONTRAST_HU = [30, 400] as const;
/** In units of water: from lung to the softest bone. */
const TISSUE = [0.1, 1.2];

/** In place: about `perSlice` in each slice. Those of a `volume` reach over several slices. */
export function addLesions(
  { grid, values }: Subject,
  perSlice: number,
  volume: boolean,
  random: Random,
): void {
  const [[nx, ny, nz], [pixelMm, , sliceMm]] = [grid.size, grid.voxelMm];
  // A third of the places tried lie in the body, and a lesion of a volume shows in about six slices.
  for (let tries = (3 * perSlice * nz) / (volume ? 6 : 1); tries > 0; tries--) {
    const [x, y, z] = [random.index(nx), random.index(ny), random.index(nz)];
    const here = values[(y * nx + x) * nz + z];
    if (here < TISSUE[0] || here > TISSUE[1]) continue;
    const long = random.logUniform(...LENGTH_MM) / 2 / pixelMm;
    const short = Math.max(
      0.7,
      long * (random.chance(0.5) ? random.uniform(0.7, 1) : random.logUniform(0.08, 0.7)),
    );
    const deep = volume ? (random.uniform(short, long) * pixelMm) / sliceMm : 0.5;
    const [turnRad, bend, lobes] = [
      random.uniform(0, Math.PI),
      random.uniform(-0.6, 0.6),
      2 + random.index(4),
    ];
    const [cos, sin, lobing] = [Math.cos(turnRad), Math.sin(turnRad), random.uniform(0, 0.25)];
    const edge = random.logUniform(1, Math.max(1, short / 2));
    // In a lung, a lesion is soft tissue.
    const contrast =
      here < 0.5
        ? random.uniform(0.2, 0.9)
        : (random.pick([-1, 1]) * random.logUniform(...CONTRAST_HU)) / 1000;
    const within = (middle: number, reach: number, length: number): number[] =>
      Array.from({ length: 2 * reach + 1 }, (_, k) => middle - reach + k).filter((k) => k >= 0 && k < length);
    const [columns, slices] = [within(x, Math.ceil(1.5 * long), nx), within(z, Math.floor(deep), nz)];
    for (const row of within(y, Math.ceil(1.5 * long), ny)) {
      for (const column of columns) {
        const along = ((column - x) * cos + (row - y) * sin) / long;
        const across = ((row - y) * cos - (column - x) * sin - bend * along * along * (long - short)) / short;
        const radius = Math.hypot(along, across) * (1 + lobing * Math.sin(lobes * Math.atan2(across, along)));
        if (radius > 2) continue;
        for (const slice of slices) {
          const at = (row * nx + column) * nz + slice;
          const share = clamp(0.5 + ((1 - Math.hypot(radius, (slice - z) / deep)) * short) / edge, 0, 1);
          const value = values[at] + share * contrast;
          if (values[at] >= TISSUE[0])
            values[at] = Math.max(0, here < 0.5 ? Math.min(value, Math.max(values[at], 1.05)) : value);
        }
      }
    }
  }
}
