import { parseScan, type Scan } from '../../src/geometry/scan';
import type { Report, Volume } from '../../src/reconstruct/types';

export const VOLUME: Volume = {
  size: [4, 3, 2],
  voxelMm: [0.5, 2, 3],
  hu: Float32Array.from({ length: 24 }, (_, i) => 70.3 * i - 900),
};

export const REPORT = {
  method: 'network',
  model: 'cone-1',
  beam: 'cone',
  views: 101,
  arcDeg: 150,
  calibrated: true,
  assumptions: [],
  flags: [],
  seconds: 1,
} as Partial<Report> as Report;

export const STAMP = { seed: 'job-1', createdAt: new Date('2026-01-02T03:04:05Z') };

const detector = { columns: 5, rows: 2, columnPitchMm: 1.5, rowPitchMm: 2 };

export const CONE_SCAN = parseScan({
  beam: 'cone',
  anglesDeg: [0, 40, 90],
  sourceToAxisMm: 800,
  sourceToDetectorMm: 1200,
  detector,
});

export const PARALLEL_SCAN = parseScan({
  beam: 'parallel',
  anglesDeg: [1 / 3, 50, 400],
  detector: { ...detector, columnOffsetMm: 0.1 + 0.2 },
  volume: { size: [4, 4, 2], voxelMm: [1, 1, 2] },
  waterPerMm: 0.019,
});

export function ramp({ anglesDeg, detector }: Scan) {
  return Float32Array.from({ length: anglesDeg.length * detector.rows * detector.columns }, (_, i) => i / 17);
}

export function npy(descr: string, shape: string, values: Uint8Array, { fortran = false, version = 1 } = {}) {
  const text = `{'descr': '${descr}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape}), }\n`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  length.writeUInt16LE(text.length);
  return Buffer.concat([
    Buffer.from('\x93NUMPY', 'latin1'),
    Buffer.of(version, 0),
    length,
    Buffer.from(text),
    values,
  ]);
}
