/** Simulates scans and takes them through the network, beside the thread that trains. */
import { parentPort, workerData } from 'node:worker_threads';
import { ShortarcError } from '../support/errors';
import { Random } from '../support/random';
import { casesOf } from './cases';
import { replayOf } from './replay';
import type { Answer, Order, Setup } from './replay-pool';

const STREAM = 2;

const { series, recipe } = workerData as Setup;
const caseAt = casesOf(series, recipe, 'training');

parentPort?.on('message', ({ index, network }: Order) => {
  try {
    const replay = replayOf(caseAt(index), network, new Random(recipe.seed, STREAM, index));
    const arrays = replay.crops.flatMap(({ image, context, truth, weight }) => [
      image,
      context,
      truth,
      weight,
    ]);
    parentPort?.postMessage(
      { replay } satisfies Answer,
      arrays.map(({ buffer }) => buffer as ArrayBuffer),
    );
  } catch (error) {
    if (!(error instanceof ShortarcError)) throw error;
    parentPort?.postMessage({ refusal: { code: error.code, message: error.message } } satisfies Answer);
  }
});
