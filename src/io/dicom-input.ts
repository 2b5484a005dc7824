/** A DICOM series as an input of projections. */
import type { Description, Reading, View } from '../dicom/formats/format';
import { saturationOf } from '../dicom/formats/response';
import { tubeOf } from '../dicom/formats/tube';
import { identityOf } from '../dicom/identity';
import { areaOf, arrange, wholeWindow, type Window } from '../dicom/layout';
import { gatherSeries } from '../dicom/series';
import { checkWhole } from '../dicom/view-count';
import { eachViewOf, lastingPadding } from '../dicom/view-values';
import type { ProjectionInput } from './projection-input';

export async function openDicom(
  paths: string[],
  expectedViews: number | undefined,
  reading: Reading,
): Promise<ProjectionInput> {
  const { format, views, headers, flags } = await gatherSeries(paths, reading);
  const { rows, columns } = views[0].pixels;
  // What a format refuses comes first: the missing views of a helical scan are not worth fetching.
  const description = { window: wholeWindow(rows, columns), ...format.describe(views, reading) };
  checkWhole(headers, expectedViews, reading);
  const { scan, quantity, layout, window } = description;
  return {
    scan,
    quantity,
    layout,
    window,
    format: format.name,
    sources: format.sources,
    shape: [views.length, rows, columns],
    source: identityOf(views[0].instance.dataset),
    flags,
    detector: await detectorOf(views, description, reading),
    eachView: eachViewOf(views, description),
  };
}

async function detectorOf(
  views: View[],
  { quantity, layout, window, hidden, responses }: Description & { window: Window },
  reading: Reading,
): Promise<ProjectionInput['detector']> {
  const { exposures, kvp } = tubeOf(views, reading);
  // Line integrals have been divided by the tube's output already.
  if (quantity === 'lineIntegral') return { kvp };
  const padded = await lastingPadding(views);
  const stored = hidden && padded ? hidden.map((isHidden, i) => isHidden | padded[i]) : (hidden ?? padded);
  const unmeasured = stored && new Uint8Array(areaOf(window));
  if (stored && unmeasured) arrange(stored, views[0].pixels.columns, window, layout, unmeasured);
  return { unmeasured, saturation: saturationOf(views, responses), exposures, kvp };
}
