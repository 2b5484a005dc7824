import { type CnnGraph, CONTEXT_STRIDE } from '../../engines/cnn';
import { samplingAt } from '../../reconstruct/format1/framing';
import { STEP_GAIN } from '../../reconstruct/format1/unrolled';
import type { Random } from '../../support/random';
import type { Example } from './example';
import type { Recipe } from './recipe';
import { survival } from './surviving-error';

/** Square crops in the CNN's frame, each `[crop, y, x, channels]`. */
export interface ImageBatch {
  count: number;
  size: number;
  image: Float32Array;
  context: Float32Array;
  /** In units of water. */
  truth: Float32Array;
  /** The error of u. */
  error: Float32Array;
  /** How much each pixel counts. */
  weight: Float32Array;
  /** For each crop, its slice's root mean square error. */
  typicalError: Float32Array;
  /** For each crop, the share of each frequency of its error that counts. Absent if all of it does. */
  survival?: Float32Array;
}

/** A grid is drawn from once for every so many voxels of its width. */
const TICKET_WIDTH = 256;
const QUADRANTS = [0.25, 0.75].flatMap((y) => [0.25, 0.75].map((x) => [y, x]));

/** Crops from several scans. A small grid sets a smaller crop for the whole batch, which then has more of them. */
export function drawImageBatch(
  random: Random,
  examples: readonly Example[],
  graph: CnnGraph,
  { cropSize, cropsPerStep, measuredWeight }: Recipe,
  last = false,
): ImageBatch {
  const sizeFor = ({ steps: { framings } }: Example): number =>
    Math.min(cropSize, framings.image.height, framings.image.width);
  const tickets = examples.flatMap((example) =>
    new Array<Example>(Math.max(1, Math.round(example.problem.output.size[0] / TICKET_WIDTH))).fill(example),
  );
  const size = sizeFor(random.pick(tickets));
  const classOf = (length: number): number => Math.floor(length / (2 * graph.multiple));
  const peers = tickets.filter(
    (example) => sizeFor(example) >= size && classOf(sizeFor(example)) === classOf(size),
  );
  const count = Math.round(cropsPerStep * Math.min(cropSize / size, 2) ** 2);
  const [area, cells] = [size * size, size / CONTEXT_STRIDE];
  const batch: ImageBatch = {
    count,
    size,
    image: new Float32Array(count * area * graph.imageChannels),
    context: new Float32Array(count * cells * cells * graph.contextChannels),
    truth: new Float32Array(count * area),
    error: new Float32Array(count * area),
    weight: new Float32Array(count * area),
    typicalError: new Float32Array(count),
    ...(measuredWeight && { survival: new Float32Array(count * area) }),
  };
  for (let crop = 0; crop < count; crop++) {
    const example = random.pick(peers);
    const { height, width, context = new Float32Array() } = example.steps.framings.image;
    const [top, left] = [height, width].map((length) => random.index((length - size) / CONTEXT_STRIDE + 1));
    // Half a turn leaves the missing wedge where it is, so it doubles the data for nothing.
    const halfTurn = random.chance(0.5);
    const channels = graph.contextChannels;
    for (let cell = 0; cell < cells * cells; cell++) {
      const from =
        ((top + Math.floor(cell / cells)) * (width / CONTEXT_STRIDE) + left + (cell % cells)) * channels;
      const to = (crop * cells * cells + (halfTurn ? cells * cells - 1 - cell : cell)) * channels;
      for (let channel = 0; channel < channels; channel++)
        batch.context[to + channel] = context[from + channel];
    }
    if (measuredWeight) {
      const places = QUADRANTS.map(([y, x]) =>
        samplingAt(batch.context, (crop * cells + Math.floor(y * cells)) * cells + Math.floor(x * cells)),
      );
      // Part of the last z goes into the result as it is.
      const floor = Math.max(measuredWeight, last ? (1 - (example.steps.dataSteps?.trust ?? 0)) ** 2 : 0);
      batch.survival?.set(survival(size, places, floor), crop * area);
    }
    copyCrop(
      batch,
      crop,
      example,
      random.pick(example.slices),
      CONTEXT_STRIDE * (top * width + left),
      halfTurn,
    );
  }
  return batch;
}

function copyCrop(
  batch: ImageBatch,
  crop: number,
  example: Example,
  slice: number,
  corner: number,
  halfTurn: boolean,
): void {
  const { size, image } = batch;
  const { iterate, sources, pixelWeights } = example;
  const [u, lastZ, lastU, truth] = [
    iterate.u.data,
    iterate.lastZ.data,
    iterate.lastU.data,
    example.truth.data,
  ];
  const [width, depth] = [example.steps.framings.image.width, example.truth.shape[2]];
  batch.typicalError[crop] = example.errors[slice];
  for (let y = 0, to = halfTurn ? (crop + 1) * size * size - 1 : crop * size * size; y < size; y++) {
    for (let x = 0; x < size; x++, to += halfTurn ? -1 : 1) {
      const pixel = sources[corner + y * width + x];
      if (pixel < 0) continue;
      const from = pixel * depth + slice;
      image[3 * to] = u[from];
      image[3 * to + 1] = STEP_GAIN * (u[from] - lastZ[from]);
      image[3 * to + 2] = STEP_GAIN * (u[from] - lastU[from]);
      batch.truth[to] = truth[from];
      batch.error[to] = u[from] - truth[from];
      batch.weight[to] = pixelWeights[pixel];
    }
  }
}
