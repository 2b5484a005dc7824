import { z } from 'zod';
import type { PullQuery, ScanQuery } from '../../jobs/ports';

export const uidSchema = z
  .string()
  .max(64)
  .regex(/^\d+(\.\d+)*$/, 'must be a UID');

const accessionSchema = z
  .string()
  .trim()
  .regex(/^(?!.*[*?\\])[\x20-\x7e]{1,16}$/, 'must be 1 to 16 ASCII characters with no *, ? or backslash');
const keySchema = z
  .string()
  .regex(/^[^*?\\\p{Cc}]{1,64}$/u, 'must be 1 to 64 characters with no *, ? or backslash')
  .regex(/[^ ]/, 'must not be blank');

/** What to pull. Wild cards and lists are refused, so a query cannot widen to other patients. */
export const pullQuerySchema = z
  .strictObject({
    seriesUid: uidSchema.optional(),
    /** A strictly hierarchical PACS finds a series only within its study. */
    studyUid: uidSchema.optional(),
    accessionNumber: accessionSchema.optional(),
  })
  .refine((query) => query.seriesUid !== undefined || query.accessionNumber !== undefined, {
    error: 'give a series UID or an accession number',
  }) satisfies z.ZodType<PullQuery>;

/** What to look for. It needs a key, so that nobody lists a whole archive. */
export const scanQuerySchema = z
  .strictObject({
    patientName: keySchema.optional(),
    patientId: keySchema.optional(),
    accessionNumber: accessionSchema.optional(),
    studyDate: z.iso.date().optional(),
  })
  .refine((query) => Object.values(query).some(Boolean), {
    error: "give a patient's name or ID, an accession number or a date",
  }) satisfies z.ZodType<ScanQuery>;
