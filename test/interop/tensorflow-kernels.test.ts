// What a card could do differently from TensorFlow's CPU device. Needs npm run build:tensorflow, and g++.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { KERNELS } from '../../src/engines/tensorflow/binding';
import { hostOperators } from '../../src/engines/tensorflow/host-operators';
import { operation } from '../../src/engines/tensorflow/operations';
import { ScanKernels } from '../../src/engines/tensorflow/projector';
import { tf } from '../../src/engines/tensorflow/runtime';
import { TensorflowEngine } from '../../src/engines/tensorflow/tensorflow-engine';
import { kernelDifferences, raceEngines } from '../../src/engines/tensorflow/trials';
import { volumeShape } from '../../src/geometry/geometry';
import { applyAll, geometries, noiseOf, relativeGap } from '../engines/geometries';
import { scratch } from '../support/scratch';

const some = fc.sample(fc.oneof(geometries(9), geometries(36)), { seed: 5, numRuns: 16 });
const bytesOf = (array) =>
  Buffer.concat([Buffer.from(Int32Array.of(array.length).buffer), Buffer.from(array.slice().buffer)]);

function recordCalls(work: () => void) {
  const backend = tf.backend();
  const execute = backend.executeSingleOutput.bind(backend);
  const calls: { name: string; request: Buffer[]; result: Float32Array }[] = [];
  const spy = jest.spyOn(backend, 'executeSingleOutput').mockImplementation((name, attributes, inputs) => {
    const output = execute(name, attributes, inputs);
    if (name.startsWith('Shortarc')) {
      const arrays = [new TextEncoder().encode(name), ...inputs.map((input) => input.dataSync())];
      calls.push({ name, request: arrays.map(bytesOf), result: output.dataSync() });
    }
    return output;
  });
  work();
  spy.mockRestore();
  return calls;
}

test('in a shuffled order and under AddressSanitizer, every operation gives the same result, to the bit between orders', () => {
  const program = join(scratch(), 'shuffled');
  const flags = [
    '-std=c++17',
    '-O1',
    '-fsanitize=address,undefined,float-cast-overflow',
    '-fno-sanitize-recover=all',
  ];
  execFileSync('g++', [...flags, `-I${KERNELS}`, join(__dirname, 'shuffled-kernels.cc'), '-o', program]);
  const calls = recordCalls(() => {
    kernelDifferences();
    for (const geometry of some) {
      applyAll(new TensorflowEngine(), geometry);
      tf.tidy(() =>
        new ScanKernels(geometry).backprojectAdjoint(
          tf.tensor(noiseOf(volumeShape(geometry), 1), [...volumeShape(geometry)]),
        ),
      );
    }
  });
  expect(new Set(calls.map(({ name }) => name)).size).toBe(6);

  const input = Buffer.concat(calls.flatMap(({ request }) => request));
  const env = { ASAN_OPTIONS: 'detect_leaks=0' };
  const [first, second] = ['1', '2'].map((seed) =>
    execFileSync(program, [seed], { input, env, maxBuffer: 2 ** 28 }),
  );
  expect(first.equals(second)).toBe(true);
  const values = new Float32Array(Uint8Array.from(first).buffer);
  let end = 0;
  for (const { name, result } of calls)
    expect([name, relativeGap(result, values.subarray(end, (end += result.length))) < 1e-4]).toEqual([
      name,
      true,
    ]);
  expect(end).toBe(values.length);
});

test("the transpose of FBP's backprojection equals a plain scatter of the voxels", () => {
  for (const geometry of some) {
    tf.tidy(() => {
      const volume = tf.tensor(noiseOf(volumeShape(geometry), 1), [...volumeShape(geometry)]);
      const [right, found] = [hostOperators(geometry), new ScanKernels(geometry)].map((operators) =>
        operators.backprojectAdjoint(volume).dataSync(),
      );
      expect(relativeGap(right, found)).toBeLessThan(1e-4);
    });
  }
});

test('an input of the wrong size is refused, and not read past its end', () => {
  expect(() =>
    tf.tidy(() => operation('Combine', [tf.ones([2, 2, 2])], { integers: [2, 2, 3], reals: [1] })),
  ).toThrow(/wrong size/);
});

test('a volume of more than 2²⁴ different values comes down', () => {
  const values = new Float32Array(Int32Array.from({ length: 257 * 256 ** 2 }, (_, k) => 2 ** 29 + k).buffer);
  const engine = new TensorflowEngine();
  const [read] = engine.download(engine.upload(values, [257, 256, 256]));
  engine.close();
  expect([read.length, read.at(-1)]).toEqual([values.length, values.at(-1)]);
});

test('both engines finish the race, which is run once', () => {
  expect(Math.min(...Object.values(raceEngines()))).toBeGreaterThan(0);
  expect(raceEngines()).toBe(raceEngines());
});
