import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Attributes } from '../../src/dicom/encoding/encoder';
import { readHeader } from '../../src/dicom/header';
import { type ReadOptions, readProjections } from '../../src/io/projections';
import {
  ANGLES_DEG,
  cArmPixels,
  misplacement,
  read,
  refusal,
  rtImages,
  saveBytes,
  saveFile,
  saveFolder,
  xaRun,
  xaViews,
} from '../support/dicom-files';
import { scratch } from '../support/scratch';

const views = xaViews();
const uncounted = views.map((view) => ({ ...view, ImagesInAcquisition: undefined }));
const changed = (change: Attributes) => views.with(2, { ...views[2], ...change });

test('orders views by instance number and passes over litter', async () => {
  const folder = await saveFolder([
    ...views,
    { SOPClassUID: '1.2.840.10008.5.1.4.1.1.88.67', SOPInstanceUID: '1.9' },
  ]);
  for (const name of ['.DS_Store', '._999.dcm', 'Thumbs.db'])
    writeFileSync(join(folder, name), Buffer.alloc(300));
  writeFileSync(join(folder, 'notes.txt'), '');
  symlinkSync(folder, join(folder, 'loop'));
  expect((await readProjections([folder])).acquisition.scan.anglesDeg).toEqual(ANGLES_DEG);
});

test('counts one UID once; with other bytes it flags the scan and keeps the first', async () => {
  const folder = await saveFolder(views);
  const same = (await readProjections([folder, await saveFile(views[1])])).acquisition;
  const other = (await readProjections([folder, await saveFile({ ...views[1], PixelData: cArmPixels([7]) })]))
    .acquisition;
  expect([same.scan.anglesDeg, same.flags]).toEqual([ANGLES_DEG, []]);
  expect(other.flags).toMatchObject([{ code: 'conflicting-instance' }]);
  expect(misplacement(other)).toBeLessThanOrEqual(1);
});

test.each<[Attributes[], ReadOptions, RegExp]>([
  [views.slice(0, 4), {}, /4 views, but ImagesInAcquisition .* is 5/],
  [views.slice(0, 1), {}, /1 views/],
  [uncounted.slice(0, 4), { expectedViews: 5 }, /expected number of views is 5/],
  [uncounted.slice(1), { scan: { anglesDeg: ANGLES_DEG } }, /anglesDeg is 5/],
  [uncounted.toSpliced(2, 1), {}, /runs from 1 to 5/],
  [[xaRun()], { expectedViews: 6 }, /5 views/],
])('refuses a series with views missing (%#)', async (input, options, message) => {
  await expect(read(input, options)).rejects.toMatchObject(refusal('incomplete-series', message));
});

test('says so when nothing states the number of views', async () => {
  expect((await read(uncounted)).assumptions).toEqual([expect.stringMatching(/the 5 that are here/)]);
});

test.each<[Attributes[], RegExp]>([
  [changed({ PatientID: 'P2' }), /^the files are of more than one patient$/],
  [changed({ PatientName: 'Other^Name' }), /patient/],
  [changed({ IssuerOfPatientID: 'Elsewhere' }), /patient/],
  [[...views, { ...views[0], PatientID: 'P2' }], /patient/],
  [changed({ SeriesInstanceUID: '1.5' }), /2 series/],
  [changed({ StudyInstanceUID: '1.5' }), /2 study/],
  [changed({ InstanceNumber: 1 }), /InstanceNumber/],
  [changed({ Rows: 9, Columns: 6 }), /Rows or Columns/],
  [views.with(2, rtImages()[2]), /more than one projection format/],
  [[xaRun(), { ...xaRun(), SOPInstanceUID: '1.6' }], /one run at a time/],
  [rtImages().map((view, k) => ({ ...view, SeriesInstanceUID: `1.${k % 2}` })), /2 series/],
])('refuses files that are not one scan (%#)', async (input, message) => {
  await expect(read(input)).rejects.toMatchObject(refusal('mixed-series', message));
});

test('does not match given angles to views that have no order', async () => {
  const unordered = views.map((view) => ({ ...view, InstanceNumber: '' }));
  await expect(read(unordered, { scan: { anglesDeg: ANGLES_DEG } })).rejects.toThrow(/does not order/);
});

test('knows one patient in any character set', async () => {
  const patient = async (SpecificCharacterSet: string, hex: string) => {
    const PatientName = Buffer.from(hex, 'hex').toString('latin1');
    return (await readHeader(await saveFile({ ...xaRun(), SpecificCharacterSet, PatientName }))).patient;
  };
  const utf8 = (name: string) => patient('ISO_IR 192', Buffer.from(name).toString('hex'));
  expect(await patient('ISO_IR 100', '5a6feb5e5e')).toBe(await utf8('Zoë'));
  expect(await patient('ISO_IR 144', 'bbeedae1')).toBe(await utf8('Люкс'));
  expect(await patient('\\ISO 2022 IR 87', '1b24423b3345441b2842')).toBe(await utf8('山田'));
  expect(await patient('\\ISO 2022 IR 149', '1b242943c8ab')).toBe(await utf8('홍'));
  expect(await patient('GB18030', 'cdf5')).toBe(await utf8('王'));
  expect(await patient('NO SUCH SET', 'eb')).not.toBe(await patient('NO SUCH SET', 'ec'));
});

test('reads a header', async () => {
  expect(await readHeader(await saveFile({ ...views[2], StationName: 'ROOM 1' }))).toEqual({
    sopClassUid: '1.2.840.10008.5.1.4.1.1.12.1',
    sopInstanceUid: '1.2.3.4.897',
    transferSyntaxUid: '1.2.840.10008.1.2.1',
    studyUid: '1.2.3',
    seriesUid: '1.2.3.4',
    patient: expect.stringMatching(/^[0-9a-f]{32}$/),
    stationName: 'ROOM 1',
    instanceNumber: 3,
    frames: 1,
    imagesInAcquisition: 5,
    format: 'xa',
    ownOutput: false,
  });
});

test.each<[() => string, RegExp]>([
  [() => join(scratch(), 'nothing'), /no such file/],
  [scratch, /no DICOM file/],
  [() => saveBytes('text'), /neither DICOM/],
  [() => join(saveBytes('', 'view.dcm'), '..'), /view.dcm: the file is empty/],
])('names the cause when there is nothing to read (%#)', async (path, message) => {
  await expect(readProjections([path()])).rejects.toMatchObject(refusal('invalid-input', message));
});
