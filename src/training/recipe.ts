import { z } from 'zod';
import { partialScanSchema } from '../geometry/scan';
import { architectureSchema, PAPER_ARCHITECTURE } from '../reconstruct/network/architecture';
import { modelNameSchema } from '../reconstruct/network/model-folder';
import { rangeSchema } from '../reconstruct/network/range';
import { validate } from '../support/validate';

const share = z.number().min(0).max(1);
const positive = z.number().positive();

/** The scans to simulate. Whatever is not given here is drawn from the whole range. */
export const mixSchema = z.strictObject({
  /** How often this part of the mix is drawn, against the others. */
  weight: positive.default(1),
  beams: rangeSchema.shape.beams.optional(),
  arcDeg: rangeSchema.shape.arcDeg.optional(),
  views: rangeSchema.shape.views.optional(),
  gridSizes: z.array(z.int().min(16).max(1024)).min(1).optional(),
  pitchInVoxels: z.tuple([positive, positive]).optional(),
  /** For a parallel or fan scan; a cone has up to twice as many. */
  slices: z.int().min(1).max(64).default(8),
  /** The share of scans without noise, and the photons a pixel of the others. */
  noiseFree: share.default(0.3),
  photons: z.tuple([positive, positive]).default([1.5e5, 1e7]),
  /** The share of scans of synthetic test objects rather than of patients. */
  phantoms: share.default(0.08),
  /** Bends each patient at random, with about this much stretch and shear. */
  warp: positive.max(0.25).optional(),
  /** One scanner's geometry, to be turned to any start angle, in place of all the above that it gives. */
  scan: partialScanSchema.optional(),
});

const recipeSchema = z
  .strictObject({
    name: modelNameSchema,
    seed: z.int().default(1),
    architecture: z
      .preprocess((value) => (value === 'paper' ? PAPER_ARCHITECTURE : value), architectureSchema)
      .refine(
        ({ image, spectrum, merge }) =>
          image.kind === 'plain' ||
          (merge.kind === 'fista' && spectrum.sinogram === 'coarse' && !spectrum.batchNorm),
        'a multi-scale network is trained with a fista merge and a coarse spectrum without batchNorm',
      ),
    range: rangeSchema,
    mix: z.array(mixSchema).min(1),
    scans: z.int().min(1),
    /** The blocks, counted from 1, that get new scans. Earlier blocks do too well on scans that they have learned. */
    newScansAt: z.array(z.int().min(2)).optional(),
    validationScans: z.int().min(0).default(6),
    /** For each block, the last number standing for the rest. An end-to-end run takes only the first. */
    steps: z.tuple([z.int().min(1)], z.int().min(0)),
    learningRate: positive.default(6e-4),
    /**
     * The first block starts from this block of a shipped model, counted from 1, and not from random weights.
     * Without `block`, every block starts from the model's block of the same number.
     */
    startFrom: z.strictObject({ model: modelNameSchema, block: z.int().min(1).optional() }).optional(),
    /** Dissimilarity grows about in step with the error. At 0.2 it counts about as much as the squared error. */
    ssimWeight: z.number().min(0).default(0.2),
    /** The weight of errors that the data steps will remove anyway, against those that they leave. */
    measuredWeight: positive.max(1).optional(),
    cropSize: z.int().min(16).multipleOf(16).default(160),
    cropsPerStep: z.int().min(1).default(4),
  })
  .refine(({ architecture }) => !architecture.spectrum.blocks || architecture.image.kind === 'multi-scale', {
    path: ['architecture', 'spectrum', 'blocks'],
    error: 'a network that is trained end to end needs Res_ς in every block',
  })
  .refine(({ startFrom, architecture }) => !startFrom || architecture.image.kind === 'multi-scale', {
    path: ['startFrom'],
    error: 'only a multi-scale network can start from another',
  });

export type Recipe = z.output<typeof recipeSchema>;
export type Mix = Recipe['mix'][number];

export function parseRecipe(value: unknown): Recipe {
  return validate(recipeSchema, value, 'invalid-option', 'training recipe');
}
