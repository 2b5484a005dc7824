/** The field of view: the cylinder about the axis that a scan is reconstructed in. */
import { edgeRays, type Gantry } from './geometry';

/** A detector whose sides differ by more than this is a deliberate half fan. */
const HALF_FAN_RATIO = 1.25;
/** Sides that differ by less than this leave too thin a ring between them to weight smoothly. */
const CENTRED_RATIO = 1.05;

export interface Field {
  radiusMm: number;
  /** How far the detector reaches from the axis on its two sides. */
  shortMm: number;
  longMm: number;
  /** 1 if the last column is on the long side, and else -1. */
  longSign: number;
}

/** The field reaches the detector's long side for a half fan, or when the object `overhangs` the short side. */
export function fieldOf(gantry: Gantry, overhangs = false): Field {
  const [first, last] = edgeRays(gantry).map(({ offAxisMm }) => offAxisMm);
  const [shortMm, longMm] = [Math.min(-first, last), Math.max(-first, last)];
  const isWide = longMm > (overhangs ? CENTRED_RATIO : HALF_FAN_RATIO) * shortMm;
  return { radiusMm: isWide ? longMm : shortMm, shortMm, longMm, longSign: last >= -first ? 1 : -1 };
}

/** Whether part of the field is seen from one side only. */
export const isLopsided = ({ radiusMm, shortMm }: Field): boolean => radiusMm > shortMm;

export const isHalfFan = (gantry: Gantry): boolean => isLopsided(fieldOf(gantry));

export const fieldRadiusMm = (gantry: Gantry): number => fieldOf(gantry).radiusMm;
