/** What stands in for the kernels where they are not built: the cpu engine's, on values that are read back. */
import type { Tensor } from '@tensorflow/tfjs';
import { type Geometry, type Shape, sinogramShape, sizeOf, volumeShape } from '../../geometry/geometry';
import { placeMm } from '../../geometry/grid';
import { clamp } from '../../support/statistics';
import { CpuEngine } from '../cpu/cpu-engine';
import type { Operator } from '../engine';
import { MIN_DEPTH, poseTable } from '../rays';
import type { Operators } from './projector';
import { tf } from './runtime';

export function hostOperators(geometry: Geometry): Operators {
  const engine = new CpuEngine();
  const projector = engine.projector(geometry);
  const [volume, sinogram] = [volumeShape(geometry), sinogramShape(geometry)];
  const onHost =
    (name: 'project' | 'adjoint' | 'backproject', from: Shape, to: Shape): Operator<Tensor> =>
    (input) => {
      const [values] = engine.download(projector[name](engine.upload(input.dataSync<'float32'>(), from)));
      return tf.tensor(values, [...to]);
    };
  return {
    project: onHost('project', volume, sinogram),
    adjoint: onHost('adjoint', sinogram, volume),
    backproject: onHost('backproject', sinogram, volume),
    backprojectAdjoint: (input) =>
      tf.tensor(backprojectAdjoint(geometry, input.dataSync<'float32'>()), [...sinogram]),
  };
}

/** Only gradients need this one, so the cpu engine lacks it. Each voxel is shared among the samples that it reads. */
function backprojectAdjoint(geometry: Geometry, volume: Float32Array): Float32Array {
  const { beam, detector, grid } = geometry;
  const [nx, ny, nz] = grid.size;
  const [views, columns, rows] = sinogramShape(geometry);
  const { sines, cosines, toAxisMm, toDetectorMm, firstColumnMm, firstRowMm, heightMm } = poseTable(geometry);
  const onArc = beam !== 'parallel' && detector.shape === 'arc';
  const sinogram = new Float32Array(sizeOf(sinogramShape(geometry)));
  for (let view = 0; view < views; view++) {
    for (let pixel = 0; pixel < nx * ny; pixel++) {
      const [x, y] = [placeMm(grid, 0, pixel % nx), placeMm(grid, 1, Math.floor(pixel / nx))];
      const across = x * cosines[view] + y * sines[view];
      const along = Math.max(
        toAxisMm[view] + x * sines[view] - y * cosines[view],
        MIN_DEPTH * toAxisMm[view],
      );
      const scale =
        beam === 'parallel' ? 1 : toDetectorMm[view] / (onArc ? Math.hypot(along, across) : along);
      const shadowMm = onArc ? toDetectorMm[view] * Math.atan2(across, along) : across * scale;
      const place = (shadowMm - firstColumnMm[view]) / detector.columnPitchMm;
      const distanceWeight = (scale * scale * toAxisMm[view]) / toDetectorMm[view];
      for (let column = Math.max(0, Math.floor(place)); column < Math.min(columns, place + 1); column++) {
        const weight = distanceWeight * (1 - Math.abs(place - column));
        const line = (view * columns + column) * rows;
        for (let z = 0; z < nz; z++) {
          const zMm = (z - (nz - 1) / 2) * grid.voxelMm[2] - heightMm[view];
          const row =
            beam === 'cone' ? clamp((scale * zMm - firstRowMm[view]) / detector.rowPitchMm, 0, rows - 1) : z;
          const [below, value] = [Math.floor(row), weight * volume[pixel * nz + z]];
          sinogram[line + below] += (1 - (row - below)) * value;
          if (row > below) sinogram[line + below + 1] += (row - below) * value;
        }
      }
    }
  }
  return sinogram;
}
