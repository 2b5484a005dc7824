import { queryClientOf } from '../../src/pacs/dimse/native';
import { describePull } from '../support/pull-suite';
import { dimsePeer, makeLanding } from '../support/site';

describePull('dicom-dimse-native');

test('by default the native client is used where it can be, and when asked for it is never passed over', () => {
  const clientFor = (settings: object) => queryClientOf(dimsePeer('PACS', 104, settings), makeLanding()).name;
  expect(clientFor({})).toBe('dicom-dimse-native');
  expect(clientFor({ tls: {} })).toBe('dcmjs-dimse');
  expect(clientFor({ queryClient: 'dcmjs-dimse' })).toBe('dcmjs-dimse');
  expect(() => clientFor({ queryClient: 'dicom-dimse-native', tls: {} })).toThrow(/has no TLS/);
});
