import { nativeLibrary } from '../../src/pacs/dimse/native';
import { describePull } from '../support/pull-suite';
import { dimsePeer, makeLanding } from '../support/site';

describePull('dicom-dimse-native', (peer, landing) => {
  const library = nativeLibrary(peer, landing);
  if (!library) throw new Error('dicom-dimse-native is not built: run node scripts/build-dimse-native.js');
  return library;
});

test('the native library is passed over for a peer that needs TLS', () => {
  expect(nativeLibrary(dimsePeer('PACS', 104), makeLanding())).toBeDefined();
  expect(nativeLibrary(dimsePeer('PACS', 104, { tls: {} }), makeLanding())).toBeUndefined();
});
