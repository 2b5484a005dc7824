import type { Tensor } from '@tensorflow/tfjs';
import type { Geometry } from '../../geometry/geometry';
import { centreOf } from '../../geometry/grid';
import type { Operator, Projector } from '../engine';
import { poseTable, rayTable, segmentSlabs } from '../rays';
import { combine, div, maximum } from './arithmetic';
import { hostOperators } from './host-operators';
import { linear } from './linear';
import { obliquity } from './obliquity';
import { mayFuse, operation, type Settings } from './operations';
import { HAS_OPERATIONS, tf } from './runtime';
import { columnFilter } from './transforms';

/** Two operators, each with its transpose. */
export type Operators = Record<
  'project' | 'adjoint' | 'backproject' | 'backprojectAdjoint',
  Operator<Tensor>
>;

const POSE_FIELDS = [
  'sines',
  'cosines',
  'toAxisMm',
  'toDetectorMm',
  'firstColumnMm',
  'firstRowMm',
  'heightMm',
] as const;

/** As kernels/scan.h reads it. */
export function packScan(geometry: Geometry): {
  settings: Settings;
  poses: Float32Array;
  rays: Float32Array;
} {
  const { beam, poses, detector, grid } = geometry;
  const table = poseTable(geometry);
  const kinds = [beam === 'parallel', beam === 'cone', detector.shape === 'arc'].map(Number);
  return {
    settings: {
      integers: [
        ...grid.size,
        poses.length,
        detector.columns,
        detector.rows,
        segmentSlabs(geometry),
        ...kinds,
      ],
      reals: [...grid.voxelMm, ...centreOf(grid).slice(0, 2), detector.columnPitchMm, detector.rowPitchMm],
    },
    poses: Float32Array.from(poses.flatMap((_, view) => POSE_FIELDS.map((field) => table[field][view]))),
    rays: rayTable(geometry),
  };
}

/** The kernels of one geometry. Two of them can also do the steps that come before and after them in a descent. */
export class ScanKernels implements Operators {
  private readonly settings: Settings;
  private readonly poses: Tensor;
  private readonly rays: Tensor;

  constructor(geometry: Geometry) {
    const { settings, poses, rays } = packScan(geometry);
    [this.settings, this.poses, this.rays] = [settings, tf.tensor1d(poses), tf.tensor1d(rays)];
  }

  /** `mask * (project(volume) - measured)`. */
  project = (volume: Tensor, measured?: Tensor, mask?: Tensor): Tensor =>
    operation('Project', [this.poses, this.rays, volume, measured, mask], this.settings);

  /** `start + scale * adjoint(shares * mask * sinogram)`, and no less than `floor`. */
  adjoint = (
    sinogram: Tensor,
    { shares, mask, start }: Partial<Record<'shares' | 'mask' | 'start', Tensor>> = {},
    scale = 1,
    floor = -Infinity,
  ): Tensor =>
    operation('Adjoint', [this.poses, this.rays, sinogram, shares, mask, start], {
      ...this.settings,
      reals: [...this.settings.reals, scale, floor],
    });

  backproject = (sinogram: Tensor): Tensor => operation('Backproject', [this.poses, sinogram], this.settings);

  backprojectAdjoint = (volume: Tensor): Tensor =>
    operation('BackprojectAdjoint', [this.poses, volume], this.settings);
}

/** All of it is differentiable. */
export function projector(geometry: Geometry, onHost = false): Projector<Tensor> {
  const kernels = HAS_OPERATIONS && !onHost ? new ScanKernels(geometry) : undefined;
  const plain = kernels ?? hostOperators(geometry);
  const [project, adjoint] = [linear(plain.project, plain.adjoint), linear(plain.adjoint, plain.project)];
  const backproject = linear(plain.backproject, plain.backprojectAdjoint);
  return {
    project,
    adjoint,
    backproject,
    filteredBackprojection: ({ perRay, taps, mask }) => {
      const [filter, lengthening] = [columnFilter(taps), obliquity(geometry)];
      return (sinogram, onto) => {
        const result = tf.tidy(() => {
          const spread = backproject(tf.tidy(() => filter(div(tf.mul(sinogram, perRay), lengthening()))));
          const volume = mask ? tf.mul(spread, mask) : spread;
          return onto ? tf.add(onto, volume) : volume;
        });
        onto?.dispose();
        return result;
      };
    },
    descent: ({ measured, taps, shares, mask }) => {
      const hide = (lines: Tensor): Tensor => (mask ? tf.mul(lines, mask) : lines);
      const filter = columnFilter(taps);
      return (blend, step, floor, misfits, leeway) => {
        const [result, ...misfit] = tf.tidy(() => {
          const start = combine(blend);
          const fused = mayFuse() ? kernels : undefined;
          const residual = fused?.project(start, measured, mask) ?? hide(tf.sub(project(start), measured));
          const filtered = filter(residual);
          const watched = misfits ? [tf.sum(tf.mul(residual, filtered))] : [];
          if (fused && !leeway)
            return [fused.adjoint(filtered, { shares, mask, start }, -step, floor), ...watched];
          const slope =
            fused?.adjoint(filtered, { shares, mask }) ??
            adjoint(hide(shares ? tf.mul(filtered, shares) : filtered));
          const stepped = combine([
            [1, start],
            [-step, leeway ? tf.mul(slope, leeway) : slope],
          ]);
          return [floor === undefined ? stepped : maximum(stepped, floor), ...watched];
        });
        misfits?.push(...misfit);
        return result;
      };
    },
  };
}
