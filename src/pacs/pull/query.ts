import { z } from 'zod';
import type { PullQuery } from '../../jobs/ports';

export const uidSchema = z
  .string()
  .max(64)
  .regex(/^\d+(\.\d+)*$/, 'must be a UID');

/** What to pull. Wild cards and lists are refused, so a query cannot widen to other patients. */
export const pullQuerySchema = z
  .strictObject({
    seriesUid: uidSchema.optional(),
    /** A strictly hierarchical PACS finds a series only within its study. */
    studyUid: uidSchema.optional(),
    accessionNumber: z
      .string()
      .trim()
      .regex(/^(?!.*[*?\\])[\x20-\x7e]{1,16}$/, 'must be 1 to 16 ASCII characters with no *, ? or backslash')
      .optional(),
  })
  .refine((query) => query.seriesUid !== undefined || query.accessionNumber !== undefined, {
    error: 'give a series UID or an accession number',
  }) satisfies z.ZodType<PullQuery>;
