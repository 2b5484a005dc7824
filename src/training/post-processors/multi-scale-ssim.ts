/** Multi-scale structural similarity (Wang, Simoncelli and Bovik, 2003), as a differentiable function. */
import type { Scalar, Tensor, Tensor4D } from '@tensorflow/tfjs';
import { tf } from '../../engines/tensorflow/runtime';
import { SSIM_WINDOW } from '../../evaluation/score';

/** Of the five scales, from the finest. */
const POWERS = [0.0448, 0.2856, 0.3001, 0.2363, 0.1333];
/** In units of water. */
const RANGE = 2.5;
const [SHADING_FLOOR, TEXTURE_FLOOR] = [(0.01 * RANGE) ** 2, (0.03 * RANGE) ** 2];
/** A root of less than this has too steep a slope. */
const LEAST_TERM = 1e-3;

/** Of two batches of images with one channel. Small images have as many scales as hold the window. */
export function multiScaleSsim(image: Tensor4D, truth: Tensor4D): Scalar {
  const fits = Math.floor(Math.log2(Math.min(image.shape[1], image.shape[2]) / SSIM_WINDOW.length)) + 1;
  const powers = POWERS.slice(0, fits);
  let [x, y, product] = [image, truth, tf.scalar(1)];
  powers.forEach((power, scale) => {
    const [meanX, meanY, squares, cross] = [x, y, x.square().add(y.square()), x.mul(y)].map(blurred);
    const [meanSquares, meanCross] = [meanX.square().add(meanY.square()), meanX.mul(meanY)];
    const ratio = (both: Tensor, each: Tensor, floor: number): Tensor =>
      both.mul(2).add(floor).div(each.add(floor));
    let term = ratio(cross.sub(meanCross), squares.sub(meanSquares), TEXTURE_FLOOR);
    if (scale === powers.length - 1) term = term.mul(ratio(meanCross, meanSquares, SHADING_FLOOR));
    else [x, y] = [x, y].map((planes) => tf.avgPool(planes, 2, 2, 'valid'));
    product = product.mul(term.mean().maximum(LEAST_TERM).pow(power));
  });
  return product;
}

/** By the window, where it fits. A matrix product is much faster than a convolution of one channel. */
function blurred(planes: Tensor): Tensor {
  const alongRows = (given: Tensor): Tensor => {
    const [batch, rows, columns = 1] = given.shape;
    const kept = columns - SSIM_WINDOW.length + 1;
    const band = new Float32Array(kept * columns);
    for (let k = 0; k < kept; k++) band.set(SSIM_WINDOW, k * columns + k);
    const product = tf.matMul(given.reshape([-1, columns]), tf.tensor2d(band, [kept, columns]), false, true);
    return product.reshape([batch, rows as number, kept]).transpose([0, 2, 1]);
  };
  return alongRows(alongRows(planes));
}
