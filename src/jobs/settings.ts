import { z } from 'zod';
import { FRAMES_OF_REFERENCE } from '../dicom/frame-of-reference';
import { partialScanSchema } from '../geometry/scan';
import { checkOptions } from '../reconstruct/options';
import { CORRECTIONS, ENGINE_CHOICES, FILTERS, METHODS } from '../reconstruct/types';
import { messageOf } from '../support/errors';
import { LIMITS } from '../support/limits';

/** A gateway receives, pulls and delivers. A worker reconstructs. */
export const ROLES = ['all', 'gateway', 'worker'] as const;

/** Names go into logs and metric labels. */
export const nameSchema = z
  .string()
  .regex(/^[\x21-\x7e]([\x20-\x7e]{0,62}[\x21-\x7e])?$/, 'must be 1 to 64 ASCII characters');
export const pathSchema = z.string().min(1);
export const secondsSchema = z.number().positive().max(604_800);

/** The options of a reconstruction that a profile or a request may set. */
export const tuningSchema = z
  .strictObject({
    model: nameSchema.optional(),
    filter: z.enum(FILTERS).optional(),
    tvWeight: z.number().optional(),
    tvIterations: z.number().optional(),
    skipCorrections: z.array(z.enum(CORRECTIONS)).optional(),
  })
  .superRefine((tuning, issues) => {
    try {
      checkOptions(tuning);
    } catch (error) {
      issues.addIssue(messageOf(error).replace(/^options: /, ''));
    }
  });

const profileSchema = z
  .strictObject({
    name: nameSchema,
    callingAeTitle: z
      .string()
      .trim()
      .regex(/^[\x20-\x7e]{1,16}$/, 'must be 1 to 16 ASCII characters')
      .optional(),
    // A name that differs unseen from the scanner's would never match, and the profile be passed over in silence.
    stationName: z
      .string()
      .normalize('NFKC')
      .trim()
      .regex(/^\P{C}{1,64}$/u, 'must be 1 to 64 visible characters')
      .optional(),
    scan: partialScanSchema.optional(),
    flatFieldFile: pathSchema.optional(),
    darkFieldFile: pathSchema.optional(),
    expectedViews: z.int().min(2).max(LIMITS.views).optional(),
    allowMissingViews: z.boolean().optional(),
    /** A folder that `shortarc calibrate` made. */
    calibration: pathSchema.optional(),
    /** RT Images of one patient that were taken within this time are one scan, whatever their series. */
    gatherSeconds: secondsSchema.optional(),
    method: z.enum(METHODS).optional(),
    options: tuningSchema.optional(),
    frameOfReference: z.enum(FRAMES_OF_REFERENCE).optional(),
    destinations: z.array(nameSchema).optional(),
    /** A result waits until somebody releases or rejects it. */
    hold: z.boolean().optional(),
    urgent: z.boolean().optional(),
    /** A result's error map, if it has one, goes to the destinations as a second series. */
    sendUncertainty: z.boolean().optional(),
  })
  .refine((profile) => (profile.callingAeTitle ?? profile.stationName) !== undefined, {
    error: 'give a callingAeTitle, a stationName or both',
  });

/** The part of the configuration that the jobs read. */
export const settingsSchema = z.strictObject({
  role: z.enum(ROLES).default('all'),
  method: z.enum(METHODS).default('network'),
  engine: z.enum(ENGINE_CHOICES).default('auto'),
  requireGpu: z.boolean().default(false),
  modelDirs: z.array(pathSchema).default([]),
  scan: partialScanSchema.optional(),
  frameOfReference: z.enum(FRAMES_OF_REFERENCE).default('new'),
  destinations: z.array(nameSchema).default([]),
  profiles: z.array(profileSchema).default([]),
  series: z
    .strictObject({
      quietSeconds: secondsSchema.default(60),
      incompleteSeconds: secondsSchema.default(3600),
    })
    .refine((series) => series.incompleteSeconds >= series.quietSeconds, {
      error: 'incompleteSeconds must be at least quietSeconds',
    })
    .prefault({}),
  delivery: z
    .strictObject({
      firstRetrySeconds: secondsSchema.default(2),
      longestRetrySeconds: secondsSchema.default(7200),
      giveUpHours: z.number().positive().default(168),
    })
    .prefault({}),
  limits: z
    .strictObject({
      queuedJobs: z.int().positive().default(500),
      /** By default, four fifths of `queuedJobs`. */
      queuedJobsPerSender: z.int().positive().optional(),
      /** By default, the limit of the container, or else the machine's memory. */
      memoryMiB: z.number().positive().optional(),
      diskReserveMiB: z.number().min(0).default(1024),
      jobSeconds: secondsSchema.default(7200),
      leaseSeconds: z.number().min(1).max(3600).default(30),
      drainSeconds: z.number().min(0).max(86_400).default(25),
    })
    .prefault({}),
  retention: z
    .strictObject({
      fileDays: z.number().positive().default(7),
      recordDays: z.number().positive().default(365),
    })
    .refine((retention) => retention.recordDays >= retention.fileDays, {
      error: 'recordDays must be at least fileDays',
    })
    .prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;
export type Tuning = z.output<typeof tuningSchema>;
export type Profile = Settings['profiles'][number];
