import type { Framing, Weights } from '../../engines/cnn';
import type { Cnn, Engine, Tensor } from '../../engines/engine';
import type { Problem } from '../prepare/problem';
import { type Architecture, type Part, runsSpectrum } from './architecture';
import { graphOf } from './graphs';
import { type Iterate, Unrolled } from './unrolled';
import { mergeName, partOf, partPrefix } from './weight-names';

export interface Network {
  architecture: Architecture;
  weights: Weights;
  /** Names these weights for good, such as their checksum. */
  key?: string;
}

export function loadPart<T extends Tensor>(
  engine: Engine<T>,
  { architecture, weights, key }: Network,
  block: number,
  part: Part,
): Promise<Cnn<T>> {
  return engine.cnn(
    graphOf(architecture, part),
    partOf(weights, block, part),
    key && key + partPrefix(block, part),
  );
}

/** Res_ς, if this block runs it. */
export async function loadSpectrum<T extends Tensor>(
  engine: Engine<T>,
  network: Network,
  block: number,
): Promise<Cnn<T> | undefined> {
  return runsSpectrum(network.architecture, block) ? loadPart(engine, network, block, 'spectrum') : undefined;
}

/** Res_z. */
export async function refineImage<T extends Tensor>(
  engine: Engine<T>,
  steps: Unrolled<T>,
  cnn: Cnn<T>,
  iterate: Iterate<T>,
  framing: Framing = steps.framings.image,
): Promise<T> {
  const output = await cnn(steps.imageChannels(iterate), framing);
  const z = steps.image(iterate, output);
  engine.release(output);
  return z;
}

/** Res_ς, as the change that it makes to the spectrum. */
export async function refineSpectrum<T extends Tensor>(
  engine: Engine<T>,
  steps: Unrolled<T>,
  cnn: Cnn<T>,
  { u }: Iterate<T>,
): Promise<T> {
  const spectrum = steps.spectrum(u);
  const output = await cnn([[[1, spectrum]]], steps.framings.spectrum);
  const change = steps.spectrumChange(output);
  engine.release(spectrum, output);
  return change;
}

function blocksFor({ blocks, earlyExit }: Architecture, { output: { size } }: Problem): number {
  const early = earlyExit && Math.max(size[0], size[1]) <= earlyExit.gridSize;
  return early ? Math.min(blocks, earlyExit.blocks) : blocks;
}

export async function runNetwork<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  network: Network,
  onProgress: (fraction: number) => void,
): Promise<T> {
  const { architecture, weights } = network;
  const blocks = blocksFor(architecture, problem);
  const steps = new Unrolled(engine, problem, architecture);
  let iterate = steps.start();
  for (let block = 0; ; block++) {
    onProgress((block + 1) / (blocks + 1));
    const cnn = await loadPart(engine, network, block, 'image');
    const z = await refineImage(engine, steps, cnn, iterate, steps.imageFraming(block));
    if (block === blocks - 1) {
      engine.release(iterate.u, iterate.lastZ, iterate.lastU);
      return steps.finish(z);
    }
    const spectrum = await loadSpectrum(engine, network, block);
    const change = spectrum && (await refineSpectrum(engine, steps, spectrum, iterate));
    iterate = steps.merge(iterate, z, change, [...weights[mergeName(architecture, block)].values]);
    if (change) engine.release(change);
  }
}
