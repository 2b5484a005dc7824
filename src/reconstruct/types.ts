import type { EngineChoice } from '../engines/select';
import type { Beam, Grid, Scan } from '../geometry/scan';

export const METHODS = ['network', 'tv', 'analytic'] as const;
export type Method = (typeof METHODS)[number];

/** FBP's filters, from the sharpest to the smoothest. */
export const FILTERS = ['ramp', 'shepp-logan', 'cosine', 'hann'] as const;
export type Filter = (typeof FILTERS)[number];

export { ENGINE_CHOICES, type EngineChoice } from '../engines/select';

/** One whole scan, whatever format it came in. */
export interface Acquisition {
  scan: Scan;
  /** `[views, rows, columns]`. */
  values: Float32Array;
  /** Intensities are linear in the X-ray fluence. */
  quantity: 'intensity' | 'lineIntegral';
  /** Intensity with no object, `[rows, columns]`. It takes the place of `scan.airIntensity`. */
  flatField?: Float32Array;
  /** Intensity with no beam, `[rows, columns]`. */
  darkField?: Float32Array;
  /** 1 for each pixel that is known not to measure, such as one behind a shutter, `[rows, columns]`. */
  unmeasured?: Uint8Array;
  /** The intensity at which the detector clips. */
  saturation?: number;
  /** The tube's output in each view, in any one unit. `scan.relativeExposure` takes its place. */
  exposures?: number[];
  /** The tube's voltage. */
  kvp?: number;
  /**
   * The detector's afterglow, as a sum of decays: each traps `share` of a frame's signal, and lets it go over the next
   * frames at `ratePerFrame` (what is held falls by exp(-ratePerFrame) each frame). The shares add up to less than 1.
   */
  lag?: { share: number; ratePerFrame: number }[];
  /** One sentence for each value that the reader had to assume. */
  assumptions?: string[];
  flags?: Flag[];
}

/**
 * Hands each view, `[rows, columns]`, to `take` in order. The array is only lent for that call, and must not be
 * changed. It may be called again for another pass.
 */
export type EachView = (take: (view: Float32Array, index: number) => void) => Promise<void>;

/** A scan that is read view by view, so that it is never in memory whole. */
export interface StreamedAcquisition extends Omit<Acquisition, 'values'> {
  eachView: EachView;
}

/** A reason to doubt a result. `code` is safe as a metric label. */
export interface Flag {
  code:
    | 'poor-fit'
    | 'missing-views'
    | 'lossy-input'
    | 'implausible-values'
    | 'conflicting-instance'
    | 'insufficient-data';
  message: string;
}

/** In the order in which they are applied. */
export const CORRECTIONS = ['lag', 'mask', 'exposure', 'rings', 'sag', 'scatter', 'hardening'] as const;
export type CorrectionName = (typeof CORRECTIONS)[number];

export interface Correction {
  name: CorrectionName;
  /** How much it changed, in `unit`. */
  size: number;
  unit: string;
  message: string;
}

/** Root mean squares, as shares of that of the measured line integrals. */
export interface Fit {
  /** The volume's projections less the measured ones. */
  relativeResidual: number;
  /** The estimated noise. */
  relativeNoise: number;
  /** The part of the residual that is too coherent to be noise. */
  unexplained: number;
}

export interface Volume extends Grid {
  /** `[z, y, x]`, each axis ascending. */
  hu: Float32Array;
}

/** A voxel whose expected error is larger than this could be taken for another soft tissue. */
export const UNSURE_HU = 50;

/** How a volume was made and how far to trust it. Plain JSON, free of patient data. */
export interface Report {
  method: Method;
  /** The model's name, for the network. */
  model?: string;
  engine: 'cpu' | 'tensorflow';
  beam: Beam;
  views: number;
  /** From the first view to the last. */
  arcDeg: number;
  /** How much more arc it would take to measure every line in the field of view. */
  missingArcDeg: number;
  /** The angle in the middle of the directions that were not measured; absent when none is missing. */
  missingDirectionDeg?: number;
  /** The object is wider than the detector. */
  truncated: boolean;
  /**
   * False when air or water was estimated or assumed, or when a calibration was partial, missed its limits or had a
   * correction turned off. The values are then not true HU.
   */
  calibrated: boolean;
  /** The calibration that was used. `createdAt` is in ISO 8601. */
  calibration?: { id: string; createdAt: string };
  fit?: Fit;
  /** The share of the body whose expected error is over `UNSURE_HU`, if the model gives one. */
  unsureShare?: number;
  /** Samples that were clipped or out of range. */
  samples: { nonPositive: number; aboveAir: number };
  /** What was done to the projections, in order. A report from before these were listed has none. */
  corrections?: Correction[];
  assumptions: string[];
  flags: Flag[];
  seconds: number;
}

export interface Reconstruction {
  volume: Volume;
  /** See `withAnalytic`. */
  analytic?: Volume;
  /** Each voxel's expected error, as a standard deviation in HU, from a model that has one. See `withUncertainty`. */
  uncertainty?: Volume;
  report: Report;
}

export interface ReconstructOptions {
  /** Defaults to `network`. */
  method?: Method;
  /** Defaults to `auto`. */
  engine?: EngineChoice;
  /** A job that does not fit the card then fails, where it would otherwise run on the processor. */
  requireGpu?: boolean;
  /** Folders that hold model folders, searched before the shipped models. */
  modelDirs?: string[];
  /** The network's model, by name. Defaults to the first that was trained for the scan. */
  model?: string;
  /** Of the `analytic` method. Defaults to `ramp`. */
  filter?: Filter;
  /** Of the `tv` method: a multiple of the weight that follows from the noise. Defaults to 1. */
  tvWeight?: number;
  /** Of the `tv` method. Defaults to 200. */
  tvIterations?: number;
  /** A folder that `shortarc calibrate` wrote for this scanner and protocol. */
  calibration?: string;
  /** Corrections that are turned off. */
  skipCorrections?: CorrectionName[];
  /** Beside the result of another method, also give the volume that `analytic` would. */
  withAnalytic?: boolean;
  /** Unless `model` names one, pass over the models that give no `uncertainty`. */
  withUncertainty?: boolean;
  /** Called with the share of the work that is done, from 0 to 1. */
  onProgress?: (fraction: number) => void;
}
