import { DatabaseOutage } from '../../jobs/failure';
import type { Outcome } from '../../jobs/ports';
import { ShortarcError } from '../../support/errors';
import type { Rejection } from './negotiator';

/** PS3.7 annex C and PS3.4 annexes B and C. */
export const STATUS = {
  success: 0x0000,
  processingFailure: 0x0110,
  duplicateInstance: 0x0111,
  invalidArgumentValue: 0x0115,
  unrecognizedOperation: 0x0211,
  outOfResources: 0xa700,
  dataSetDoesNotMatch: 0xa900,
  cannotUnderstand: 0xc000,
} as const;

const MEANINGS: [pattern: RegExp, meaning: string][] = [
  [/^0110/, 'processing failure'],
  [/^0111/, 'duplicate SOP instance'],
  [/^0112/, 'no such SOP instance'],
  [/^0119/, 'class-instance conflict'],
  [/^0122/, 'SOP class not supported'],
  [/^0124/, 'not authorized'],
  [/^0211/, 'unrecognized operation'],
  [/^0213/, 'resource limitation'],
  [/^A702/, 'unable to perform sub-operations'],
  [/^A7/, 'out of resources'],
  [/^A801/, 'move destination unknown'],
  [/^A9/, 'the data set does not match the SOP class'],
  [/^B000/, 'completed with failures or warnings'],
  [/^C/, 'unable to process'],
  [/^FE00/, 'cancelled'],
];

/** A peer's own error comment is never shown, because it may name the patient. */
export function describeStatus(status: number): string {
  const hex = hexOf(status);
  const meaning = MEANINGS.find(([pattern]) => pattern.test(hex))?.[1];
  return meaning ? `status ${hex} (${meaning})` : `status ${hex}`;
}

/** PS3.4 table B.2-1. */
const STORAGE_WARNINGS: Partial<Record<string, string>> = {
  B000: 'the archive changed attributes',
  B006: 'the archive discarded attributes',
  B007: 'the data set does not match the SOP class',
};

export function storageWarning(code: number): Outcome['warning'] {
  const status = hexOf(code);
  const meaning = STORAGE_WARNINGS[status];
  return { status, text: meaning ? `status ${status} (${meaning})` : `status ${status}` };
}

function hexOf(status: number): string {
  return status.toString(16).toUpperCase().padStart(4, '0');
}

export function isPending(status: number): boolean {
  return status === 0xff00 || status === 0xff01;
}

export function isSuccessOrWarning(status: number): boolean {
  return [STATUS.success, 0x0001, 0x0107, 0x0116].includes(status) || status >> 12 === 0xb;
}

/** The failure status for an instance that could not be taken. Senders retry Out of Resources. */
export function statusOf(error: unknown): number {
  if (error instanceof DatabaseOutage) return STATUS.outOfResources;
  const code = typeof error === 'object' && error !== null && 'code' in error ? String(error.code) : '';
  if (
    [
      'disk-full',
      'queue-full',
      'shutting-down',
      'database-unavailable',
      'limit-exceeded',
      'ENOSPC',
      'EDQUOT',
    ].includes(code)
  )
    return STATUS.outOfResources;
  if (!(error instanceof ShortarcError)) return STATUS.processingFailure;
  return code === 'invalid-input' ? STATUS.cannotUnderstand : STATUS.dataSetDoesNotMatch;
}

/** PS3.8 table 9-21. */
export const REJECTIONS = {
  'calling AE title not recognized': { result: 1, source: 1, reason: 3 },
  'called AE title not recognized': { result: 1, source: 1, reason: 7 },
  'temporary congestion': { result: 2, source: 3, reason: 1 },
  'local limit exceeded': { result: 2, source: 3, reason: 2 },
} as const satisfies Record<string, Rejection>;

export function describeRejection({ source, reason }: Rejection): string {
  const known = Object.entries(REJECTIONS).find(([, row]) => row.source === source && row.reason === reason);
  return known?.[0] ?? `source ${source}, reason ${reason}`;
}
