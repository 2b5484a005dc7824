/** The description of a simulated flat-panel scanner, and the faults that follow from its seed. */
import { z } from 'zod';
import { toRadians } from '../geometry/geometry';
import type { Scan } from '../geometry/scan';
import { kvpSchema, lagSchema } from '../reconstruct/corrections/calibration-folder';
import { withShadowsMoved } from '../reconstruct/corrections/sag';
import { Random } from '../support/random';
import { validate } from '../support/validate';

const share = z.number().min(0).max(0.2);

const scannerSchema = z.strictObject({
  kvp: kvpSchema,
  /** Where the beam is brightest. */
  filterMmAl: z.number().min(0.5).max(60).default(6),
  /** Added at the edge of the field, and growing as the square of the distance from the axis. */
  bowtieMmAl: z.number().min(0).max(60).default(0),
  scatter: z.boolean().default(true),
  /** Of the anti-scatter grid, or 0 for none. */
  gridRatio: z.number().min(0).max(30).default(0),
  /** In a pixel, through air, where the beam is brightest. */
  photons: z.number().positive().default(2e5),
  /** How the pixels' gains differ, and how they change between the commissioning and a patient's scan. */
  gainSpread: share.default(0.02),
  gainDrift: share.default(0),
  /** Half of these die after the commissioning. */
  deadShare: share.default(0),
  /** Each view's unrecorded change in output. */
  pulseJitter: share.default(0),
  /** How far the panel moves as the gantry turns. */
  sagMm: z.number().min(0).max(20).default(0),
  lag: lagSchema.optional(),
  seed: z.int().min(0).default(0),
});

export type Scanner = z.output<typeof scannerSchema>;
export type ScannerDescription = z.input<typeof scannerSchema>;

export const parseScanner = (value: unknown): Scanner =>
  validate(scannerSchema, value, 'invalid-option', 'scanner description');

/** The geometry that the scanner really has, where `scan` is what it is said to have. */
export function trueScanOf({ sagMm, seed }: Scanner, scan: Scan): Scan {
  if (!sagMm) return scan;
  const phase = new Random(seed, 0).uniform(0, 2 * Math.PI);
  const shifts = scan.anglesDeg.map(toRadians).map((angle) => ({
    acrossMm: sagMm * Math.sin(angle + phase),
    downMm: (sagMm / 2) * Math.cos(angle - phase),
  }));
  return withShadowsMoved(scan, shifts);
}

const [AIR_COUNTS, DARK_COUNTS, DARK_SPREAD, READ_NOISE, MOST_COUNTS] = [45_000, 300, 20, 1.5, 65_535];

/**
 * Turns signals, as shares of the brightest air, into the panel's counts, in place. `isLater` gives the panel as it is
 * some time after its commissioning.
 */
export function readOut(
  scanner: Scanner,
  scan: Scan,
  signals: Float32Array,
  isLater: boolean,
  noise: Random,
): void {
  const { photons, gainSpread, gainDrift, deadShare, pulseJitter, lag = [], seed } = scanner;
  const area = scan.detector.rows * scan.detector.columns;
  const panel = new Random(seed, 1);
  const dark = new Float32Array(area).map(() => DARK_COUNTS + DARK_SPREAD * panel.normal());
  const gains = new Float32Array(area).map(() => {
    const [gain, drift, luck] = [
      1 + gainSpread * panel.normal(),
      1 + gainDrift * panel.normal(),
      panel.uniform(),
    ];
    return luck < (isLater ? deadShare : deadShare / 2) ? 0 : AIR_COUNTS * gain * (isLater ? drift : 1);
  });
  const traps = lag.map(({ share, ratePerFrame }) => ({
    share,
    kept: Math.exp(-ratePerFrame),
    held: new Float32Array(area),
  }));
  for (let view = 0; view * area < signals.length; view++) {
    const output = (scan.relativeExposure?.[view] ?? 1) * (1 + pulseJitter * noise.normal());
    for (let pixel = 0, at = view * area; pixel < area; pixel++, at++) {
      const detected = (gains[pixel] * noise.poisson(photons * output * signals[at])) / photons;
      let read = detected;
      for (const { share, kept, held } of traps) {
        read += (1 - kept) * held[pixel] - share * detected;
        held[pixel] = kept * held[pixel] + share * detected;
      }
      signals[at] = Math.round(
        Math.min(MOST_COUNTS, Math.max(0, dark[pixel] + read + READ_NOISE * noise.normal())),
      );
    }
  }
}
