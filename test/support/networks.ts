import { PAPER_ARCHITECTURE } from '../../src/reconstruct/format1/architecture';
import { designShapes } from '../../src/reconstruct/network/design';
import { initialWeights } from '../../src/training/random-weights';
import { Random } from '../../src/support/random';
import { drawEllipsoids, projectEllipsoids, randomPhantom } from '../../src/simulation/phantom';
import { lopsided, scanOf, span } from './scans';

export const narrowPaper = {
  ...PAPER_ARCHITECTURE,
  blocks: 2,
  image: { ...PAPER_ARCHITECTURE.image, width: 3, kernel: 3 },
  spectrum: { ...PAPER_ARCHITECTURE.spectrum, width: 2, kernel: 3 },
};

export const smallMultiScale = {
  blocks: 2,
  image: { kind: 'multi-scale', widths: [4, 4] },
  spectrum: { kind: 'plain', layers: 2, width: 2, kernel: 3, batchNorm: false, sinogram: 'coarse' },
  merge: { kind: 'fista', steps: 2, warmUp: 2, viewsPerStep: 6, settle: 1, sharpen: true, smoothing: 1 },
};

/** Of format 2, with random weights. */
export function smallNetwork(changes = {}) {
  const design = { widths: [16, 16], spectrumWidth: 16, blocks: { coarse: 1, finest: 2 }, ...changes };
  return { design, weights: jitter(initialWeights(designShapes(design), new Random(1)), 0.02) };
}

export const anyRange = {
  beams: ['parallel', 'fan', 'cone'],
  arcDeg: [90, 200],
  views: [10, 20],
  gridSize: [12, 16],
  maxPitchInVoxels: 1.2,
  maxConeDeg: 10,
  maxNoiseHu: 1000,
};

/** Small enough for TensorFlow.js without its binding. */
export function tinyScan(beam, columns = 16) {
  const scale = beam === 'parallel' ? 1 : 1.5;
  const detector = { columns, columnPitchMm: 14 * scale, rows: beam === 'cone' ? 3 : 2, rowPitchMm: 14 };
  return scanOf(beam, span(20, 170, 12), detector, { volume: { size: [14, 12, 2], voxelMm: [14, 14, 14] } });
}

export function tinyCase(beam) {
  const scan = tinyScan(beam);
  const grid = { ...scan.volume, size: [14, 12, 6] };
  return {
    scan,
    lines: projectEllipsoids(lopsided, scan),
    truth: { grid, values: drawEllipsoids(lopsided, grid) },
  };
}

/** A new network's last layers are zero, which would hide everything before them. */
export function jitter(weights, size = 0.05) {
  const random = new Random(7);
  for (const { values } of Object.values(weights))
    values.forEach((_, i) => (values[i] += size * random.uniform(-1, 1)));
  return weights;
}

/** Series as the CT reader gives them. */
export function syntheticCt(patients, width = 32, slices = 24, sliceMm = 8) {
  return Array.from({ length: patients }, (_, patient) => {
    const grid = { size: [width, width, slices], voxelMm: [8, 8, 8] };
    const values = drawEllipsoids(randomPhantom(new Random(patient), 4 * width, 8 * slices), grid);
    const area = width * width;
    return {
      patient: `p${patient}`,
      columns: width,
      rows: width,
      pixelMm: [8, 8],
      zMm: span(0, sliceMm * (slices - 1), slices),
      hu: Int16Array.from(
        values,
        (_, at) => 1000 * values[(at % area) * slices + Math.floor(at / area)] - 1000,
      ),
    };
  });
}
