/** From a set of files to the ordered views of one scan. */
import { basename } from 'node:path';
import type { Flag } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { checkLimit, LIMITS } from '../support/limits';
import { named } from './encoding/dictionary';
import { type Instance, openInstance } from './encoding/instance';
import { haveSameBytes, isFolder, listFiles } from './files';
import type { Format, Reading, View } from './formats/format';
import { formatOf } from './formats/recognise';
import { headerOf, type InstanceHeader } from './header';
import { damaged, inFile, quoted, unsupported } from './refusals';

export interface Series {
  format: Format;
  /** By instance number, then by frame. */
  views: View[];
  /** One for each instance, in the same order. */
  headers: InstanceHeader[];
  flags: Flag[];
}

interface Member {
  instance: Instance;
  header: InstanceHeader;
  format: Format;
}

export async function gatherSeries(paths: string[], reading: Reading): Promise<Series> {
  const { members, conflicts } = await findMembers(paths);
  // The UID settles ties, so that the order in which files arrive never matters.
  members.sort(
    ({ header: a }, { header: b }) =>
      (a.instanceNumber ?? 0) - (b.instanceNumber ?? 0) || (a.sopInstanceUid < b.sopInstanceUid ? -1 : 1),
  );
  const headers = members.map(({ header }) => header);
  checkOneScan(headers, reading);
  const views = members.flatMap(({ instance, format }) => viewsOf(instance, format));
  if (new Set(views.map(({ pixels }) => `${pixels.rows} ${pixels.columns}`)).size > 1) {
    mixed('the views differ in Rows or Columns');
  }

  const flags: Flag[] = [];
  if (conflicts > 0) {
    const message = `${conflicts} file(s) repeat a SOP Instance UID with other content; the first of each was kept.`;
    flags.push({ code: 'conflicting-instance', message });
  }
  if (members.some(({ instance }) => isLossy(instance))) {
    flags.push({ code: 'lossy-input', message: 'The projections are, or may be, compressed with loss.' });
  }
  return { format: members[0].format, views, headers, flags };
}

export function viewsOf(instance: Instance, format: Pick<Format, 'pixelFormat' | 'framesOf'>): View[] {
  const { dataset } = instance;
  if (dataset.has('ConcatenationUID')) {
    unsupported(`the run is split over several instances, by ${named('ConcatenationUID')}: send it as one`);
  }
  const pixels = format.pixelFormat(instance);
  const groups = dataset.items('PerFrameFunctionalGroupsSequence').length;
  if (groups > 0 && groups !== pixels.frames) {
    damaged(`${named('PerFrameFunctionalGroupsSequence')} has ${groups} items for ${pixels.frames} frames`);
  }
  const frames = format.framesOf?.(dataset, pixels.frames);
  return Array.from({ length: pixels.frames }, (_, frame) => ({
    instance,
    pixels,
    frame,
    attributes: frames?.[frame] ?? dataset.forFrame(frame),
  }));
}

async function findMembers(paths: string[]): Promise<{ members: Member[]; conflicts: number }> {
  const members = new Map<string, Member>();
  const others: InstanceHeader[] = [];
  let conflicts = 0;
  for await (const instance of dicomFiles(paths)) {
    const header = await inFile(instance.path, () => headerOf(instance));
    const format = formatOf(instance.dataset);
    const [first] = members.values();
    const twin = members.get(header.sopInstanceUid);
    if (!format) others.push(header);
    else if (first && first.header.patient !== header.patient)
      mixed('the files are of more than one patient');
    else if (!twin) members.set(header.sopInstanceUid, { instance, header, format });
    else if (!(await haveSameBytes(twin.instance, instance))) conflicts++;
    checkLimit('views', members.size, LIMITS.views);
  }
  const seriesUids = new Set([...members.values()].map(({ header }) => header.seriesUid));
  if (others.some(({ seriesUid }) => seriesUid !== undefined && seriesUids.has(seriesUid))) {
    mixed(
      'a file of the series holds no projections: it may be truncated, or stripped of private attributes',
    );
  }
  if (members.size > 0) return { members: [...members.values()], conflicts };
  const other = others.at(0) ?? damaged('the input holds no DICOM file');
  return unsupported(
    other.ownOutput
      ? 'the input is a CT series that Shortarc wrote, not projections'
      : `the input holds no projections in a supported format: its SOP class is ${quoted(other.sopClassUid)}`,
  );
}

/** Litter in a folder is passed over, but not a file that was named, or that is named as DICOM. */
async function* dicomFiles(paths: string[]): AsyncGenerator<Instance> {
  for (const given of paths) {
    for (const path of isFolder(given) ? listFiles(given) : [given]) {
      const instance = await openInstance(path);
      if (instance) yield instance;
      else if (path === given)
        damaged(`${basename(path)}: the file is neither DICOM nor a single .npy array`);
      else if (/^[^.].*\.dcm$/i.test(basename(path)))
        damaged(`${basename(path)}: the file is empty or not DICOM`);
    }
  }
}

function checkOneScan(headers: InstanceHeader[], reading: Reading): void {
  if (headers.length === 1) return;
  const distinct = (key: keyof InstanceHeader): number => new Set(headers.map((header) => header[key])).size;
  if (distinct('format') > 1) mixed('the files are in more than one projection format');
  if (headers.some(({ frames }) => frames > 1)) {
    mixed(
      `there are ${headers.length} instances, and a multi-frame one is a whole run: give one run at a time`,
    );
  }
  if (headers[0].format === 'rt-image' && distinct('seriesUid') === headers.length) {
    // Treatment machines file each planar image as a series, or even a study, of its own.
    const study = distinct('studyUid') > 1 ? ', in the study of one of them' : '';
    reading.assume(`Each RT Image is a series of its own; they were taken as one scan${study}.`);
  } else if (distinct('studyUid') > 1 || distinct('seriesUid') > 1) {
    mixed(
      `the files are of ${distinct('seriesUid')} series in ${distinct('studyUid')} study(s): give one at a time`,
    );
  }
}

function isLossy({ syntax, dataset }: Instance): boolean {
  const stated = dataset.code('LossyImageCompression');
  return stated === '01' || syntax.lossy === 'always' || (syntax.lossy === 'either' && stated !== '00');
}

function mixed(cause: string): never {
  throw new ShortarcError('mixed-series', cause);
}
