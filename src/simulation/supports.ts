/** Headrests, cradles and couch tops. A collection holds only a few kinds, and their long, thin walls are easily lost. */
import type { Random } from '../support/random';
import type { Subject } from './anatomy';
import { drawnSlices } from './drawn-slices';
import { softStep } from './random-shapes';

/** In units of water. */
const TISSUE = 0.6;

/** In place, into the air under `share` of the slices. Those of a cone all get the same one, or none. */
export function addSupports(subject: Subject, share: number, cone: boolean, random: Random): void {
  for (const slices of drawnSlices(subject.grid.size[2], cone, share, random))
    addSupport(subject, slices, random);
}

/** The lower part of a box with rounded corners, as one wall or as two with foam between. Lengths are in pixels. */
function addSupport({ grid, values }: Subject, slices: number[], random: Random): void {
  const [nx, ny, nz] = grid.size;
  let [left, right, bottom] = [nx, 0, 0];
  for (let pixel = 0; pixel < nx * ny; pixel++) {
    if (values[pixel * nz + slices[0]] < TISSUE) continue;
    [left, right, bottom] = [Math.min(left, pixel % nx), Math.max(right, pixel % nx), Math.floor(pixel / nx)];
  }
  if (right <= left) return;
  const half = ((right - left) / 2) * random.logUniform(1.05, 2.2);
  const [middle, floor] = [(left + right) / 2, bottom + nx * random.logUniform(0.004, 0.07)];
  const [corner, height] = [half * random.uniform(0.15, 1), half * random.logUniform(0.15, 1.3)];
  const [wall, density] = [nx * random.logUniform(0.004, 0.03), random.uniform(0.4, 1.7)];
  const foam = random.chance(0.4) ? nx * random.logUniform(0.02, 0.15) : 0;
  const foamDensity = random.uniform(0.02, 0.15);
  const step = softStep(Math.max(1, nx * random.logUniform(0.003, 0.01)));
  for (let y = Math.max(0, Math.floor(floor - height)); y < ny; y++) {
    for (let x = 0; x < nx; x++) {
      const [across, down] = [Math.abs(x - middle) - half + corner, y - floor + corner];
      const beyond = across > 0 && down > 0 ? Math.sqrt(across ** 2 + down ** 2) : Math.max(across, down);
      const depth = Math.min(beyond - corner, wall + foam + corner - beyond, y - floor + height - 1);
      const inFoam = foam && step(depth - Math.min(wall / 2, foam / 4));
      const value = density * step(depth) + (foamDensity - density) * inFoam;
      if (value <= 0) continue;
      for (const z of slices) values[(y * nx + x) * nz + z] = Math.max(values[(y * nx + x) * nz + z], value);
    }
  }
}
