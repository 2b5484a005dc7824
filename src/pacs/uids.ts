import { randomUUID } from 'node:crypto';
import { uidFrom } from '../dicom/encoding/encoder';
import {
  EXPLICIT_LITTLE_ENDIAN,
  IMPLICIT_LITTLE_ENDIAN,
  TRANSFER_SYNTAXES,
} from '../dicom/encoding/transfer-syntaxes';
import { PROJECTION_SOP_CLASSES } from '../dicom/sop-classes';

/** The services other than storage. Query and retrieve use the Study Root model. */
export const SOP_CLASS = {
  verification: '1.2.840.10008.1.1',
  storageCommitment: '1.2.840.10008.1.20.1',
  find: '1.2.840.10008.5.1.4.1.2.2.1',
  move: '1.2.840.10008.5.1.4.1.2.2.2',
  get: '1.2.840.10008.5.1.4.1.2.2.3',
} as const;

export const STORAGE_COMMITMENT_INSTANCE_UID = '1.2.840.10008.1.20.1.1';

export const TRANSFER_SYNTAX = { explicit: EXPLICIT_LITTLE_ENDIAN.uid, implicit: IMPLICIT_LITTLE_ENDIAN.uid };

export const LOSSLESS_SYNTAXES = TRANSFER_SYNTAXES.filter(({ lossy }) => !lossy).map(({ uid }) => uid);

/** In order of preference. Implicit VR loses the types of private attributes, and lossy ones lose pixels. */
export const STORAGE_SYNTAX_TIERS = [
  LOSSLESS_SYNTAXES.filter((uid) => uid !== TRANSFER_SYNTAX.implicit),
  [TRANSFER_SYNTAX.implicit],
  TRANSFER_SYNTAXES.filter(({ lossy }) => lossy).map(({ uid }) => uid),
];

/** The standard's, and any private class, since those are what vendors keep beside the images of a study. */
export function isStorageClass(sopClassUid: string): boolean {
  if (!/^\d+(\.\d+)+$/.test(sopClassUid) || sopClassUid.length > 64) return false;
  const standard = /^1\.2\.840\.10008\.5\.1\.4\.(1\.1(\.\d{1,8}){1,4}|34\.(7|10)|(38|39|43|44|45)\.1)$/;
  return standard.test(sopClassUid) || !sopClassUid.startsWith('1.2.840.10008.');
}

/** An instance such as a video, which is taken so that its study gets through, and is dropped unread. */
export function isUnreadable({
  sopClassUid,
  transferSyntaxUid,
}: {
  sopClassUid: string;
  transferSyntaxUid: string;
}): boolean {
  const isKnown = (list: readonly { uid: string }[], wanted: string): boolean =>
    list.some(({ uid }) => uid === wanted);
  return !isKnown(PROJECTION_SOP_CLASSES, sopClassUid) && !isKnown(TRANSFER_SYNTAXES, transferSyntaxUid);
}

export function newUid(): string {
  return uidFrom(randomUUID());
}
