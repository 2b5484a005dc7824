import { z } from 'zod';
import { validate } from '../support/validate';
import { CORRECTIONS, ENGINE_CHOICES, FILTERS, METHODS, type ReconstructOptions } from './types';

const MOST_TV_ITERATIONS = 10_000;

const optionsSchema = z.object({
  method: z.enum(METHODS).optional(),
  engine: z.enum(ENGINE_CHOICES).optional(),
  requireGpu: z.boolean().optional(),
  model: z.string().min(1).optional(),
  filter: z.enum(FILTERS).optional(),
  calibration: z.string().min(1).optional(),
  skipCorrections: z.array(z.enum(CORRECTIONS)).optional(),
  tvWeight: z.number().positive().max(1e6).optional(),
  tvIterations: z.int().min(1).max(MOST_TV_ITERATIONS).optional(),
});

/** A caller in plain JavaScript can pass anything, and an unknown method must not run another under its name. */
export function checkOptions(options: ReconstructOptions): void {
  validate(optionsSchema, options, 'invalid-option', 'options');
}
