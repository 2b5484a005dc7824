import { z } from 'zod';
import { partialScanSchema } from '../geometry/scan';
import { rangeSchema } from '../reconstruct/models/range';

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

export type Mix = z.output<typeof mixSchema>;
