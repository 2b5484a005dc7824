/**
 * Res_z's loss, on what the data steps will leave of its error. The squared error is ruled by the large misses at
 * edges, and the structural dissimilarity by shading and streaks in soft tissue.
 */
import { IMAGE_CHANNELS } from '../reconstruct/network/design';
import { CHANGE_SCALE, ERROR_SCALE } from '../reconstruct/network/unrolled';
import type { Crop } from './crops';
import { PlaneFilters } from './plane-filters';
import { temporary } from './temporaries';

/** SSIM's two constants for a range of 2,500 HU, in units of water. */
const [SHADING_FLOOR, TEXTURE_FLOOR] = [0.025 ** 2, 0.075 ** 2];
/** Dissimilarity grows about in step with the error. At this weight it counts about as much as the squared error. */
const SSIM_WEIGHT = 0.2;
/** The expected error is a by-product, and must not take over the layers that it shares. */
const LIKELIHOOD_WEIGHT = 0.02;
/** In units of water. Without it, the expected error in air would fall for ever. */
const LEAST_DEVIATION = 0.002;
/** An error of more deviations than this pulls no harder. */
const MOST_DEVIATIONS = 5;

export interface CropLoss {
  /** The mean over the pixels, without the likelihood's part. */
  loss: number;
  /** Of the sum over the pixels, against each of the two outputs. */
  slopes: [change: Float32Array, logError: Float32Array];
}

export function cropLoss(crop: Crop, change: Float32Array, logError: Float32Array): CropLoss {
  const { image, truth, weight, typicalError } = crop;
  const filters = PlaneFilters.of(crop.height, crop.width);
  const surviving = filters.surviving(crop);
  const { length } = truth;
  const [whole, levels, squares] = [0, 1, 2].map(() => temporary(length));
  for (let at = 0; at < length; at++) {
    whole[at] = weight[at] * (image[at * IMAGE_CHANNELS] + CHANGE_SCALE * change[at] - truth[at]);
    levels[at] = truth[at] - 1;
    squares[at] = levels[at] * levels[at];
  }
  const error = surviving(whole);
  const [shading, level, power] = [error, levels, squares].map((plane) => filters.blur(plane));

  const [ofSquares, ofSsim] = [0.5 / typicalError ** 2, SSIM_WEIGHT / typicalError];
  const [direct, throughBlur, ofLogError] = [whole, levels, squares];
  let sum = 0;
  for (let at = 0; at < length; at++) {
    // 1 - SSIM, with the truth's own mean and variance in its denominators, so that blurring gains nothing.
    const shadingScale = 2 * level[at] * level[at] + SHADING_FLOOR;
    const textureScale = 2 * Math.max(0, power[at] - level[at] * level[at]) + TEXTURE_FLOOR;
    const shade = shading[at];
    const texture = error[at] - shade;
    const perShade = 1 / (shadingScale + (shade * shade) / 4);
    const perTexture = 1 / (textureScale + (texture * texture) / 4);
    const square = error[at] * error[at];
    sum += ofSquares * square + ofSsim * (shade * shade * perShade + texture * texture * perTexture);
    const textureSlope = 2 * ofSsim * texture * textureScale * perTexture * perTexture;
    direct[at] = 2 * ofSquares * error[at] + textureSlope;
    throughBlur[at] = 2 * ofSsim * shade * shadingScale * perShade * perShade - textureSlope;
    // A normal distribution's negative log-likelihood.
    const deviations = ((square + LEAST_DEVIATION ** 2) * Math.exp(-2 * logError[at])) / ERROR_SCALE ** 2;
    ofLogError[at] =
      weight[at] === 1 ? LIKELIHOOD_WEIGHT * (1 - Math.min(deviations, MOST_DEVIATIONS ** 2)) : 0;
  }
  const blurred = filters.blur(throughBlur);
  for (let at = 0; at < length; at++) direct[at] += blurred[at];
  const ofChange = surviving(direct);
  for (let at = 0; at < length; at++) ofChange[at] *= CHANGE_SCALE * weight[at];
  return { loss: sum / length, slopes: [ofChange, ofLogError] };
}
