import { existsSync } from 'node:fs';
import { messageOf, ShortarcError } from '../support/errors';
import { CpuEngine } from './cpu/cpu-engine';
import type { Engine, Tensor } from './engine';
import { builtFrom, findBinding, findOperations } from './tensorflow/binding';
import { type JobSize, LEAST_SPARE_BYTES, wholeTensorBytes } from './tensorflow/memory';
import { isOutOfMemory } from './tensorflow/out-of-memory';

export const ENGINE_CHOICES = ['auto', 'tensorflow', 'cpu'] as const;
export type EngineChoice = (typeof ENGINE_CHOICES)[number];

export interface Selection {
  engine: 'cpu' | 'tensorflow';
  /** `javascript` is TensorFlow.js without its binding: right, but only fit for tiny scans. */
  device: 'cpu' | 'gpu' | 'javascript';
  reason: string;
  /** What each engine took on a small scan, when `auto` had a card to weigh. */
  trialSeconds?: Record<'cpu' | 'tensorflow', number>;
}

/** What decides whether a job fits on a card, and what happens when it does not. */
export interface Job extends JobSize {
  /** The job fails rather than run on the processor. */
  requireGpu?: boolean;
  /** Takes a sentence for the report, when the job did not run as usual. */
  note(sentence: string): void;
}

const BUILD_FOR_GPU = 'run npm run build:tensorflow -- --gpu';
const NO_OPERATIONS = 'the TensorFlow binding lacks the operations of this version of Shortarc';
const NO_USABLE_GPU =
  'TensorFlow found no usable GPU: it needs the driver, CUDA 12 and cuDNN 9, and TF_CPP_MIN_LOG_LEVEL=0 shows what it lacks';

/**
 * On a processor the cpu engine beats TensorFlow, so `auto` weighs TensorFlow only when it has a GPU. It then takes
 * the faster, unless a GPU is required.
 */
export async function selectEngine(choice: EngineChoice, gpuRequired = false): Promise<Selection> {
  const cpu = (reason: string): Selection => ({ engine: 'cpu', device: 'cpu', reason });
  if (choice === 'cpu') return cpu('the cpu engine was asked for');
  const obstacle = obstacleToGpu();
  if (choice === 'auto' && obstacle) return cpu(obstacle);

  const { device, trialSeconds, fault } = await startTensorflow(choice === 'auto');
  if (!device) {
    if (choice === 'auto') return cpu(fault);
    throw new ShortarcError('engine-unavailable', fault);
  }
  if (trialSeconds) {
    const reason = `TensorFlow found a GPU, which took ${trialSeconds.tensorflow} s on a small scan where the cpu engine took ${trialSeconds.cpu} s`;
    const onCard = gpuRequired || trialSeconds.tensorflow < trialSeconds.cpu;
    return { ...(onCard ? { engine: 'tensorflow', device, reason } : cpu(reason)), trialSeconds };
  }
  if (device === 'gpu') return { engine: 'tensorflow', device, reason: 'TensorFlow found a GPU' };
  if (choice === 'auto') return cpu(NO_USABLE_GPU);
  const reason = `the tensorflow engine was asked for, and ${obstacle ?? NO_USABLE_GPU}`;
  return { engine: 'tensorflow', device, reason };
}

/** What can be told without loading TensorFlow, which takes seconds. */
function obstacleToGpu(): string | undefined {
  // The second path is WSL's.
  if (!['/dev/nvidiactl', '/dev/dxg'].some((path) => existsSync(path)))
    return 'no NVIDIA device is visible (there is no /dev/nvidiactl)';
  if (/^(-1)?(,|$)/.test(process.env.CUDA_VISIBLE_DEVICES ?? '0'))
    return 'CUDA_VISIBLE_DEVICES hides every card';
  if (!findBinding()) return `the TensorFlow binding is not built: ${BUILD_FOR_GPU}`;
  if (builtFrom()?.startsWith('tensorflow-cpu'))
    return `the TensorFlow binding was built without CUDA: ${BUILD_FOR_GPU}`;
  if (!findOperations()) return `${NO_OPERATIONS}: ${BUILD_FOR_GPU}`;
  return undefined;
}

type Start =
  | (Pick<Selection, 'device' | 'trialSeconds'> & { fault?: never })
  | { device?: never; trialSeconds?: never; fault: string };

async function startTensorflow(race: boolean): Promise<Start> {
  try {
    const { DEVICE: device } = await import('./tensorflow/runtime.js');
    if (device !== 'gpu') return { device };
    // Every projection would cross to the processor and back.
    if (!findOperations()) return { fault: `${NO_OPERATIONS}: ${BUILD_FOR_GPU}` };
    const fault = (await import('./tensorflow/probe.js')).deviceFault();
    if (fault) return { fault: `TensorFlow found a GPU but cannot compute on it: ${fault}` };
    return race
      ? { device, trialSeconds: (await import('./tensorflow/trials.js')).raceEngines() }
      : { device };
  } catch (error) {
    return { fault: `TensorFlow does not load: ${messageOf(error).split('\n')[0]}` };
  }
}

export function requireGpu({ device, reason }: Selection): void {
  if (device !== 'gpu')
    throw new ShortarcError('engine-unavailable', `requireGpu is set, but no GPU is in use: ${reason}`);
}

/** Reads how many bytes the engine's tensors hold. Those of the cpu engine are this process's array buffers. */
export async function tensorMeter({ engine }: Selection): Promise<() => number> {
  if (engine === 'cpu') return () => process.memoryUsage().arrayBuffers;
  const { tf } = await import('./tensorflow/runtime.js');
  return () => tf.memory().numBytes;
}

const gib = (bytes: number): string => `${(bytes / 2 ** 30).toFixed(1)} GiB`;

/** Opens an engine for one job, and closes it afterwards. `work` starts again on the processor if a card runs out of memory. */
export async function withEngine<Result>(
  choice: EngineChoice,
  work: <T extends Tensor>(engine: Engine<T>) => Promise<Result>,
  job?: Job,
): Promise<Result> {
  const run = async <T extends Tensor>(engine: Engine<T>): Promise<Result> => {
    try {
      return await work(engine);
    } finally {
      engine.close();
    }
  };
  if ((await selectEngine(choice, job?.requireGpu)).engine === 'cpu') return run(new CpuEngine());

  const leaveCard = (why: string, cause?: unknown): Promise<Result> => {
    const problem = `does not fit in the memory of TensorFlow's device (${why})`;
    if (!job || job.requireGpu) {
      const message = `the scan ${problem}: use a coarser grid or the cpu engine`;
      throw new ShortarcError('limit-exceeded', message, { cause });
    }
    job.note(`The scan ${problem}, so it ran on the processor.`);
    return run(new CpuEngine());
  };
  const { CHUNK_BYTES, TensorflowEngine } = await import('./tensorflow/tensorflow-engine.js');
  const free = (await import('./tensorflow/runtime.js')).freeBytes();
  const spare = job ? free - wholeTensorBytes(job) : Infinity;
  if (spare < LEAST_SPARE_BYTES)
    return leaveCard(`it needs about ${gib(free - spare + LEAST_SPARE_BYTES)}, and ${gib(free)} are free`);
  const engine = new TensorflowEngine(Math.min(CHUNK_BYTES, spare / 2));
  try {
    const result = await run(engine);
    if (job?.method === 'network' && engine.chunkBytes < CHUNK_BYTES)
      job.note("The network ran in thinner slabs than usual, to fit in the memory of TensorFlow's device.");
    return result;
  } catch (error) {
    if (!isOutOfMemory(error)) throw error;
    return leaveCard('it ran out during the job', error);
  }
}
