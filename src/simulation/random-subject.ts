import { halfDiagonalMm } from '../geometry/grid';
import type { Grid } from '../geometry/scan';
import { ShortarcError } from '../support/errors';
import type { Random } from '../support/random';
import { type CtImages, mirror, sliceSpacingMm, stackSlices, type Subject } from './anatomy';
import { drawEllipsoids, randomPhantom } from './phantom';
import type { GriddedScan } from './random-scan';

const widthOf = ({ columns, rows }: CtImages): number => Math.max(columns, rows);

/** The CT that scans are simulated from. */
export class Library {
  private readonly patients: CtImages[][];

  constructor(private readonly series: readonly CtImages[]) {
    const byPatient = new Map<string, CtImages[]>();
    for (const one of series) byPatient.set(one.patient, [...(byPatient.get(one.patient) ?? []), one]);
    this.patients = [...byPatient.values()];
  }

  /** The series that can stand in a cone beam. */
  volumes(): CtImages[] {
    const volumes = this.series.filter((one) => sliceSpacingMm(one));
    if (volumes.length) return volumes;
    throw new ShortarcError(
      'invalid-input',
      'a cone beam needs a CT series of at least 24 evenly spaced slices',
    );
  }

  /** The series with the most pixels across. */
  widest(): CtImages[] {
    const most = Math.max(...this.series.map(widthOf));
    return this.series.filter((one) => widthOf(one) === most);
  }

  /** Drawn by patient. One with more slices is drawn more often, but not in proportion. */
  slices(random: Random, count: number, leastWidth: number): { images: CtImages; slice: number }[] {
    const all = this.patients.flat();
    const widest = widthOf(this.widest()[0]);
    // Slices that stand in one scan share their pixel count.
    const width = widthOf(random.pick(all.filter((one) => widthOf(one) >= Math.min(leastWidth, widest))));
    const tickets = this.patients.flatMap((own) => {
      const fitting = own.filter((one) => widthOf(one) === width);
      const total = fitting.reduce((sum, { zMm }) => sum + zMm.length, 0);
      return new Array<CtImages[]>(Math.round(2 * Math.sqrt(total))).fill(fitting);
    });
    return Array.from({ length: count }, () => {
      const images = random.pick(random.pick(tickets));
      return { images, slice: random.index(images.zMm.length) };
    });
  }
}

/** The scan's grid, and for a cone as much longer as the beam reaches. */
export function beamGrid(scan: GriddedScan): Grid {
  const { size, voxelMm } = scan.volume;
  if (scan.beam !== 'cone') return scan.volume;
  const margin =
    Math.ceil(((size[2] / 2) * halfDiagonalMm(scan.volume)) / (scan.sourceToAxisMm ?? Infinity)) + 2;
  return { size: [size[0], size[1], size[2] + 2 * margin], voxelMm };
}

const widthMmOf = ({ size, voxelMm }: Grid): number => Math.max(size[0] * voxelMm[0], size[1] * voxelMm[1]);

/** Part of a volume, scaled to fill the grid in about its own proportions. `position` runs from its feet, 0, to 1. */
export function slabOf(images: CtImages, grid: Grid, position: number): Subject {
  const { size, voxelMm } = grid;
  const pixelMm = widthMmOf(grid) / widthOf(images);
  const natural = (voxelMm[2] / pixelMm) * (images.pixelMm[0] / (sliceSpacingMm(images) ?? 1));
  const count = Math.min(images.zMm.length, size[2] * Math.max(1, Math.round(natural)));
  const first = Math.floor(position * (images.zMm.length - count + 1));
  const slices = Array.from({ length: count }, (_, k) => ({ images, slice: first + k }));
  return stackSlices(slices, [pixelMm, pixelMm, (size[2] * voxelMm[2]) / count]);
}

/** Anatomy at its own resolution, scaled to fill the grid. */
export function randomAnatomy(random: Random, library: Library, cone: boolean, grid: Grid): Subject {
  const slices = library.slices(random, grid.size[2], grid.size[0]);
  const pixelMm = widthMmOf(grid) / widthOf(slices[0].images);
  const subject = cone
    ? slabOf(random.pick(library.volumes()), grid, random.uniform())
    : stackSlices(slices, [pixelMm, pixelMm, grid.voxelMm[2]]);
  return random.chance(0.5) ? mirror(subject, 0) : subject;
}

function randomEllipsoids(random: Random, grid: Grid): Float32Array {
  const [widthMm, heightMm, lengthMm] = grid.size.map((length, axis) => length * grid.voxelMm[axis]);
  const shapes = randomPhantom(random, Math.min(widthMm, heightMm) / 2, lengthMm);
  return drawEllipsoids(shapes, grid).map((value) => Math.max(0, value));
}

/** A test object at twice the grid's resolution. Slices of a parallel or fan scan each get one of their own. */
export function randomTestObject(
  random: Random,
  cone: boolean,
  { size, voxelMm }: Grid,
  objectOn: (random: Random, grid: Grid) => Float32Array = randomEllipsoids,
): Subject {
  const fine: Grid = {
    size: [2 * size[0], 2 * size[1], size[2]],
    voxelMm: [voxelMm[0] / 2, voxelMm[1] / 2, voxelMm[2]],
  };
  if (cone) return { grid: fine, values: objectOn(random, fine) };
  const values = new Float32Array(fine.size[0] * fine.size[1] * size[2]);
  for (let z = 0; z < size[2]; z++) {
    objectOn(random, { ...fine, size: [fine.size[0], fine.size[1], 1] }).forEach(
      (value, pixel) => (values[pixel * size[2] + z] = value),
    );
  }
  return { grid: fine, values };
}
