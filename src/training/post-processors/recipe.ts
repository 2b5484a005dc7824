import { z } from 'zod';
import { postProcessorSchema } from '../../reconstruct/post-processors/presets';
import { validate } from '../../support/validate';
import { commonRecipe } from '../recipe';

const recipeSchema = z.strictObject({
  ...commonRecipe,
  postProcessor: z.preprocess(
    (value) => (typeof value === 'string' ? { preset: value } : value),
    postProcessorSchema,
  ),
  learningRate: z.number().positive().default(1e-3),
});

export type Recipe = z.output<typeof recipeSchema>;

export function parseRecipe(value: unknown): Recipe {
  return validate(recipeSchema, value, 'invalid-option', 'training recipe');
}
