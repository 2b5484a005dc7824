import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { readProjections } from '../../src/io/projections';
import { parseJson, readJsonFile } from '../../src/support/json-file';
import { readNpy, writeNpy } from '../../src/io/npy';
import { range, refusal, saveBytes } from '../support/dicom-files';
import { scratch } from '../support/scratch';
import { npy, PARALLEL_SCAN } from '../support/dicom-samples';

const floats = (values: number[]) => new Uint8Array(Float32Array.from(values).buffer);

describe('.npy', () => {
  test.each<[string, string, number[]]>([
    ['b1', '0001', [0, 1]],
    ['u1', '01fe', [1, 254]],
    ['i1', '01fe', [1, -2]],
    ['u2', '0102fffe', [258, 65534]],
    ['i2', '0102fffe', [258, -2]],
    ['u4', '0000010280000000', [258, 2 ** 31]],
    ['i4', '00000102fffffffe', [258, -2]],
    ['u8', '00000000000001028000000000000000', [258, 2 ** 63]],
    ['i8', '0000000000000102fffffffffffffffe', [258, -2]],
    ['f2', 'c1000001', [-2.5, 2 ** -24]],
    ['f4', '3fc00000c0000000', [1.5, -2]],
    ['f8', '3ff8000000000000c000000000000000', [1.5, -2]],
  ])('reads %s in both byte orders', async (dtype, hex, values) => {
    const big = await readNpy(saveBytes(npy(`>${dtype}`, '2,', Buffer.from(hex, 'hex'))));
    const little = await readNpy(
      saveBytes(npy(`<${dtype}`, '2L,', Buffer.from(hex, 'hex').reverse(), { version: 2 })),
    );
    expect([[...big.values], [...little.values].reverse()]).toEqual([values, values]);
  });

  test('reads Fortran order, across chunks', async () => {
    const [a, b, c] = [3, 301, 307];
    const stored = range(a * b * c).map(
      (i) => ((i % a) * b + (Math.floor(i / a) % b)) * c + Math.floor(i / a / b),
    );
    const { values } = await readNpy(
      saveBytes(npy('<f4', `${a}, ${b}, ${c}`, floats(stored), { fortran: true })),
    );
    expect(values.findIndex((value, i) => value !== i)).toBe(-1);
  });

  test('writes an aligned file that reads back', async () => {
    const path = join(scratch(), 'a.npy');
    const array = { shape: [1, 2, 3], values: Float32Array.from(range(8)).subarray(2) };
    await writeNpy(path, array);
    expect(await readNpy(path)).toEqual(array);
    expect(readFileSync(path).length % 64).toBe(24);
  });

  test.each<[Buffer, string, RegExp]>([
    [npy('<c8', '1,', floats([1, 2])), 'invalid-input', /dtype \(c8\)/],
    [npy('|O', '1,', floats([1])), 'invalid-input', /dtype \(O\)/],
    [npy('<f4', '3,', floats([1, 2])), 'invalid-input', /truncated/],
    [npy('<f4', '1,', floats([1, 2])), 'invalid-input', /longer/],
    [npy('<f4', '0, 3', floats([])), 'invalid-input', /empty/],
    [npy('<f4', '1,', floats([1]), { version: 4 }), 'invalid-input', /version 4/],
    [npy('<f4', '4096, 4096, 4096', floats([])), 'limit-exceeded', /limit/],
  ])('refuses by name (%#)', async (bytes, code, message) => {
    await expect(readNpy(saveBytes(bytes))).rejects.toMatchObject(refusal(code, message));
  });

  describe('as projections', () => {
    const scan = { ...PARALLEL_SCAN, detector: { columnPitchMm: 1, rowPitchMm: 1 } };
    const readArray = (shape: string, values: number[]) =>
      readProjections([saveBytes(npy('<f4', shape, floats(values)))], { scan });

    test('gives the detector its size, and a sinogram its one row', async () => {
      expect((await readArray('3, 2', range(6))).acquisition.scan.detector).toMatchObject({
        rows: 1,
        columns: 2,
      });
    });

    test('is refused with the wrong shape, a NaN or no geometry', async () => {
      await expect(readArray('2, 1, 3', range(6))).rejects.toThrow(/2 views, but anglesDeg has 3/);
      await expect(readArray('6,', range(6))).rejects.toThrow(/not \[views, rows, columns\]/);
      await expect(readArray('3, 1, 2', range(6).with(5, NaN))).rejects.toThrow(/\[2, 0, 1\] is NaN/);
      await expect(readProjections([saveBytes(npy('<f4', '1, 1, 1', floats([0])))])).rejects.toThrow(
        /must give beam, anglesDeg/,
      );
    });
  });
});

describe('JSON', () => {
  test.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'])(
    'reads %s, marked or not',
    (encoding) => {
      for (const addBOM of [true, false]) {
        const path = saveBytes(iconv.encode('\r\n{"name": "Zoë 王"}\r\n', encoding, { addBOM }));
        expect(readJsonFile(path)).toEqual({ name: 'Zoë 王' });
      }
    },
  );

  test.each<[string, RegExp]>([
    ['{\r\n "a": 1,\r\n}', /line 3, column 1$/],
    ['{"token": secret}', /^f is not valid JSON: a word outside double quotes at line 1, column 11$/],
    ['{"a": 1} // note', /comment/],
    ['{"a": {"a": 1}, "a": 2}', /"a" is repeated at line 1, column 17/],
    ['{"a": "Zo\xeb"}', /not UTF-8.*column 10/],
    ['', /missing value/],
    ['['.repeat(100_000), /nesting/],
  ])('names the place of a fault (%#)', (text, message) => {
    expect(() => parseJson(Buffer.from(text, 'latin1'), 'f')).toThrow(message);
  });

  test('stops at 1 MiB', () => {
    expect(readJsonFile(saveBytes('1'.padEnd(2 ** 20)))).toBe(1);
    expect(() => readJsonFile(saveBytes('1'.padEnd(2 ** 20 + 1)))).toThrow(/over the limit/);
  });
});
