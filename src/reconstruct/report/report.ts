import { coverageOf, shortScanDeg } from '../../geometry/coverage';
import { wrapDeg } from '../../geometry/geometry';
import type { Scan } from '../../geometry/scan';
import { quantile } from '../../support/statistics';
import type { LineIntegrals } from '../corrections/line-integrals';
import type { Problem } from '../prepare/problem';
import type { Flag, Report, Volume } from '../types';

/** Water at about 65 keV. */
export const ASSUMED_WATER_PER_MM = 0.02;
/** Water attenuates this much only below 19 keV, and diagnostic values per cm are all above it. */
const MOST_WATER_PER_MM = 0.1;
/** More than a CT image's 16 bits hold. */
const MOST_HU = 32767;

const rounded = (value: number): number => Number(value.toFixed(2));

export function arcReport(
  scan: Scan,
): Pick<Report, 'beam' | 'views' | 'arcDeg' | 'missingArcDeg' | 'missingDirectionDeg'> {
  const { arcDeg, middleDeg, viewWidthsDeg } = coverageOf(scan.anglesDeg);
  const measuredDeg = viewWidthsDeg.reduce((sum, widthDeg) => sum + widthDeg);
  const missingArcDeg = rounded(Math.max(0, shortScanDeg(scan) - measuredDeg));
  return {
    beam: scan.beam,
    views: scan.anglesDeg.length,
    arcDeg: rounded(arcDeg),
    missingArcDeg,
    ...(missingArcDeg > 0 && { missingDirectionDeg: rounded(wrapDeg(middleDeg + 90) % 180) }),
  };
}

export function assumptionsOf(
  scan: Scan,
  { estimatedAir }: LineIntegrals,
  { output, slices }: Problem,
): string[] {
  const unseen = output.size[2] - (slices[1] - slices[0]);
  return [
    estimatedAir !== undefined &&
      `airIntensity was not given; it was estimated as ${Number(estimatedAir.toPrecision(5))} from the brightest samples.`,
    !scan.waterPerMm && `waterPerMm was not given; ${ASSUMED_WATER_PER_MM} was assumed.`,
    !(scan.volume?.size && scan.volume.voxelMm) &&
      `The volume follows the field of view: ${output.size.join(' x ')} voxels of ${output.voxelMm.map((mm) => Number(mm.toPrecision(4))).join(' x ')} mm.`,
    unseen > 0 && `${unseen} of the ${output.size[2]} slices lie beyond the detector and are written as air.`,
  ].filter((sentence) => sentence !== false);
}

export function valueFlags({ waterPerMm = ASSUMED_WATER_PER_MM }: Scan, { hu }: Volume): Flag[] {
  const message =
    (waterPerMm >= MOST_WATER_PER_MM && `waterPerMm is ${waterPerMm}, which looks like a value per cm`) ||
    (quantile(hu, 0.99) > MOST_HU &&
      `much of the volume is above ${MOST_HU} HU: check waterPerMm and the units`);
  return message ? [{ code: 'implausible-values', message }] : [];
}
