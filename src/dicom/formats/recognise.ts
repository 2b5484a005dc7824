import type { Dataset } from '../encoding/dataset';
import { MANUFACTURER } from '../new-series';
import { SOP_CLASSES } from '../sop-classes';
import { CT_PD } from './ct-pd';
import { ENHANCED_XA } from './enhanced-xa';
import type { Format } from './format';
import { RT_IMAGE } from './rt-image';
import { SHORTARC } from './shortarc';
import { XA } from './xa';

const FORMATS = [XA, ENHANCED_XA, RT_IMAGE, SHORTARC, CT_PD];

/** By standard attributes, so that it holds after an archive has stripped private ones. */
export function isOwnOutput(dataset: Dataset): boolean {
  const isOurClass = [SOP_CLASSES.ct, SOP_CLASSES.secondaryCapture].some(
    (uid) => uid === dataset.text('SOPClassUID'),
  );
  return isOurClass && dataset.text('Manufacturer') === MANUFACTURER;
}

/** Undefined for an instance that holds no projections. */
export function formatOf(dataset: Dataset): Format | undefined {
  return isOwnOutput(dataset) ? undefined : FORMATS.find((format) => format.recognises(dataset));
}
