/** The transpose of FBP's backprojection, which only gradients need. Each voxel is shared among the samples that it reads. */
import { type Geometry, sinogramShape, sizeOf } from '../../geometry/geometry';
import { placeMm } from '../../geometry/grid';
import { clamp } from '../../support/statistics';
import { MIN_DEPTH, poseTable } from '../rays';

type Poses = ReturnType<typeof poseTable>;

/** For each pixel of one line of the grid: its column on the detector, its magnification and its weight. */
type Shadows = Record<'places' | 'scales' | 'weights', Float64Array>;

export function backprojectAdjoint(geometry: Geometry, volume: Float32Array): Float32Array {
  const { grid } = geometry;
  const [nx, ny, nz] = grid.size;
  const [views, columns, rows] = sinogramShape(geometry);
  const poses = poseTable(geometry);
  const sinogram = new Float32Array(sizeOf(sinogramShape(geometry)));
  const [xMm, places, scales, weights] = [0, 1, 2, 3].map(() => new Float64Array(nx));
  xMm.forEach((_, x) => (xMm[x] = placeMm(grid, 0, x)));
  const shadows = { places, scales, weights };
  for (let view = 0; view < views; view++) {
    const image = sinogram.subarray(view * columns * rows, (view + 1) * columns * rows);
    for (let y = 0; y < ny; y++) {
      cast(geometry, poses, view, xMm, placeMm(grid, 1, y), shadows);
      spread(geometry, poses, view, volume.subarray(y * nx * nz), shadows, image);
    }
  }
  return sinogram;
}

function cast(
  { beam, detector }: Geometry,
  poses: Poses,
  view: number,
  xMm: Float64Array,
  yMm: number,
  shadows: Shadows,
): void {
  const { places, scales, weights } = shadows;
  const [sin, cos, firstMm] = [poses.sines[view], poses.cosines[view], poses.firstColumnMm[view]];
  const [toAxisMm, toDetectorMm] = [poses.toAxisMm[view], poses.toDetectorMm[view]];
  const [isParallel, perMm, perDistance] = [
    beam === 'parallel',
    1 / detector.columnPitchMm,
    toAxisMm / toDetectorMm,
  ];
  const onArc = !isParallel && detector.shape === 'arc';
  for (let x = 0; x < xMm.length; x++) {
    const across = xMm[x] * cos + yMm * sin;
    const along = Math.max(toAxisMm + xMm[x] * sin - yMm * cos, MIN_DEPTH * toAxisMm);
    const scale = isParallel
      ? 1
      : toDetectorMm / (onArc ? Math.sqrt(along * along + across * across) : along);
    places[x] = ((onArc ? toDetectorMm * Math.atan(across / along) : across * scale) - firstMm) * perMm;
    scales[x] = scale;
    weights[x] = scale * scale * perDistance;
  }
}

function spread(
  { beam, detector, grid }: Geometry,
  poses: Poses,
  view: number,
  line: Float32Array,
  shadows: Shadows,
  image: Float32Array,
): void {
  const { places, scales, weights } = shadows;
  const { columns, rows, rowPitchMm } = detector;
  const [nz, isCone] = [grid.size[2], beam === 'cone'];
  for (let x = 0; x < places.length; x++) {
    const left = Math.floor(places[x]) | 0;
    for (let column = left; column <= left + 1; column++) {
      if (column < 0 || column >= columns) continue;
      const weight = weights[x] * (1 - Math.abs(places[x] - column));
      for (let z = 0; z < nz; z++) {
        const value = weight * line[x * nz + z];
        if (!isCone) {
          image[column * rows + z] += value;
          continue;
        }
        const zMm = (z - (nz - 1) / 2) * grid.voxelMm[2] - poses.heightMm[view];
        const row = clamp((scales[x] * zMm - poses.firstRowMm[view]) / rowPitchMm, 0, rows - 1);
        const below = Math.floor(row);
        image[column * rows + below] += (1 - (row - below)) * value;
        if (row > below) image[column * rows + below + 1] += (row - below) * value;
      }
    }
  }
}
