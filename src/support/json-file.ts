import { basename } from 'node:path';
import { printParseErrorCode, visit } from 'jsonc-parser';
import { type ErrorCode, ShortarcError } from './errors';
import { readStart } from './input-file';
import { LIMITS } from './limits';
import { decodeText } from './text';

const MAX_DEPTH = 64;

const CAUSES: Partial<Record<string, string>> = {
  InvalidSymbol: 'a word outside double quotes',
  InvalidCommentToken: 'a comment',
  PropertyNameExpected: 'a missing key or a trailing comma',
  ValueExpected: 'a missing value or a trailing comma',
};

export function readJsonFile(path: string, code: ErrorCode = 'invalid-input'): unknown {
  return parseJson(readStart(path, LIMITS.jsonBytes + 1), basename(path), code);
}

/** Strict JSON in UTF-8, UTF-16 or UTF-32. A refusal names the line and column, and never quotes a value. */
export function parseJson(bytes: Uint8Array, subject: string, code: ErrorCode = 'invalid-input'): unknown {
  if (bytes.length > LIMITS.jsonBytes) {
    throw new ShortarcError(
      'limit-exceeded',
      `${subject} is over the limit of ${LIMITS.jsonBytes} bytes of JSON`,
    );
  }
  const text = decodeText(Buffer.from(bytes));
  const refuse = (cause: string, offset: number): never => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
    throw new ShortarcError(code, `${subject} is not valid JSON: ${cause} at ${place}`);
  };
  if (text.includes('\ufffd'))
    refuse('text that is not UTF-8 (save the file as UTF-8)', text.indexOf('\ufffd'));
  checkSyntax(text, refuse);
  return JSON.parse(text);
}

function checkSyntax(text: string, refuse: (cause: string, offset: number) => never): void {
  const keys: Set<string>[] = [];
  const enter = (offset: number): void => {
    if (keys.push(new Set()) > MAX_DEPTH) refuse(`more than ${MAX_DEPTH} levels of nesting`, offset);
  };
  const leave = (): void => void keys.pop();
  visit(
    text,
    {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: leave,
      onArrayEnd: leave,
      onObjectProperty: (key, offset) => {
        // JSON.parse would keep the last value without a word.
        if (keys[keys.length - 1].has(key))
          refuse(`the key ${JSON.stringify(key.slice(0, 64))} is repeated`, offset);
        keys[keys.length - 1].add(key);
      },
      onError: (error, offset) => {
        const name = printParseErrorCode(error);
        refuse(CAUSES[name] ?? name.replace(/\B[A-Z]/g, ' $&').toLowerCase(), offset);
      },
    },
    { disallowComments: true },
  );
}
