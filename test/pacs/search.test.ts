import { scanQuerySchema } from '../../src/pacs/pull/query';
import { searchScans } from '../../src/pacs/pull/search';

test('a PACS that ignores its keys shows no other patient, and the newest studies come first', async () => {
  const studies = Array.from({ length: 23 }, (_, k) => ({
    ...{
      StudyInstanceUID: k === 0 ? '../1' : `1.${k}`,
      StudyDate: `202601${String(k + 1).padStart(2, '0')}`,
    },
    PatientID: k === 22 ? 'OTHER' : 'P1',
  }));
  const find = jest.fn(async (level, { StudyInstanceUID }) =>
    level === 'STUDY'
      ? studies
      : [
          { StudyInstanceUID, SeriesInstanceUID: `${StudyInstanceUID}.1`, Modality: 'XA' },
          { StudyInstanceUID: '9', SeriesInstanceUID: '9.1', Modality: 'XA' },
          { SeriesInstanceUID: '8.1', Modality: 'SR' },
          { SeriesInstanceUID: '8.2', Modality: 'CT', SeriesDescription: 'Shortarc tv 120deg' },
        ],
  );
  const { scans, hasMore } = await searchScans({ find } as never, { patientId: 'P1', patientName: 'Doe, J' });
  expect(find.mock.calls[0][1]).toMatchObject({ PatientName: 'Doe*J*', PatientID: 'P1' });
  expect([scans.length, scans[0].seriesUid, scans[19].seriesUid, hasMore]).toEqual([
    20,
    '1.21.1',
    '1.2.1',
    true,
  ]);
});

test.each([{}, { patientName: '*' }, { patientId: 'a\\b' }, { patientName: ' ' }, { studyDate: '2026-' }])(
  '%j would list a whole archive, and is refused',
  (query) => expect(scanQuerySchema.safeParse(query).success).toBe(false),
);
