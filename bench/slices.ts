// Parallel and fan projection and adjoint, against ASTRA.
import { agreement, readFloats } from './arrays';
import { OPERATORS, operators, peer, threads } from './programs';
import { fasterRow, type Row } from './rows';
import { gigaUpdates, sliceScan, writeVolume } from './scans';

export function* slicesRows(folder: string): Generator<Row> {
  for (const [slices, target] of [
    [16, 10],
    [1, 4],
  ]) {
    for (const beam of ['parallel', 'fan'] as const) {
      const scan = sliceScan(beam, slices);
      writeVolume(folder, scan);
      const runs = [operators(folder), peer('astra_operators', folder, threads)];
      for (const name of OPERATORS) {
        const [ours, theirs] = runs.map(({ output, peakMb }) => ({
          seconds: JSON.parse(output)[name],
          peakMb,
          gigaUpdates: gigaUpdates(scan),
        }));
        const [own, other] = ['ours', 'astra'].map((who) => readFloats(folder, `${who}-${name}`));
        const astra = { ...theirs, name: 'ASTRA', agreement: agreement(own, other, { tolerance: 0.05 }) };
        yield fasterRow(`${beam} ${name}, ${slices} x 512²`, ours, [astra], target);
      }
    }
  }
}
