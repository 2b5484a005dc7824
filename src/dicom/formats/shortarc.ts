/** Shortarc's own form: a Raw Data instance that holds a scan description and float32 line integrals. */
import { refuseScan } from '../../geometry/refusal';
import { parseScan, type PartialScan, type Scan } from '../../geometry/scan';
import { parseJson } from '../../support/json-file';
import type { Dataset } from '../encoding/dataset';
import { named } from '../encoding/dictionary';
import { floatFormat } from '../encoding/pixel-format';
import { AS_STORED } from '../layout';
import { damaged, unsupported } from '../refusals';
import type { Format } from './format';

export const FORMAT_VERSION = 1;

export const SHORTARC: Format = {
  name: 'shortarc',
  recognises: (dataset) => dataset.has('ShortarcFormatVersion'),
  pixelFormat({ dataset, bulk }) {
    const { anglesDeg, detector } = scanOf(dataset);
    if (bulk?.keyword !== 'ShortarcLineIntegrals') {
      damaged(`the file is truncated or was stripped: ${named('ShortarcLineIntegrals')} is missing`);
    }
    return floatFormat(anglesDeg.length, detector.rows, detector.columns);
  },
  sources: {},
  describe: (views, { given }) => ({
    scan: overridable(scanOf(views[0].attributes), given),
    quantity: 'lineIntegral',
    layout: AS_STORED,
    responses: views.map(() => () => {}),
  }),
};

/** Stored matrices would win over a given angle, distance or offset without a word. */
function overridable(scan: Scan, given: PartialScan): Scan {
  const { anglesDeg, sourceToAxisMm, sourceToDetectorMm, detector } = given;
  const circle =
    anglesDeg ?? sourceToAxisMm ?? sourceToDetectorMm ?? detector?.columnOffsetMm ?? detector?.rowOffsetMm;
  if (scan.projectionMatrices && !given.projectionMatrices && circle !== undefined)
    refuseScan(
      'the file holds projectionMatrices, which angles, distances and offsets cannot change: give other matrices',
    );
  return scan;
}

function scanOf(dataset: Dataset): Scan {
  const version = dataset.number('ShortarcFormatVersion');
  if (version !== FORMAT_VERSION) {
    unsupported(
      `${named('ShortarcFormatVersion')} is ${version}; this release reads version ${FORMAT_VERSION}`,
    );
  }
  const subject = named('ShortarcScanDescription');
  const text = dataset.text('ShortarcScanDescription') ?? damaged(`${subject} is missing`);
  return parseScan(parseJson(Buffer.from(text, 'latin1'), subject));
}
