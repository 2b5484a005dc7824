/** How a block merges its CNNs' outputs with the data, as a manifest states it. */
import { z } from 'zod';
import { MOST_SUBSETS } from './data-term';

const settleSchema = z.int().min(0).max(100);

const dataStepsSchema = z.strictObject({
  steps: z.int().min(1).max(100),
  warmUp: z.int().min(1).max(100),
  viewsPerStep: z.int().min(1),
  /** Steps without momentum that end each run. They damp the oscillation that momentum leaves between subsets. */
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

export const mergeSchema = z.discriminatedUnion('kind', [
  /** The paper's one explicit step, whose four weights all blocks share. */
  z.strictObject({ kind: z.literal('explicit') }),
  /** FISTA steps on the data term in place of the t2 term, and `warmUp` more before the first block. */
  dataStepsSchema.extend({
    kind: z.literal('fista'),
    /** For a scan with little noise and a part missing, much of which a long run recovers. */
    quiet: overridesSchema,
    /** For an object far wider than the detector, whose shading converges slowly and oscillates sooner. */
    interior: overridesSchema,
  }),
]);
