import type { Detector } from '../geometry/scan';
import { WATER_PER_MM } from '../simulation/phantom';
import type { GriddedScan } from '../simulation/random-scan';

/** A way to scan, for comparing methods. Anatomy is scaled to fill its grid. */
export interface Protocol {
  name: string;
  scan: GriddedScan;
  /** A pixel, in air. Absent for no noise. */
  photons?: number;
  /** The object is no longer than the volume, so a cone sees air above and below it. */
  shortObject?: boolean;
  /** PSNR and SSIM that Wang et al. give for their network, on other patients. */
  published?: string;
}

const SLICES = 16;

const angles = (firstDeg: number, lastDeg: number, views: number): number[] =>
  Array.from({ length: views }, (_, view) => firstDeg + ((lastDeg - firstDeg) * view) / (views - 1));

function scan(
  beam: GriddedScan['beam'],
  anglesDeg: number[],
  detector: Pick<Detector, 'columns' | 'columnPitchMm'> & Partial<Detector>,
  [width, depth, voxelMm]: number[],
  [sourceToAxisMm, sourceToDetectorMm]: number[] = [],
): GriddedScan {
  return {
    beam,
    anglesDeg,
    ...(sourceToAxisMm && { sourceToAxisMm, sourceToDetectorMm }),
    detector: {
      shape: 'flat',
      rows: depth,
      rowPitchMm: voxelMm,
      columnOffsetMm: 0,
      rowOffsetMm: 0,
      ...detector,
    },
    volume: { size: [width, width, depth], voxelMm: [voxelMm, voxelMm, voxelMm] },
    waterPerMm: WATER_PER_MM,
  };
}

const clinicalFan = (anglesDeg: number[]): GriddedScan =>
  scan(
    'fan',
    anglesDeg,
    { shape: 'arc', columns: 512, columnPitchMm: 1.5, columnOffsetMm: 0.375 },
    [256, SLICES, 1.5],
    [595, 1085.6],
  );

/** The paper's three, then three as hospitals take them. */
export const PROTOCOLS: readonly Protocol[] = [
  {
    name: 'parallel-150',
    scan: scan('parallel', angles(0, 149, 150), { columns: 725, columnPitchMm: 1 }, [512, SLICES, 1]),
    published: '38.19 / 0.95',
  },
  {
    name: 'fan-150',
    scan: scan(
      'fan',
      angles(0, 149, 150),
      { shape: 'arc', columns: 721, columnPitchMm: Math.PI / 3 },
      [256, SLICES, 1],
      [600, 1200],
    ),
    published: '29.41 / 0.87',
  },
  {
    name: 'cone-180',
    scan: scan(
      'cone',
      angles(0, 179, 180),
      { columns: 79, columnPitchMm: 1, rows: 7 },
      [64, 4, 1],
      [500, 565],
    ),
    shortObject: true,
    published: '34.04 / 0.91',
  },
  { name: 'fan-120', scan: clinicalFan(angles(37, -83, 181)), photons: 1e6 },
  { name: 'fan-90', scan: clinicalFan(angles(200, 290, 136)), photons: 1e6 },
  {
    name: 'cone-120',
    scan: scan(
      'cone',
      angles(-75, 45, 121),
      { columns: 400, columnPitchMm: 1.5, rows: 96 },
      [256, 48, 1.5],
      [1000, 1500],
    ),
    photons: 1e6,
  },
];
