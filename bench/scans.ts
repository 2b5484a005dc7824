// The scans that are timed, all of one chest phantom.
import fs from 'node:fs';
import path from 'node:path';
import type { Beam, Grid } from '../dist/geometry/scan';
import { writeNpy } from '../dist/io/npy';
import {
  bodyPhantom,
  drawEllipsoids,
  type Ellipsoid,
  projectEllipsoids,
  WATER_PER_MM,
} from '../dist/simulation/phantom';
import type { GriddedScan } from '../dist/simulation/random-scan';
import { writeFloats } from './arrays';

const PHANTOM_WIDTH_MM = 336;

interface Layout {
  views: number;
  stepDeg: number;
  columns: number;
  rows: number;
  size: Grid['size'];
  pitchMm?: number;
}

export function scanOf(
  beam: Beam,
  { views, stepDeg, columns, rows, size, pitchMm = 1 }: Layout,
): GriddedScan {
  return {
    beam,
    // plastimatch's gantry starts here and turns this way.
    anglesDeg: Array.from({ length: views }, (_, view) => -90 - view * stepDeg),
    ...(beam !== 'parallel' && { sourceToAxisMm: 1000, sourceToDetectorMm: 1500 }),
    detector: {
      shape: 'flat',
      columns,
      rows,
      columnPitchMm: pitchMm,
      rowPitchMm: 1,
      columnOffsetMm: 0,
      rowOffsetMm: 0,
    },
    volume: { size, voxelMm: [1, 1, 1] },
    waterPerMm: WATER_PER_MM,
  };
}

export const sliceScan = (beam: Beam, slices: number): GriddedScan =>
  scanOf(beam, {
    views: 150,
    stepDeg: 1,
    columns: 725,
    rows: slices,
    size: [512, 512, slices],
    pitchMm: beam === 'fan' ? 1.5 : 1,
  });

export const coneScan = (arcDeg: number, views = 200): GriddedScan =>
  scanOf('cone', { views, stepDeg: arcDeg / views, columns: 384, rows: 384, size: [256, 256, 256] });

function phantomFor({ volume: { size, voxelMm } }: GriddedScan): Ellipsoid[] {
  const scaled = (mm: number): number => (mm * size[0] * voxelMm[0]) / PHANTOM_WIDTH_MM;
  const shrink = ([x, y, z]: Ellipsoid['centreMm']): Ellipsoid['centreMm'] => [
    scaled(x),
    scaled(y),
    scaled(z),
  ];
  return bodyPhantom.map((part) => ({
    ...part,
    centreMm: shrink(part.centreMm),
    radiiMm: shrink(part.radiiMm),
  }));
}

export const linesOf = (scan: GriddedScan): Float32Array => projectEllipsoids(phantomFor(scan), scan);

function writeScan(folder: string, scan: GriddedScan): void {
  fs.writeFileSync(path.join(folder, 'scan.json'), JSON.stringify(scan));
}

/** For the operators: `volume`, as `[y, x, z]` in units of water. */
export function writeVolume(folder: string, scan: GriddedScan): Float32Array {
  const volume = drawEllipsoids(phantomFor(scan), scan.volume);
  writeScan(folder, scan);
  writeFloats(volume, folder, 'volume');
  return volume;
}

/** For the command line. Gives the arguments that reconstruct it into `out.npy`. */
export async function writeProjections(
  folder: string,
  scan: GriddedScan,
  lines = linesOf(scan),
): Promise<string[]> {
  const [input, description, out] = ['lines.npy', 'scan.json', 'out.npy'].map((name) =>
    path.join(folder, name),
  );
  const { rows, columns } = scan.detector;
  writeScan(folder, scan);
  await writeNpy(input, { shape: [scan.anglesDeg.length, rows, columns], values: lines });
  return ['reconstruct', input, '--scan', description, '--engine', 'cpu', '--out', out];
}

/** In thousands of millions of voxel-view updates. */
export const gigaUpdates = ({ anglesDeg, volume: { size } }: GriddedScan): number =>
  (anglesDeg.length * size[0] * size[1] * size[2]) / 1e9;
