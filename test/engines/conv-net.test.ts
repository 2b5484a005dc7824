import fc from 'fast-check';
import { loadAddon } from '../../src/engines/cpu/addon';
import { contract } from '../../src/engines/cpu/contraction';
import { ConvGradient } from '../../src/engines/cpu/conv-gradient';
import { ConvPass } from '../../src/engines/cpu/conv-pass';
import { CONTEXT_CHANNELS, IMAGE_CHANNELS, imageNet } from '../../src/reconstruct/network/design';
import { Random } from '../../src/support/random';
import { dot } from '../../src/support/statistics';
import { smallNetwork } from '../support/networks';
import { rms } from '../support/scans';

const noise = (length, random) => new Float32Array(length).map(() => random.uniform(-1, 1));

test.each(loadAddon().instructionSets)('a contraction is the sum that it states: %s', (instructionSet) => {
  const size = (max) => fc.integer({ min: 1, max });
  const sizes = fc.tuple(
    size(3),
    size(19),
    fc.constantFrom(16, 32, 48),
    size(4),
    fc.constantFrom(1, 6, 7, 300),
  );
  fc.assert(
    fc.property(sizes, fc.constantFrom(1, 3), fc.boolean(), size(3), (sizes, aInner, gated, threads) => {
      const [batches, rows, columns, outer, inner] = sizes;
      const random = new Random(...sizes);
      const length = batches * rows * columns;
      const [a, b, plus, bias, gate] = [2000, outer * inner * columns, length, columns, length].map((count) =>
        noise(count, random),
      );
      const out = new Float32Array(length);
      contract(
        {
          ...{
            sizes,
            a: [a, 50, 4, 22, aInner],
            b: [b, inner * columns, columns],
            out: [out, rows * columns, columns],
          },
          ...{ plus, bias, leak: 0.25, gate: gated ? gate : undefined },
        },
        { threads, instructionSet },
      );
      const wanted = out.map((_, at) => {
        const [batch, row, column] = [
          Math.floor(at / columns / rows),
          Math.floor(at / columns) % rows,
          at % columns,
        ];
        let sum = plus[at] + bias[column];
        for (let term = 0; term < outer * inner; term++)
          sum +=
            a[50 * batch + 4 * row + 22 * Math.floor(term / inner) + aInner * (term % inner)] *
            b[term * columns + column];
        return (gated ? gate[at] : sum) > 0 ? sum : sum / 4;
      });
      expect(rms(out, wanted)).toBeLessThan(1e-5 * rms(wanted));
    }),
    { seed: 1, numRuns: 40 },
  );
});

test.each(loadAddon().instructionSets)(
  'a convolution in tiles, and its gradient, are the plain sums: %s',
  (instructionSet) => {
    const [side, channels] = [fc.constantFrom(4, 12, 20), fc.constantFrom(16, 32, 48)];
    const sizes = fc.tuple(side, side, channels, channels);
    fc.assert(
      fc.property(sizes, fc.boolean(), fc.integer({ min: 1, max: 3 }), (sizes, gated, threads) => {
        const [[height, width, from, to], random] = [sizes, new Random(...sizes)];
        const [inRow, row] = [from, to].map((count) => (width + 2) * count);
        const [input, kernel, bias, plus, gate] = [
          (height + 2) * inRow,
          9 * from * to,
          to,
          height * row,
          height * row,
        ].map((count) => noise(count, random));
        const finish = { plus, bias, leak: 0.25, gate: gated ? gate : undefined };
        const [out, wanted] = [0, 1].map(() => new Float32Array(height * row));
        const [machine, tiled] = [
          { threads, instructionSet },
          { height, width, from, to, input, out, ...finish },
        ];
        loadAddon().convolve(machine, tiled, kernel);
        contract({
          sizes: [height, width, to, 3, 3 * from],
          a: [input, inRow, from, inRow, 1],
          b: [kernel, 3 * from * to, to],
          out: [wanted, row, to],
          ...finish,
        });
        expect(rms(out, wanted)).toBeLessThan(1e-5 * rms(wanted));

        const [sum, wantedSum] = [kernel.slice(), kernel.slice()];
        loadAddon().addKernelGradient(machine, tiled, sum);
        contract({
          sizes: [3, 3 * from, to, height, width],
          a: [input, inRow, 1, inRow, from],
          b: [out, row, to],
          out: [wantedSum, 3 * from * to, to],
          plus: wantedSum,
        });
        expect(rms(sum, wantedSum)).toBeLessThan(1e-5 * rms(wantedSum));
      }),
      { seed: 1, numRuns: 12, examples: [[[44, 52, 16, 16], false, 2]] },
    );
  },
);

test('a contraction that reaches past an array is refused', () => {
  const [a, b, out] = [3, 64, 16].map((length) => new Float32Array(length));
  expect(() =>
    contract({ sizes: [1, 1, 16, 1, 4], a: [a, 0, 0, 0, 1], b: [b, 0, 16], out: [out, 0, 0] }),
  ).toThrow(/^a must be/);
});

test("the U-Net's gradient is the slope of its output, after a pass of another size", () => {
  const { design, weights } = smallNetwork({ widths: [16, 32, 16], spectrumWidth: undefined });
  const random = new Random(1);
  const pass = new ConvPass(imageNet(design));
  const inputsOf = (height, width) => [
    noise(height * width * IMAGE_CHANNELS, random),
    ...[height, width, noise((height * width * CONTEXT_CHANNELS) / 16, random)],
  ];
  const gradient = new ConvGradient(pass);
  const backwards = (inputs) => {
    gradient.reset(weights);
    const { inside, height, width, channels, row } = gradient.slopeOf(pass.run(weights, ...inputs));
    for (let y = 0; y < height; y++) inside.set(noise(width * channels, random), y * row);
    gradient.add();
    return inside.slice(0, height * row);
  };
  backwards(inputsOf(48, 56));
  const inputs = inputsOf(40, 32);
  const slope = backwards(inputs);
  for (const [name, { values }] of Object.entries(weights)) {
    const [own, found] = [values.slice(), gradient.sums[name]];
    const step = 2e-3 / Math.sqrt(dot(found, found));
    const lossAt = (share) => {
      values.set(own.map((value, at) => value + share * found[at]));
      return dot(slope, pass.run(weights, ...inputs).inside);
    };
    const ratio = (lossAt(step) - lossAt(-step)) / (2 * step * dot(found, found));
    values.set(own);
    expect([name, Math.abs(ratio - 1) < 0.03]).toEqual([name, true]);
  }
});
