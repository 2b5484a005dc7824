import { type Command, Option } from 'commander';
import type { Selection } from '../../engines/select';
import type { GpuReading } from '../../metrics/nvidia-smi';
import { ENGINE_CHOICES, type EngineChoice, type Method, type Reconstruction } from '../../reconstruct/types';
import { messageOf, ShortarcError } from '../../support/errors';
import { withModelsOption } from '../scan-options';
import { print, printJson, printTable, showStatus } from '../terminal';

/** In HU, root mean square. */
const TOLERANCE_HU = 1;

type PhantomSize = [width: number, slices: number, views: number];

/** A card shows its speed only on scans that would keep TensorFlow's CPU device busy for many minutes. */
const PHANTOMS: Record<'gpu' | 'cpu', Record<Method, PhantomSize>> = {
  gpu: { analytic: [256, 64, 140], tv: [128, 16, 70], network: [256, 64, 140] },
  cpu: { analytic: [64, 4, 60], tv: [16, 2, 16], network: [64, 2, 60] },
};

interface Options {
  engine: EngineChoice;
  requireGpu?: boolean;
  models?: string[];
  json?: boolean;
}

interface Machine {
  inUse: Selection;
  cpu: { instructionSet: string; threads: number };
  /** With no device, it is not built or does not start. */
  tensorflow: {
    binding?: string;
    builtFrom?: string;
    device?: Selection['device'];
    problem?: string;
    hasOperations: boolean;
  };
  gpus: GpuReading[];
}

interface Comparison {
  method: Method;
  size: number[];
  views: number;
  cpuSeconds?: number;
  tensorflowSeconds?: number;
  differenceHu?: number;
  /** Why the method was not tried. */
  skipped?: string;
}

const EXAMPLES = `
It fails when the engines differ by more than ${TOLERANCE_HU} HU, when one of the operations is wrong,
or when TensorFlow is built but does not start.

Examples:
  shortarc doctor
  shortarc doctor --require-gpu --json`;

export function register(program: Command): void {
  withModelsOption(program.command('doctor'))
    .description(
      'Say which engine and device are in use and why, then compare and time the engines on a phantom',
    )
    .addOption(
      new Option('--engine <name>', 'the choice to explain, as in the configuration')
        .choices(ENGINE_CHOICES)
        .default('auto'),
    )
    .option('--require-gpu', 'fail unless that choice computes on a GPU')
    .option('--json', 'print the findings as JSON')
    .addHelpText('after', EXAMPLES)
    .action(run);
}

async function run({ engine, requireGpu, models, json }: Options): Promise<void> {
  const machine = await examine(engine, requireGpu);
  const { inUse, tensorflow } = machine;
  if (!json) printMachine(machine);
  const lacksGpu = requireGpu && inUse.device !== 'gpu';
  const comparisons = lacksGpu ? [] : await compareAll(tensorflow.device, models);
  const { differences, wrong } = await compareKernels(lacksGpu ? undefined : tensorflow);
  if (json) printJson({ ...machine, kernelDifferences: differences, comparisons });
  else if (!lacksGpu) printComparisons(comparisons, differences);

  if (lacksGpu) throw new Error(`no GPU is in use: ${inUse.reason}`);
  if (tensorflow.binding && tensorflow.problem) throw new Error(tensorflow.problem);
  if (wrong.length > 0)
    throw new Error(`these operations differ from the cpu engine's: ${wrong.join(', ')}; use the cpu engine`);
  // A difference that is not a number must fail too.
  if (!comparisons.every(({ differenceHu = 0 }) => differenceHu <= TOLERANCE_HU))
    throw new Error(`the engines differ by more than ${TOLERANCE_HU} HU: use the cpu engine`);
}

async function examine(choice: EngineChoice, gpuRequired?: boolean): Promise<Machine> {
  const { selectEngine } = await import('../../engines/select.js');
  const { builtFrom, findBinding, findOperations } = await import('../../engines/tensorflow/binding.js');
  const { loadAddon } = await import('../../engines/cpu/addon.js');
  const { threadCount } = await import('../../engines/threads.js');
  const { NvidiaSmi } = await import('../../metrics/nvidia-smi.js');
  const binding = findBinding();
  const state = binding
    ? await selectEngine('tensorflow').then(
        ({ device }) => ({ device }),
        (error: unknown) => ({ problem: messageOf(error) }),
      )
    : { problem: 'the binding is not built: run npm run build:tensorflow' };
  return {
    inUse: await selectEngine(choice, gpuRequired),
    cpu: { instructionSet: loadAddon().instructionSet, threads: threadCount() },
    tensorflow: { binding, builtFrom: builtFrom(), hasOperations: findOperations() !== undefined, ...state },
    gpus: await new NvidiaSmi().read(),
  };
}

async function compareKernels(
  tensorflow?: Machine['tensorflow'],
): Promise<{ differences: Record<string, number>; wrong: string[] }> {
  if (!tensorflow?.device || !tensorflow.hasOperations) return { differences: {}, wrong: [] };
  const { KERNEL_TOLERANCE, kernelDifferences } = await import('../../engines/tensorflow/trials.js');
  const differences = kernelDifferences();
  return {
    differences,
    wrong: Object.keys(differences).filter((name) => !(differences[name] < KERNEL_TOLERANCE)),
  };
}

async function compareAll(device?: Selection['device'], modelDirs?: string[]): Promise<Comparison[]> {
  const { reconstruct } = await import('../../reconstruct/reconstruct.js');
  const { chestScan } = await import('../../simulation/chest-scan.js');
  const comparisons: Comparison[] = [];
  for (const method of ['analytic', 'tv', 'network'] as const) {
    const { scan, lines: values } = chestScan(...PHANTOMS[device === 'gpu' ? 'gpu' : 'cpu'][method]);
    const on = (engine: EngineChoice): Promise<Reconstruction> => {
      showStatus(`Reconstructing by ${method} on the ${engine} engine`);
      return reconstruct({ scan, values, quantity: 'lineIntegral' }, { method, engine, modelDirs });
    };
    const comparison: Comparison = { method, size: scan.volume.size, views: scan.anglesDeg.length };
    comparisons.push(comparison);
    try {
      const ours = await on('cpu');
      comparison.cpuSeconds = ours.report.seconds;
      if (!device) continue;
      // The first run on a card also compiles kernels and picks cuDNN's algorithms.
      if (device === 'gpu') await on('tensorflow');
      const { volume, report } = await on('tensorflow');
      const squares = volume.hu.reduce((sum, hu, at) => sum + (hu - ours.volume.hu[at]) ** 2, 0);
      comparison.tensorflowSeconds = report.seconds;
      comparison.differenceHu = Math.sqrt(squares / volume.hu.length);
    } catch (error) {
      if (!(error instanceof ShortarcError && error.code === 'no-model')) throw error;
      comparison.skipped = 'no model covers the phantom';
    }
  }
  return comparisons;
}

function printMachine({ inUse, cpu, tensorflow, gpus }: Machine): void {
  const mib = (bytes?: number): string => (bytes === undefined ? '?' : String(bytes / 2 ** 20));
  const cards = gpus.map(
    ({ gpu, usedBytes, totalBytes }) => `GPU ${gpu} with ${mib(usedBytes)} of ${mib(totalBytes)} MiB used`,
  );
  const built = `${tensorflow.builtFrom ?? 'the npm package'} in ${tensorflow.binding}`;
  print(`In use:      engine ${inUse.engine}, device ${inUse.device}`);
  print(`Because:     ${inUse.reason}`);
  print(`cpu:         ${cpu.instructionSet} instructions, threads: ${cpu.threads}`);
  print(`tensorflow:  ${tensorflow.problem ?? `device ${tensorflow.device}, ${built}`}`);
  if (tensorflow.device && !tensorflow.hasOperations)
    print(
      "operations:  not built for this version, so the cpu engine's stand in: run npm run build:tensorflow",
    );
  print(`nvidia-smi:  ${cards.join('; ') || 'no card reported'}\n`);
}

function printComparisons(comparisons: Comparison[], kernelDifferences: Record<string, number>): void {
  const kernels = Object.entries(kernelDifferences).map(([name, gap]) => [name, gap.toExponential(1)]);
  if (kernels.length > 0) {
    printTable([['Operation', 'Relative difference from the cpu engine'], ...kernels]);
    print('');
  }
  printTable([
    ['Method', 'Grid', 'Views', 'cpu (s)', 'tensorflow (s)', 'Difference (HU, RMS)'],
    ...comparisons.map(({ method, size, views, cpuSeconds, tensorflowSeconds, differenceHu }) => [
      method,
      size.join(' x '),
      String(views),
      ...[cpuSeconds, tensorflowSeconds, differenceHu].map((value) => value?.toFixed(3) ?? '-'),
    ]),
  ]);
  for (const { method, skipped } of comparisons) if (skipped) print(`\n${method} was not tried: ${skipped}`);
}
