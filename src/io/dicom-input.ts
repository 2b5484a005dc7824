/** A DICOM series as an input of projections. */
import type { Reading } from '../dicom/formats/format';
import { identityOf } from '../dicom/identity';
import { wholeWindow } from '../dicom/layout';
import { gatherSeries } from '../dicom/series';
import { checkWhole } from '../dicom/view-count';
import { readViews } from '../dicom/view-values';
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
  return {
    ...description,
    format: format.name,
    sources: format.sources,
    shape: [views.length, rows, columns],
    source: identityOf(views[0].instance.dataset),
    flags,
    readValues: () => readViews(views, description),
  };
}
