/** Refuses projections that no detector could have measured. */
import { refuseInput } from '../../../support/errors';
import type { Acquisition, StreamedAcquisition } from '../../types';

/** No detector sees through more than this; larger values are counts or HU that were taken for line integrals. */
const LARGEST_LINE_INTEGRAL = 100;

export function checkSizes(acquisition: Acquisition | StreamedAcquisition): void {
  const { scan, flatField, darkField, unmeasured, exposures } = acquisition;
  const { rows, columns } = scan.detector;
  const views = scan.anglesDeg.length;
  if ('values' in acquisition && acquisition.values.length !== views * rows * columns) {
    refuseInput(
      `the projections hold ${acquisition.values.length} values, not ${views} views of ${rows} x ${columns}`,
    );
  }
  if ([flatField, darkField].some((field) => field && field.length !== rows * columns))
    refuseInput(`a flat or dark field is not ${rows} x ${columns} pixels`);
  if (unmeasured && unmeasured.length !== rows * columns)
    refuseInput(`the map of unmeasured pixels is not ${rows} x ${columns} pixels`);
  if (exposures && exposures.length !== views)
    refuseInput(`there are ${exposures.length} exposures for ${views} views`);
}

export const largestValue = (quantity: Acquisition['quantity']): number =>
  quantity === 'lineIntegral' ? LARGEST_LINE_INTEGRAL : Number.MAX_VALUE;

/** Refuses the first value of a view that is not within `largest` of zero. */
export function refuseView(view: Float32Array, index: number, columns: number, largest: number): never {
  const at = view.findIndex((value) => !(Math.abs(value) <= largest));
  const place = `view ${index}, row ${Math.floor(at / columns)}, column ${at % columns}`;
  refuseInput(
    Number.isFinite(view[at])
      ? `${view[at]} at ${place} is too large for a line integral: if these are counts, set quantity to "intensity"`
      : `the projections are not finite (${view[at]}) at ${place}`,
  );
}
