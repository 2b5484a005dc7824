/** What stands in for the kernels where they are not built: the cpu engine's, on values that are read back. */
import type { Tensor } from '@tensorflow/tfjs';
import { type Geometry, type Shape, sinogramShape, volumeShape } from '../../geometry/geometry';
import { backprojectAdjoint } from '../cpu/backproject-adjoint';
import { CpuEngine } from '../cpu/cpu-engine';
import type { Operator } from '../engine';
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
