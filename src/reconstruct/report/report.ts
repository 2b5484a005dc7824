import { coverageOf } from '../../geometry/coverage';
import type { Field } from '../../geometry/field';
import { type Gantry, toDegrees } from '../../geometry/geometry';
import { LineCoverage } from '../../geometry/line-coverage';
import type { Orbit } from '../../geometry/orbit';
import type { Grid, Scan } from '../../geometry/scan';
import { forSample, quantile } from '../../support/statistics';
import { ASSUMED_WATER_PER_MM } from '../corrections/water';
import type { Problem } from '../prepare/problem';
import { type Flag, type Report, UNSURE_HU, type Volume } from '../types';
import { BODY_HU } from '../volume';

/** Water attenuates this much only below 19 keV, and diagnostic values per cm are all above it. */
const MOST_WATER_PER_MM = 0.1;
/** More than a CT image's 16 bits hold. */
const MOST_HU = 32767;

const rounded = (value: number): number => Number(value.toFixed(2));

export function arcReport(
  gantry: Gantry,
  field?: Field,
): Pick<Report, 'beam' | 'views' | 'arcDeg' | 'missingArcDeg' | 'missingDirectionDeg'> {
  const { arcDeg, directionDeg = 0 } = new LineCoverage(gantry, field).missing();
  const missingArcDeg = rounded(arcDeg);
  return {
    beam: gantry.beam,
    views: gantry.poses.length,
    arcDeg: rounded(coverageOf(gantry).arcDeg),
    missingArcDeg,
    ...(missingArcDeg > 0 && { missingDirectionDeg: rounded(directionDeg) % 180 }),
  };
}

export function gridAssumptions(
  scan: Scan,
  { frame }: Orbit,
  grid: Grid,
  { output, slices }: Problem,
): string[] {
  const unseen = output.size[2] - (slices[1] - slices[0]);
  return [
    !(scan.volume?.size && scan.volume.voxelMm) &&
      `The volume follows the field of view: ${grid.size.join(' x ')} voxels of ${grid.voxelMm.map((mm) => Number(mm.toPrecision(4))).join(' x ')} mm.`,
    frame.axes !== undefined &&
      `The orbit is tilted by ${toDegrees(Math.acos(frame.axes[2][2])).toFixed(1)} degrees. The volume was reconstructed in its plane, and resampled.`,
    unseen > 0 &&
      !frame.axes &&
      `${unseen} of the ${output.size[2]} slices lie beyond the detector and are written as air.`,
  ].filter((sentence) => sentence !== false);
}

export function valueFlags({ waterPerMm = ASSUMED_WATER_PER_MM }: Scan, { hu }: Volume): Flag[] {
  const message =
    (waterPerMm >= MOST_WATER_PER_MM && `waterPerMm is ${waterPerMm}, which looks like a value per cm`) ||
    (quantile(hu, 0.99) > MOST_HU &&
      `much of the volume is above ${MOST_HU} HU: check waterPerMm and the units`);
  return message ? [{ code: 'implausible-values', message }] : [];
}

/** Of the voxels that show the body, or that may hold it unseen. */
export function unsureShare({ hu }: Volume, { hu: deviationsHu }: Volume): number {
  let [body, unsure] = [0, 0];
  forSample(hu.length, (at) => {
    if (hu[at] + 2 * deviationsHu[at] <= BODY_HU) return;
    body++;
    unsure += Number(deviationsHu[at] > UNSURE_HU);
  });
  return body && unsure / body;
}
