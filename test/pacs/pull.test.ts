import { pullQuerySchema } from '../../src/pacs/pull/query';
import { describePull } from '../support/pull-suite';

describePull('dcmjs-dimse');

test.each([
  {},
  { studyUid: '1.2' },
  { accessionNumber: '*' },
  { accessionNumber: 'A?' },
  { accessionNumber: 'A\\B' },
  { accessionNumber: '  ' },
  { seriesUid: '1.2\\1.3' },
  { seriesUid: '../1' },
])('the query %j, which could match other patients, is refused', (query) => {
  expect(pullQuerySchema.safeParse(query).success).toBe(false);
});
