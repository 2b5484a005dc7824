import { Random } from '../support/random';
import { bodyPhantom, projectEllipsoids, WATER_PER_MM } from './phantom';
import type { GriddedScan } from './random-scan';
import { addNoise } from './simulate';

const PHOTONS = 1e6;
const [ARC_DEG, WIDTH_MM, MAGNIFICATION] = [140, 336, 1.5];

/** A C-arm's scan of the body phantom over a limited arc, for a grid of `width` x `width` x `slices`. */
export function chestScan(
  width: number,
  slices: number,
  views: number,
): { scan: GriddedScan; lines: Float32Array } {
  const voxelMm = WIDTH_MM / width;
  const pitchMm = 0.8 * voxelMm * MAGNIFICATION;
  const scan: GriddedScan = {
    beam: 'cone',
    anglesDeg: Array.from({ length: views }, (_, view) => 100 - (ARC_DEG * view) / (views - 1)),
    sourceToAxisMm: 800,
    sourceToDetectorMm: 800 * MAGNIFICATION,
    detector: {
      shape: 'flat',
      columns: Math.round(1.3 * width),
      rows: Math.round(1.5 * slices),
      columnPitchMm: pitchMm,
      rowPitchMm: pitchMm,
      columnOffsetMm: 0,
      rowOffsetMm: 0,
    },
    volume: { size: [width, width, slices], voxelMm: [voxelMm, voxelMm, voxelMm] },
    waterPerMm: WATER_PER_MM,
  };
  const lines = projectEllipsoids(bodyPhantom, scan);
  addNoise(lines, PHOTONS, new Random(1));
  return { scan, lines };
}
