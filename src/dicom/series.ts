/** From a set of files to the ordered views of one scan. */
import { basename } from 'node:path';
import { toDegrees } from '../geometry/geometry';
import type { Flag } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { checkLimit, LIMITS } from '../support/limits';
import { named } from './encoding/dictionary';
import { surplusBytes } from './encoding/frames';
import { type Instance, openInstance } from './encoding/instance';
import { haveSameBytes, isFolder, isLitter, listFiles } from './files';
import type { Format, Reading, View } from './formats/format';
import { formatOf } from './formats/recognise';
import { headerOf, type InstanceHeader } from './header';
import { damaged, inFile, quoted, unsupported } from './refusals';
import { inSweepOrder } from './view-order';

export interface Series {
  format: Format;
  /** By instance number, then by frame. */
  views: View[];
  /** One for each instance, in the same order. */
  headers: InstanceHeader[];
  /** False when nothing but their UIDs orders the views. */
  isOrdered: boolean;
  flags: Flag[];
}

interface Member {
  instance: Instance;
  header: InstanceHeader;
  format: Format;
}

export async function gatherSeries(paths: string[], reading: Reading): Promise<Series> {
  const { members: found, conflicts } = await findMembers(paths, reading);
  // The UID settles ties, so that the order in which files arrive never matters.
  found.sort(
    ({ header: a }, { header: b }) =>
      (a.instanceNumber ?? 0) - (b.instanceNumber ?? 0) || (a.sopInstanceUid < b.sopInstanceUid ? -1 : 1),
  );
  checkOneScan(
    found.map(({ header }) => header),
    reading,
  );
  const numbers = new Set(found.map(({ header }) => header.instanceNumber));
  const isOrdered = found.length === 1 || numbers.size > 1;
  const isNumbered = numbers.size === found.length && !numbers.has(undefined);
  const members = numbers.size === 1 || isNumbered ? found : byAngle(found, reading);
  const headers = members.map(({ header }) => header);
  const views = members.flatMap(({ instance, format }) => viewsOf(instance, format));
  if (new Set(views.map(({ pixels }) => `${pixels.rows} ${pixels.columns}`)).size > 1) {
    mixed('the views differ in Rows or Columns');
  }

  if (views.some(({ instance, pixels }) => surplusBytes(instance, pixels) > 0))
    reading.assume(`${named('PixelData')} goes on after its last frame; the surplus bytes were left out.`);

  const flags: Flag[] = [];
  if (conflicts > 0) {
    const message = `${conflicts} file(s) repeat a SOP Instance UID with other content; the first of each was kept.`;
    flags.push({ code: 'conflicting-instance', message });
  }
  if (members.some(({ instance }) => isLossy(instance))) {
    flags.push({ code: 'lossy-input', message: 'The projections are, or may be, compressed with loss.' });
  }
  return { format: members[0].format, views, headers, isOrdered, flags };
}

function byAngle(members: Member[], reading: Reading): Member[] {
  const finding = `${named('InstanceNumber')} is repeated in some views, or missing from some`;
  const views = members.map((member) => {
    const { instance, format, header } = member;
    const keyword = format.sources.anglesDeg;
    const angle = (keyword && viewsOf(instance, format)[0].attributes.number(keyword)) ?? mixed(finding);
    return {
      member,
      number: header.instanceNumber,
      angleDeg: format.name === 'ct-pd' ? toDegrees(angle) : angle,
    };
  });
  const ordered = inSweepOrder(views) ?? mixed(`${finding}, and the angles are not those of one sweep`);
  reading.assume(`${finding}; the views were put in order by their angles.`);
  return ordered.map(({ member }) => member);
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

async function findMembers(
  paths: string[],
  reading: Reading,
): Promise<{ members: Member[]; conflicts: number }> {
  const members = new Map<string, Member>();
  const others: InstanceHeader[] = [];
  let conflicts = 0;
  for await (const instance of dicomFiles(paths, reading)) {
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

/** Litter is passed over, but not a file that was named alone, or that may be a ruined view. */
async function* dicomFiles(paths: string[], reading: Reading): AsyncGenerator<Instance> {
  let passedOver = 0;
  for (const given of paths) {
    for (const path of isFolder(given) ? listFiles(given) : [given]) {
      const instance = await openInstance(path);
      if (instance) yield instance;
      else if (path === given && (paths.length === 1 || !(await isLitter(path))))
        damaged(`${basename(path)}: the file is neither DICOM nor a single .npy array`);
      else if (/^[^.].*\.dcm$/i.test(basename(path)))
        damaged(`${basename(path)}: the file is empty or not DICOM`);
      else if (path === given) passedOver++;
    }
  }
  if (passedOver > 0) reading.assume(`${passedOver} of the files given are not DICOM and were passed over.`);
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
