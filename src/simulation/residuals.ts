/** What the corrections leave of a real scanner's physics, as changes to ideal line integrals. */
import type { Random } from '../support/random';
import { drawnSlices } from './drawn-slices';
import type { GriddedScan } from './random-scan';

/** At most, as root mean squares. Shading and cupping are shares of a line integral, and the others are added to it. */
const MOST = { shading: 0.015, cupping: 0.015, rings: 0.002, exposure: 0.003, blur: 0.15 };
const WAVES = 4;

/** In place, on `share` of the scans. Each row of a parallel or fan beam is a scan of its own. */
export function addResiduals(lines: Float32Array, scan: GriddedScan, share: number, random: Random): void {
  for (const rows of drawnSlices(scan.detector.rows, scan.beam === 'cone', share, random))
    addToRows(lines, scan, rows, random);
}

function addToRows(
  lines: Float32Array,
  { anglesDeg, detector }: GriddedScan,
  some: number[],
  random: Random,
): void {
  const { rows, columns } = detector;
  const [shading, rings, exposure, blur] = (['shading', 'rings', 'exposure', 'blur'] as const).map(
    (fault) => MOST[fault] * random.uniform(),
  );
  const cupping =
    (MOST.cupping * random.uniform(-1, 1)) / lines.reduce((most, line) => Math.max(most, line), 1e-6);
  // Scatter that was misjudged varies slowly with the view and across the panel.
  const waves = Array.from({ length: WAVES }, () => ({
    size: (shading * random.normal() * 2) / Math.sqrt(WAVES),
    cycles: [random.uniform(0, 3), random.uniform(0, 1.5)],
    phases: [random.uniform(), random.uniform()],
  }));
  const offsets = new Float32Array(rows * columns).map(() => rings * random.normal());
  anglesDeg.forEach((angleDeg, view) => {
    const wave = (turns: number): number => Math.cos(2 * Math.PI * turns);
    const gains = new Float32Array(columns).map((_, column) =>
      waves.reduce(
        (sum, { size, cycles, phases }) =>
          sum +
          size *
            wave((cycles[0] * angleDeg) / 360 + phases[0]) *
            wave((cycles[1] * column) / columns + phases[1]),
        1,
      ),
    );
    const flicker = exposure * random.normal();
    for (const row of some) {
      const start = (view * rows + row) * columns;
      // Setting a wobbling view upright blurs it a little.
      for (let column = 0, before = lines[start]; column < columns; column++) {
        const here = lines[start + column];
        const line = here + blur * (before - 2 * here + lines[start + Math.min(column + 1, columns - 1)]);
        lines[start + column] =
          line * (gains[column] + cupping * line) + offsets[row * columns + column] + flicker;
        before = here;
      }
    }
  });
}
