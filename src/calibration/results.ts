/** What a calibration says of itself, on its page and in the terminal. */
import type { Calibration } from '../reconstruct/corrections/calibration-folder';
import type { Cylinder } from './cylinder';
import { WATER_LIMITS_HU, type WaterReading } from './water-check';

export interface WaterResult extends Cylinder {
  /** The root mean square of what the model leaves of its line integrals. */
  misfit: number;
  before: WaterReading;
  after: WaterReading;
}

/** Diameters closer than this ratio tell no more than one does. */
const DISTINCT = 1.2;

export function failuresOf({ diameterMm, after: { meanHu, uniformityHu } }: WaterResult): string[] {
  const { mean, uniformity } = WATER_LIMITS_HU;
  return [
    !(Math.abs(meanHu) <= mean) &&
      `${diameterMm} mm of water reads ${meanHu.toFixed(0)} HU, and the limit is ${mean}`,
    !(uniformityHu <= uniformity) &&
      `${diameterMm} mm of water is uneven by ${uniformityHu.toFixed(0)} HU, and the limit is ${uniformity}`,
  ].filter((failure) => failure !== false);
}

export function lacksOf({ sag, lag, kvp }: Calibration, water: readonly WaterResult[]): string[] {
  const diameters = water.map(({ diameterMm }) => diameterMm);
  return [
    water.length === 0 &&
      'No water was scanned, so this calibration is partial: scatter and beam hardening are not corrected, and the values are not true HU.',
    water.length > 0 &&
      Math.max(...diameters) < DISTINCT * Math.min(...diameters) &&
      'Water of one size alone was scanned, so scatter is told from beam hardening less surely.',
    !sag && 'No ball was scanned, so the geometry is taken as described: offset and sag are not corrected.',
    !lag && 'No coefficients of lag were given, so it is not corrected.',
    kvp === undefined && "The voltage is not known, so a scan's is not checked.",
  ].filter((sentence) => sentence !== false);
}

export function waterTable(water: readonly WaterResult[]): string[][] {
  const whole = (value: number): string => String(Math.round(value));
  return [
    [
      'Water, mm',
      'Mean before, HU',
      `After (limit ${WATER_LIMITS_HU.mean})`,
      'Uniformity before, HU',
      `After (limit ${WATER_LIMITS_HU.uniformity})`,
      'Result',
    ],
    ...water.map((result) => [
      String(result.diameterMm),
      ...[
        result.before.meanHu,
        result.after.meanHu,
        result.before.uniformityHu,
        result.after.uniformityHu,
      ].map(whole),
      failuresOf(result).length ? 'FAILED' : 'passed',
    ]),
  ];
}
