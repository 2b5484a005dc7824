import { CpuEngine } from '../engines/cpu/cpu-engine';
import { type Rays, sinogramShape, volumeShape } from '../geometry/geometry';
import { halfDiagonalMm } from '../geometry/grid';
import { gantryOf } from '../geometry/orbit';
import { parseScan } from '../geometry/scan';
import { createProjector } from '../reconstruct/scan-projector';
import { ShortarcError } from '../support/errors';
import type { Random } from '../support/random';
import { averageOnto, type CtImages, refine, sliceSpacingMm, stackSlices, type Subject } from './anatomy';

/** Line integrals of a subject, `[views, rows, columns]`. Give it a finer grid than the one to be reconstructed. */
export function simulateLines(subject: Subject, scan: Rays, waterPerMm: number): Float32Array {
  if (scan.projectionMatrices) return simulateByMatrices(subject, scan, waterPerMm);
  const { grid, values } = scan.beam === 'cone' ? subject : oneSliceARow(subject, scan);
  const gantry = gantryOf(scan);
  const geometry = { ...gantry, grid };
  const engine = new CpuEngine();
  const { data } = engine.projector(geometry).project(engine.upload(values, volumeShape(geometry)));
  const [views, columns, rows] = sinogramShape(gantry);
  const lines = new Float32Array(data.length);
  for (let view = 0, from = 0; view < views; view++) {
    for (let column = 0; column < columns; column++) {
      for (let row = rows - 1; row >= 0; row--)
        lines[(view * rows + row) * columns + column] = data[from++] * waterPerMm;
    }
  }
  return lines;
}

/**
 * Line integrals of a series at its true size, centred on the isocentre. Slices that are not evenly spaced cannot
 * form a volume: each then stands in one detector row of a parallel or fan beam.
 */
export function simulateSeries(images: CtImages, scan: Rays, waterPerMm: number): Float32Array {
  return simulateLines(subjectOf(images, scan), scan, waterPerMm);
}

export function subjectOf(images: CtImages, scan: Rays): Subject {
  const spacingMm = sliceSpacingMm(images, 2);
  if (!spacingMm && (scan.beam === 'cone' || scan.detector.rows !== images.zMm.length)) {
    throw new ShortarcError(
      'invalid-input',
      `the series has no even slice spacing, so it needs a parallel or fan beam with ${images.zMm.length} rows`,
    );
  }
  const slices = images.zMm.map((_, slice) => ({ images, slice }));
  const subject = stackSlices(slices, [...images.pixelMm, spacingMm ?? scan.detector.rowPitchMm]);
  if (halfDiagonalMm(subject.grid) >= (scan.sourceToAxisMm ?? Infinity)) {
    throw new ShortarcError('invalid-scan', 'the CT images reach the source: check sourceToAxisMm');
  }
  return refine(subject);
}

/** Poisson noise for `photons` a pixel in air, in place. `profile` has each column's share of them. */
export function addNoise(
  lines: Float32Array,
  photons: number,
  random: Random,
  profile: ArrayLike<number> = [1],
): void {
  for (let i = 0; i < lines.length; i++) {
    const inAir = photons * profile[i % profile.length];
    lines[i] = -Math.log(Math.max(1, random.poisson(inAir * Math.exp(-lines[i]))) / inAir);
  }
}

function oneSliceARow(subject: Subject, { detector }: Rays): Subject {
  const { size, voxelMm } = subject.grid;
  const rows = {
    size: size.with(2, detector.rows),
    voxelMm: voxelMm.with(2, detector.rowPitchMm),
  } as Subject['grid'];
  return averageOnto(subject, rows, detector.rowOffsetMm);
}

function simulateByMatrices({ grid, values }: Subject, scan: Rays, waterPerMm: number): Float32Array {
  const [area, slices] = [grid.size[0] * grid.size[1], grid.size[2]];
  const attenuation = values.map(
    (_, at) => waterPerMm * values[(at % area) * slices + Math.floor(at / area)],
  );
  return createProjector(parseScan({ ...scan, volume: grid })).project(attenuation);
}
