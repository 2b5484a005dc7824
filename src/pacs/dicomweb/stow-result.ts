import { itemsOf, type JsonDataSet } from '../dicom-json';

// The Store Instances Response of PS3.18 annex I.
const FAILED_SOP_SEQUENCE = '00081198';
const REFERENCED_SOP_SEQUENCE = '00081199';
const SOP_CLASS_UID = '00081150';
const SOP_INSTANCE_UID = '00081155';
const FAILURE_REASON = '00081197';
const WARNING_REASON = '00081196';
/** Duplicate SOP Instance, and the code that Azure's DICOM service has for it. */
const ALREADY_STORED = [0x0111, 45070];

export interface StowItem {
  sopClassUid?: string;
  sopInstanceUid?: string;
  /** Absent for an instance that was stored. */
  failureReason?: number;
}

export function encodeStowResult(items: StowItem[]): JsonDataSet {
  const element = (vr: string, value?: unknown): JsonDataSet[string] =>
    value ? { vr, Value: [value] } : { vr };
  const result: JsonDataSet = {};
  for (const { sopClassUid, sopInstanceUid, failureReason } of items) {
    const item = {
      [SOP_CLASS_UID]: element('UI', sopClassUid),
      [SOP_INSTANCE_UID]: element('UI', sopInstanceUid),
    };
    const sequence = (result[failureReason ? FAILED_SOP_SEQUENCE : REFERENCED_SOP_SEQUENCE] ??= { vr: 'SQ' });
    (sequence.Value ??= []).push(
      failureReason ? { ...item, [FAILURE_REASON]: element('US', failureReason) } : item,
    );
  }
  return result;
}

/** What the answer to a request with this one instance says of it. */
export function findInStowResult(
  result: JsonDataSet,
  sopInstanceUid: string,
): { stored: boolean; failureReason?: number; warningReason?: number } {
  const reasonIn = (item: JsonDataSet | undefined, tag: string): number | undefined =>
    Number(item?.[tag]?.Value?.[0]) || undefined;
  const isOurs = (item: JsonDataSet): boolean => item[SOP_INSTANCE_UID]?.Value?.[0] === sopInstanceUid;
  const [failure] = itemsOf(result, FAILED_SOP_SEQUENCE);
  if (failure) {
    const failureReason = reasonIn(failure, FAILURE_REASON);
    // Our UIDs are never used for two images, so this is the answer to a resend after a lost response.
    return { stored: isOurs(failure) && ALREADY_STORED.includes(failureReason ?? 0), failureReason };
  }
  const listed = itemsOf(result, REFERENCED_SOP_SEQUENCE).find(isOurs);
  return { stored: listed !== undefined, warningReason: reasonIn(listed, WARNING_REASON) };
}
