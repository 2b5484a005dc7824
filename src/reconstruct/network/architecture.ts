/** One family of unrolled networks (Wang et al., "A model-guided deep network for limited-angle computed tomography"). */
import { z } from 'zod';
import { type CnnGraph, CONTEXT_INPUT, IMAGE_INPUT, type Layer, weightShapes } from '../../engines/cnn';
import { MOST_SUBSETS } from '../solver/data-term';
import { CONTEXT_CHANNELS } from './framing';

const width = z.int().min(1).max(512);

/** The paper's CNN: convolutions of one width, with batch normalisation in all but the first and the last. */
const plainSchema = z.strictObject({
  kind: z.literal('plain'),
  layers: z.int().min(2).max(32),
  width,
  kernel: z.literal([3, 5, 7]),
  batchNorm: z.boolean(),
});

/** A U-Net of residual blocks whose first level is at half resolution. It also sees the last steps and the scan. */
const multiScaleSchema = z.strictObject({
  kind: z.literal('multi-scale'),
  widths: z.array(width).min(2).max(6),
});

const settleSchema = z.int().min(0).max(100);

const dataStepsSchema = z.strictObject({
  steps: z.int().min(1).max(100),
  warmUp: z.int().min(1).max(100),
  viewsPerStep: z.int().min(1),
  /** Steps without momentum that end each run. They damp the ringing that momentum leaves between subsets. */
  settle: settleSchema.default(0),
  /** Fewer subsets cost more a step, but bear longer runs of momentum. */
  mostSubsets: z.int().min(1).max(MOST_SUBSETS).optional(),
  /** Fewer subsets still, if a subset's views would part by more than this over the working grid's width. */
  mostGapVoxels: z.number().positive().optional(),
  /** Takes the subsets in the opposite order every other round, which keeps the momentum from resonating. */
  alternate: z.boolean().optional(),
  /** Rays longer than this share of the grid's diagonal take no larger a step than one of that length. */
  longRay: z.number().positive().max(1).optional(),
  /** Of the momentum. Less is faster, and needs few subsets. */
  damping: z.number().min(0).optional(),
  /** Lifts fine detail in the data term, as far as the noise allows. */
  sharpen: z.boolean().optional(),
  /** Total variation in each step, which lets a long run pass over noise. 1 is about the TV method's weight. */
  smoothing: z.number().positive().optional(),
  /** Weaker smoothing is saved up over several steps and done in one, which takes less time. */
  smoothingDoseHu: z.number().positive().optional(),
  /** If false, the steps after the last block do not smooth. */
  smoothClosing: z.boolean().optional(),
  /** Steps after the last block, if not `steps`. */
  closing: z.int().min(1).max(200).optional(),
});

/** What differs for one kind of scan. */
const overridesSchema = dataStepsSchema.extend({ settle: settleSchema }).partial().optional();

export const architectureSchema = z.strictObject({
  blocks: z.int().min(1).max(32),
  /** A grid no wider than `gridSize` runs only the first `blocks`. Trained one by one, any of them can be the last. */
  earlyExit: z.strictObject({ gridSize: z.int().min(1), blocks: z.int().min(1) }).optional(),
  /** Res_z. */
  image: z.discriminatedUnion('kind', [plainSchema, multiScaleSchema]),
  /** Res_ς, on the scan's own geometry carried on to a full arc, or on a small parallel sinogram of each slice. */
  spectrum: plainSchema.extend({
    sinogram: z.enum(['full', 'coarse']),
    /** Only the first `blocks` run it. Beside a multi-scale Res_z, the later ones gain little from it. */
    blocks: z.int().min(1).optional(),
  }),
  merge: z.discriminatedUnion('kind', [
    /** The paper's one explicit step, whose four weights all blocks share. */
    z.strictObject({ kind: z.literal('explicit') }),
    /** FISTA steps on the data term in place of the t2 term, and `warmUp` more before the first block. */
    dataStepsSchema.extend({
      kind: z.literal('fista'),
      /** For a scan with little noise and a part missing, much of which a long run recovers. */
      quiet: overridesSchema,
      /** For an object far wider than the detector, whose shading converges slowly and rings sooner. */
      interior: overridesSchema,
    }),
  ]),
});

export type Architecture = z.output<typeof architectureSchema>;

const PAPER_CNN = { kind: 'plain', layers: 4, width: 64, kernel: 5, batchNorm: true } as const;

export const PAPER_ARCHITECTURE: Architecture = {
  blocks: 5,
  image: PAPER_CNN,
  spectrum: { ...PAPER_CNN, sinogram: 'full' },
  merge: { kind: 'explicit' },
};

const PARTS = ['image', 'spectrum'] as const;
export type Part = (typeof PARTS)[number];

export const FIRST_LAYER = 'first';
export const LAST_LAYER = 'last';

export function graphOf(architecture: Architecture, part: Part): CnnGraph {
  const cnn = architecture[part];
  return cnn.kind === 'plain' ? plainGraph(cnn) : multiScaleGraph(cnn.widths);
}

export const runsSpectrum = ({ spectrum }: Architecture, block: number): boolean =>
  block < (spectrum.blocks ?? Infinity);

export const partPrefix = (block: number, part: Part): string => `block${block}/${part}/`;

/** The name of a block's t1 to t4. */
export const mergeName = ({ merge }: Architecture, block: number): string =>
  merge.kind === 'explicit' ? 'merge' : `block${block}/merge`;

/** The entries of a network's weights that belong to one CNN, under the names that its graph uses. */
export function partOf<Value>(all: Record<string, Value>, block: number, part: Part): Record<string, Value> {
  const prefix = partPrefix(block, part);
  const own = Object.entries(all).filter(([name]) => name.startsWith(prefix));
  return Object.fromEntries(own.map(([name, value]) => [name.slice(prefix.length), value]));
}

/** Every weight of the network, in the order of a weights file. */
export function networkShapes(architecture: Architecture): Record<string, number[]> {
  const shapes: Record<string, number[]> = {};
  for (let block = 0; block < architecture.blocks; block++) {
    for (const part of PARTS) {
      for (const [name, shape] of Object.entries(weightShapes(graphOf(architecture, part)))) {
        shapes[partPrefix(block, part) + name] = shape;
      }
    }
    shapes[mergeName(architecture, block)] = [4];
  }
  return shapes;
}

function plainGraph({ layers: count, width: to, kernel, batchNorm }: z.output<typeof plainSchema>): CnnGraph {
  const conv = { op: 'conv', kernel, stride: 1, from: to, to } as const;
  const layers: Layer[] = [{ ...conv, name: FIRST_LAYER, input: IMAGE_INPUT, from: 1, relu: true }];
  const last = (): string => layers[layers.length - 1].name;
  for (let k = 1; k < count - 1; k++) {
    layers.push({ ...conv, name: `conv${k}`, input: last(), relu: !batchNorm });
    if (batchNorm) layers.push({ op: 'batchNorm', name: `norm${k}`, input: last(), channels: to });
  }
  layers.push({ ...conv, name: LAST_LAYER, input: last(), to: 1, relu: false });
  return { imageChannels: 1, contextChannels: 0, multiple: 1, layers };
}

function multiScaleGraph(widths: number[]): CnnGraph {
  const layers: Layer[] = [];
  const push = (layer: Layer): string => (layers.push(layer), layer.name);
  const conv = (
    name: string,
    input: string,
    from: number,
    to: number,
    kernel: number,
    stride = 1,
    relu = false,
  ): string => push({ op: 'conv', name, input, from, to, kernel, stride, relu });
  const add = (input: string, other: string): string => push({ op: 'add', name: `${input}+`, input, other });
  const residual = (name: string, input: string, channels: number): string =>
    add(
      conv(`${name}b`, conv(`${name}a`, input, channels, channels, 3, 1, true), channels, channels, 3),
      input,
    );

  // The finest level costs most, so it has a block only on the way up.
  const levels = [conv(FIRST_LAYER, IMAGE_INPUT, 3, widths[0], 4, 2)];
  for (let level = 1; level < widths.length; level++) {
    let features = conv(`down${level}`, levels[level - 1], widths[level - 1], widths[level], 2, 2);
    if (level === 1) features = add(features, conv('scan', CONTEXT_INPUT, CONTEXT_CHANNELS, widths[1], 1));
    levels.push(residual(`encode${level}`, features, widths[level]));
  }
  let features = residual('bottom', levels[levels.length - 1], widths[widths.length - 1]);
  for (let level = widths.length - 2; level >= 0; level--) {
    const narrowed = conv(`up${level}`, features, widths[level + 1], widths[level], 1);
    const enlarged = push({ op: 'upsample', name: `enlarge${level}`, input: narrowed });
    features = residual(`decode${level}`, add(enlarged, levels[level]), widths[level]);
  }
  push({ op: 'depthToSpace', name: 'pixels', input: conv(LAST_LAYER, features, widths[0], 4, 3) });
  return { imageChannels: 3, contextChannels: CONTEXT_CHANNELS, multiple: 2 ** widths.length, layers };
}
