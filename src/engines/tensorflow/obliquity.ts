import type { Tensor } from '@tensorflow/tfjs';
import { forColumnRays, type Geometry, sinogramShape } from '../../geometry/geometry';
import { poseTable } from '../rays';
import { add, counting, mul } from './arithmetic';
import { tf } from './runtime';

/** Makes `[view, column, row]` anew at each call, since it is as large as a sinogram. It is 1 unless the beam is a cone. */
export function obliquity(geometry: Geometry): () => Tensor | number {
  if (geometry.beam !== 'cone') return () => 1;
  const [views, columns, rows] = sinogramShape(geometry);
  const perReach = new Float32Array(views * columns);
  forColumnRays(geometry, (rays, _, view) =>
    perReach.set(
      rays.map(({ reachMm }) => 1 / reachMm),
      view * columns,
    ),
  );
  const perMm = tf.tensor(perReach, [views, columns, 1]);
  const firstRowMm = tf.tensor(poseTable(geometry).firstRowMm, [views, 1, 1]);
  return () => {
    const rowsMm = add(firstRowMm, mul(counting(rows), geometry.detector.rowPitchMm));
    return tf.sqrt(add(tf.square(mul(rowsMm, perMm)), 1));
  };
}
