/** The scans of the fault run, in every way that a peer sends them, and the pixels that each must become. */
import { createHash } from 'node:crypto';
import { readProjections } from '../../../src/io/projections';
import { reconstruct } from '../../../src/reconstruct/reconstruct';
import { elementsOf, uid } from '../../support/instances';
import { CALIBRATION, countsOf, makeScan, VIEWS } from '../../support/pushed-scans';

const EXPOSURES = 7;
const SECONDARY_CAPTURE = '1.2.840.10008.5.1.4.1.1.7';
export const KINDS = [
  'run',
  'views',
  'sent twice',
  'no count',
  'whole study',
  'repeat',
  'second acquisition',
  'export again',
  'rt images',
] as const;

export interface FaultScan {
  kind: (typeof KINDS)[number];
  patientId: string;
  studyUids: string[];
  /** Each is sent once the one before has been acknowledged. */
  transfers: string[][];
  /** One for each series that must come of it. */
  exposures: number[];
}

export async function faultScan(index: number, kind: FaultScan['kind']): Promise<FaultScan> {
  const [exposure, other] = [index % EXPOSURES, (index + 3) % EXPOSURES];
  const counted = kind !== 'no count' && kind !== 'rt images';
  const acquisition = kind === 'second acquisition' ? { AcquisitionNumber: 1 } : {};
  const scan = makeScan(
    { PatientID: `P${index}`, ...acquisition, ...(counted && { ImagesInAcquisition: VIEWS }) },
    exposure,
  );
  const anew =
    (changes = {}) =>
    () => ({ SOPInstanceUID: uid(), ...changes });
  const ways: Record<FaultScan['kind'], () => Promise<[string[][], number[]?]>> = {
    run: async () => [[[await scan.run()]]],
    views: async () => [[await scan.views()]],
    'no count': async () => [[await scan.views()]],
    'rt images': async () => [[await scan.rtImages()]],
    'sent twice': async () => [await scan.views().then((views) => [views, views])],
    'whole study': async () => {
      const capture = { SOPClassUID: SECONDARY_CAPTURE, SOPInstanceUID: uid(), SeriesInstanceUID: uid() };
      return [[[await scan.view(0, capture), await scan.run()]]];
    },
    repeat: async () => [[[await scan.run()], [await scan.run({ PixelData: countsOf(other) })]], [other]],
    'second acquisition': async () => [
      [await scan.views(), await scan.repeat(other, anew({ AcquisitionNumber: 2 }))],
      [other],
    ],
    'export again': async () => [[[await scan.run()], [await scan.run(anew()())]], [exposure]],
  };
  const [transfers, more = []] = await ways[kind]();
  const studyUids =
    kind === 'rt images' ? transfers[0].map((path) => elementsOf(path).StudyInstanceUID) : [scan.studyUid];
  return { kind, patientId: `P${index}`, studyUids, transfers, exposures: [exposure, ...more] };
}

const digestOf = (parts: Uint8Array[]) => createHash('sha256').update(Buffer.concat(parts)).digest('hex');

/** From the digest of a series' pixels to its exposure. Nothing of the service is used but the reading of files. */
export async function rightSeries(choices: { isRt: boolean; options: object }[]) {
  const exposures = new Map<string, number>();
  for (let exposure = 0; exposure < EXPOSURES; exposure++) {
    for (const { isRt, options } of choices) {
      const scan = makeScan({}, exposure);
      const { acquisition } = await readProjections(isRt ? await scan.rtImages() : [await scan.run()], {
        scan: CALIBRATION,
      });
      const { volume } = await reconstruct(acquisition, { engine: 'cpu', ...options });
      exposures.set(
        digestOf([new Uint8Array(Int16Array.from(volume.hu, (hu) => Math.floor(hu + 0.5)).buffer)]),
        exposure,
      );
    }
  }
  return exposures;
}

/** For each patient, the digest of each series among the files. */
export function seriesIn(paths: string[]) {
  const series = new Map<string, { patientId: string; slices: Uint8Array[] }>();
  for (const path of paths) {
    const { SeriesInstanceUID, PatientID, InstanceNumber, PixelData } = elementsOf(path);
    const own = series.get(SeriesInstanceUID) ?? { patientId: PatientID, slices: [] };
    series.set(SeriesInstanceUID, own);
    expect([PatientID, own.slices[InstanceNumber - 1]]).toEqual([own.patientId, undefined]);
    own.slices[InstanceNumber - 1] = new Uint8Array(PixelData[0]);
  }
  const digests: Record<string, string[]> = {};
  for (const { patientId, slices } of series.values())
    (digests[patientId] ??= []).push(digestOf(slices.filter(Boolean)));
  return digests;
}
