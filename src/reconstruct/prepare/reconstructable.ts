import { orbitOf } from '../../geometry/orbit';
import { refuseScan } from '../../geometry/refusal';
import type { Scan } from '../../geometry/scan';
import { gridInOrbit, outputGrid } from './output-grid';

/** A little over a whole turn in radians. No method can use so short an arc in degrees. */
const MOST_RADIANS = 6.5;
/** Far below water's attenuation of any X-rays. Paths in units of water grow without bound as this falls. */
const LEAST_WATER_PER_MM = 1e-5;

/** Refuses, before any pixel is read, a scan that is well formed but cannot be meant as it stands. */
export function checkReconstructable(scan: Scan): void {
  const spanDeg = Math.max(...scan.anglesDeg) - Math.min(...scan.anglesDeg);
  if (!scan.projectionMatrices && spanDeg <= MOST_RADIANS) {
    refuseScan(`anglesDeg spans only ${Number(spanDeg.toPrecision(3))} degrees: are these radians?`);
  }
  if (scan.waterPerMm !== undefined && scan.waterPerMm < LEAST_WATER_PER_MM)
    refuseScan(`waterPerMm is ${scan.waterPerMm}, but water attenuates by about 0.02 per mm`);
  const orbit = orbitOf(scan);
  gridInOrbit(outputGrid(scan, orbit), orbit);
}
