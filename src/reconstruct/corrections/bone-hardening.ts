/**
 * Beam hardening by bone (Joseph and Spital, J Comput Assist Tomogr 2(1), 1978). Bone is found in a first
 * reconstruction, and each ray loses what its bone read too much when it was taken for water.
 */
import { mean } from '../../support/statistics';
import { coarseBody, viewsInOrbit } from './physics/coarse-body';
import type { CoarseScan } from './physics/coarse-scan';
import { BONE_IN_WATERS, boneShare, REFERENCE_WATER_PER_MM } from './physics/materials';
import { FALL_STEP } from './physics/spectrum';
import { pathsThrough } from './physics/transport';
import type { WaterHardening } from './water-hardening';

const TYPICAL_BONE_MM = 10;
const NEGLIGIBLE_BONE_MM = 0.1;

/** `lines` are corrected for scatter and for water. It gives what is still too much in each. */
export function boneExcess(
  coarse: CoarseScan,
  lines: Float32Array,
  fall: Float32Array,
  water: WaterHardening,
): Float32Array {
  const excessOf = (at: number, boneMm: number): number => {
    const level = Math.round(fall[at % fall.length] / FALL_STEP);
    const waterMm = Math.max(0, lines[at] / REFERENCE_WATER_PER_MM - BONE_IN_WATERS * boneMm);
    const read = water.straightened(water.spectra[level].lineIntegral(waterMm, boneMm), level);
    return read - REFERENCE_WATER_PER_MM * (waterMm + BONE_IN_WATERS * boneMm);
  };
  // How dense pure bone looks depends on how hard the beam is behind this body.
  const longest = lines.reduce((most, line) => Math.max(most, line), 0);
  const deep: number[] = [];
  for (let at = 0; at < lines.length; at += 101)
    if (lines[at] > longest / 2) deep.push(excessOf(at, TYPICAL_BONE_MM));
  if (!deep.length) return new Float32Array(lines.length);
  const boneInWaters = BONE_IN_WATERS + mean(deep) / (REFERENCE_WATER_PER_MM * TYPICAL_BONE_MM);

  const body = coarseBody(coarse, lines, 1);
  const bone = { ...body, values: body.values.map((waters) => boneShare(waters, boneInWaters)) };
  return pathsThrough(bone, viewsInOrbit(coarse), coarse.scan.detector).map((boneMm, at) =>
    boneMm > NEGLIGIBLE_BONE_MM ? excessOf(at, boneMm) : 0,
  );
}
