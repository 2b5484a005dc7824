/** A volume's expected error as a series of its own. It is no CT Image, so that nothing takes its values for densities. */
import { type Report, UNSURE_HU, type Volume } from '../reconstruct/types';
import { DISCLAIMER } from '../support/product';
import { SERIES_NUMBER, writeSlices, type WrittenSeries } from './ct-writer';
import { uidFrom } from './encoding/encoder';
import type { SourceIdentity } from './identity';
import type { SeriesStamp } from './new-series';
import { SOP_CLASSES } from './sop-classes';

export function errorMapSeed(volumeSeed: string): string {
  return `${volumeSeed} error map`;
}

/** `stamp` is that of the CT series, with which it shares its study and its frame of reference. */
export function writeErrorMap(
  uncertainty: Volume,
  report: Report,
  source: SourceIdentity | undefined,
  folder: string,
  stamp: SeriesStamp,
): Promise<WrittenSeries> {
  const meaning =
    `${DISCLAIMER}. This is not a CT image. Each pixel is the expected error, as a standard deviation in HU, ` +
    `of the same voxel of the CT series ${uidFrom(stamp.seed, 'series')}.`;
  return writeSlices(uncertainty, report, source, folder, stamp, {
    prefix: 'ERR',
    seed: errorMapSeed(stamp.seed),
    attributes: {
      SOPClassUID: SOP_CLASSES.secondaryCapture,
      Modality: 'OT',
      ConversionType: 'WSD',
      ImageType: 'DERIVED\\SECONDARY\\ERROR_MAP',
      SeriesNumber: SERIES_NUMBER + 1,
      SeriesDescription: 'Shortarc ERROR MAP, not a CT image: expected error of the CT',
      DerivationDescription: meaning,
      ImageComments: meaning,
      PatientOrientation: 'L\\P',
      RescaleType: 'US',
      WindowCenter: UNSURE_HU,
      WindowWidth: 2 * UNSURE_HU,
    },
  });
}
