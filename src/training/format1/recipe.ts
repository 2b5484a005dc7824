import { z } from 'zod';
import { architectureSchema, PAPER_ARCHITECTURE } from '../../reconstruct/format1/architecture';
import { modelNameSchema } from '../../reconstruct/models/model-folder';
import { rangeSchema } from '../../reconstruct/models/range';
import { mixSchema } from '../../simulation/mix';
import { validate } from '../../support/validate';

const positive = z.number().positive();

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

export function parseRecipe(value: unknown): Recipe {
  return validate(recipeSchema, value, 'invalid-option', 'training recipe');
}
