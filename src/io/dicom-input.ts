/** A DICOM series as an input of projections. */
import type { Description, Reading, View } from '../dicom/formats/format';
import { saturationOf } from '../dicom/formats/response';
import { tubeOf } from '../dicom/formats/tube';
import { scanIdentityOf } from '../dicom/identity';
import { areaOf, arrange, wholeWindow, type Window } from '../dicom/layout';
import { gatherSeries } from '../dicom/series';
import { checkWhole, keptViews } from '../dicom/view-count';
import { eachViewOf, lastingPadding } from '../dicom/view-values';
import { withViews } from '../geometry/scan-edits';
import type { ProjectionInput } from './projection-input';

export async function openDicom(
  paths: string[],
  expectedViews: number | undefined,
  reading: Reading,
): Promise<ProjectionInput> {
  const series = await gatherSeries(paths, reading);
  const { format, views } = series;
  const { rows, columns } = views[0].pixels;
  const kept = keptViews(series, reading);
  const ofKept = { ...reading, given: kept ? withViews(reading.given, kept) : reading.given };
  // What a format refuses comes first: the missing views of a helical scan are not worth fetching.
  const description = { window: wholeWindow(rows, columns), ...format.describe(views, ofKept) };
  const flags = [...series.flags, ...checkWhole(series, expectedViews, reading)];
  const detector = await detectorOf(views, description, reading);
  const { scan, quantity, layout, window } = description;
  return {
    scan,
    quantity,
    layout,
    window,
    format: format.name,
    sources: format.sources,
    shape: [views.length, rows, columns],
    source: scanIdentityOf(views, detector?.kvp, reading),
    flags,
    detector,
    keptViews: kept,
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
