import { orbitOf } from '../../geometry/orbit';
import { refuseScan } from '../../geometry/refusal';
import type { Scan } from '../../geometry/scan';
import { gridInOrbit, outputGrid } from './output-grid';

/** A little over a whole turn in radians. No method can use so short an arc in degrees. */
const MOST_RADIANS = 6.5;

/** Refuses, before any pixel is read, a scan that is well formed but cannot be meant as it stands. */
export function checkReconstructable(scan: Scan): void {
  const spanDeg = Math.max(...scan.anglesDeg) - Math.min(...scan.anglesDeg);
  if (!scan.projectionMatrices && spanDeg <= MOST_RADIANS) {
    refuseScan(`anglesDeg spans only ${Number(spanDeg.toPrecision(3))} degrees: are these radians?`);
  }
  const orbit = orbitOf(scan);
  gridInOrbit(outputGrid(scan, orbit), orbit);
}
