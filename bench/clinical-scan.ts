// A linac's half fan at its real size: 895 views of 1024 x 768, into 512 x 512 x 192.
import { readNpy } from '../dist/io/npy';
import { matrixOf, viewVectorsOf } from '../dist/geometry/view-vectors';
import { plus, type Vector } from '../dist/geometry/space';
import { bodyPhantom, projectEllipsoids, WATER_PER_MM } from '../dist/simulation/phantom';
import type { GriddedScan } from '../dist/simulation/random-scan';

const VIEWS = 895;

export const CLINICAL_SCAN: GriddedScan = {
  beam: 'cone',
  anglesDeg: Array.from({ length: VIEWS }, (_, view) => 180 - (360 * view) / VIEWS),
  sourceToAxisMm: 1000,
  sourceToDetectorMm: 1500,
  detector: {
    shape: 'flat',
    columns: 1024,
    rows: 768,
    columnPitchMm: 0.388,
    rowPitchMm: 0.388,
    columnOffsetMm: 160,
    rowOffsetMm: 0,
  },
  volume: { size: [512, 512, 192], voxelMm: [0.91, 0.91, 1] },
  waterPerMm: WATER_PER_MM,
};

/** The same, with a panel that sags by a millimetre along the patient and turns in its plane by 0.1 degrees. */
export function wobbling(scan: GriddedScan): GriddedScan {
  const projectionMatrices = viewVectorsOf(scan).map(({ source, centre, across, down }, view) => {
    const wave = Math.sin((2 * Math.PI * view) / VIEWS);
    const turned = (a: Vector, b: Vector, sign: number): Vector => plus(a, b, sign * wave * 0.00175);
    const moved = {
      source,
      centre: plus(centre, [0, 0, wave]),
      across: turned(across, down, 1),
      down: turned(down, across, -1),
    };
    return matrixOf(moved, scan.detector);
  });
  return { ...scan, projectionMatrices };
}

/** Of a chest that is the same in every slice, which takes seconds where the whole phantom would take minutes. */
export function clinicalLines(scan: GriddedScan): Float32Array {
  const { columns, rows, rowPitchMm, columnPitchMm, columnOffsetMm } = scan.detector;
  const fan = projectEllipsoids(bodyPhantom, {
    ...scan,
    beam: 'fan',
    detector: { ...scan.detector, rows: 1 },
  });
  const obliquity = new Float32Array(rows * columns).map((_, pixel) => {
    const acrossMm = ((pixel % columns) - (columns - 1) / 2) * columnPitchMm + columnOffsetMm;
    const upMm = (Math.floor(pixel / columns) - (rows - 1) / 2) * rowPitchMm;
    return Math.hypot(1, upMm / Math.hypot(scan.sourceToDetectorMm!, acrossMm));
  });
  const lines = new Float32Array(VIEWS * rows * columns);
  for (let line = 0, at = 0; line < VIEWS * rows; line++) {
    const [from, factors] = [Math.floor(line / rows) * columns, (line % rows) * columns];
    for (let column = 0; column < columns; column++)
      lines[at++] = fan[from + column] * obliquity[factors + column];
  }
  return lines;
}

/** A voxel of the phantom's soft tissue in the middle slice, its value, and how far a result may be from that. */
const [TISSUE_VOXEL, TISSUE_HU, TOLERANCE_HU] = [(96 * 512 + 275) * 512 + 240, 40, 15];

/** A time counts only if its result is right. */
export async function checkTissue(volumeFile: string): Promise<void> {
  const hu = (await readNpy(volumeFile)).values[TISSUE_VOXEL];
  if (!(Math.abs(hu - TISSUE_HU) < TOLERANCE_HU)) throw new Error(`soft tissue came out as ${hu} HU`);
}
