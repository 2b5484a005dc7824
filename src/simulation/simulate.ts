import { CpuEngine } from '../engines/cpu/cpu-engine';
import { type Gantry, halfDiagonalMm, sinogramShape, volumeShape } from '../geometry/geometry';
import { ShortarcError } from '../support/errors';
import type { Random } from '../support/random';
import { averageOnto, type CtImages, refine, sliceSpacingMm, stackSlices, type Subject } from './anatomy';

/** Line integrals of a subject, `[views, rows, columns]`. Give it a finer grid than the one to be reconstructed. */
export function simulateLines(subject: Subject, gantry: Gantry, waterPerMm: number): Float32Array {
  const { grid, values } = gantry.beam === 'cone' ? subject : oneSliceARow(subject, gantry);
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
export function simulateSeries(images: CtImages, gantry: Gantry, waterPerMm: number): Float32Array {
  const spacingMm = sliceSpacingMm(images, 2);
  if (!spacingMm && (gantry.beam === 'cone' || gantry.detector.rows !== images.zMm.length)) {
    throw new ShortarcError(
      'invalid-input',
      `the series has no even slice spacing, so it needs a parallel or fan beam with ${images.zMm.length} rows`,
    );
  }
  const slices = images.zMm.map((_, slice) => ({ images, slice }));
  const subject = stackSlices(slices, [...images.pixelMm, spacingMm ?? gantry.detector.rowPitchMm]);
  if (halfDiagonalMm(subject.grid) >= (gantry.sourceToAxisMm ?? Infinity)) {
    throw new ShortarcError('invalid-scan', 'the CT images reach the source: check sourceToAxisMm');
  }
  return simulateLines(refine(subject), gantry, waterPerMm);
}

/** Poisson noise for `photons` a pixel in air, in place. */
export function addNoise(lines: Float32Array, photons: number, random: Random): void {
  for (let i = 0; i < lines.length; i++) {
    lines[i] = -Math.log(Math.max(1, random.poisson(photons * Math.exp(-lines[i]))) / photons);
  }
}

function oneSliceARow(subject: Subject, { detector }: Gantry): Subject {
  const { size, voxelMm } = subject.grid;
  const rows = {
    size: size.with(2, detector.rows),
    voxelMm: voxelMm.with(2, detector.rowPitchMm),
  } as Subject['grid'];
  return averageOnto(subject, rows, detector.rowOffsetMm);
}
