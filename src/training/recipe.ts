import { z } from 'zod';
import { modelNameSchema } from '../reconstruct/models/model-folder';
import { rangeSchema } from '../reconstruct/models/range';
import { designSchema } from '../reconstruct/network/design';
import { variedMixSchema } from '../simulation/varied-case';
import { validate } from '../support/validate';

/** What a recipe of the unrolled network shares with one of a post-processor. */
export const commonRecipe = {
  name: modelNameSchema,
  seed: z.int().default(1),
  range: rangeSchema,
  mix: z.array(variedMixSchema).min(1),
  steps: z.int().min(1),
  /** A new scan is simulated after so many steps, and replaces the oldest in the pool. */
  stepsPerScan: z.int().min(1).default(24),
  poolScans: z.int().min(1).default(64),
  pixelsPerStep: z.int().min(1).default(90_000),
};

const recipeSchema = z
  .strictObject({
    ...commonRecipe,
    design: designSchema.optional(),
    /** A model of format 2, whose design and weights the run starts from. */
    startFrom: z.strictObject({ model: modelNameSchema }).optional(),
    learningRate: z.number().positive().default(3e-4),
    /** They score the model, and scale its uncertainty. */
    validationScans: z.int().min(0).default(12),
  })
  .refine(({ design, startFrom }) => !design !== !startFrom, 'give either design or startFrom');

export type Recipe = z.output<typeof recipeSchema>;

export function parseRecipe(value: unknown): Recipe {
  return validate(recipeSchema, value, 'invalid-option', 'training recipe');
}
