/** One family of unrolled networks (Wang et al., "A model-guided deep network for limited-angle computed tomography"). */
import { z } from 'zod';
import { mergeSchema } from './merge-schema';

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
  merge: mergeSchema,
});

export type PlainCnn = z.output<typeof plainSchema>;
export type Architecture = z.output<typeof architectureSchema>;

const PAPER_CNN = { kind: 'plain', layers: 4, width: 64, kernel: 5, batchNorm: true } as const;

export const PAPER_ARCHITECTURE: Architecture = {
  blocks: 5,
  image: PAPER_CNN,
  spectrum: { ...PAPER_CNN, sinogram: 'full' },
  merge: { kind: 'explicit' },
};

export const PARTS = ['image', 'spectrum'] as const;
export type Part = (typeof PARTS)[number];

export const runsSpectrum = ({ spectrum }: Architecture, block: number): boolean =>
  block < (spectrum.blocks ?? Infinity);
