// The network against our TV, on the protocols of docs/quality.md.
import type { Scan } from '../dist/geometry/scan';
import type { Method } from '../dist/reconstruct/types';
import { reconstruct } from '../dist/reconstruct/reconstruct';
import { PROTOCOLS } from '../dist/evaluation/protocols';
import { shortarc } from './programs';
import { fasterRow, type Row, type Timing } from './rows';
import { linesOf, writeProjections } from './scans';

const TARGET = 4;
/** Starting Node and loading the libraries weighs on the ratio when TV takes less than this. */
const BRIEF_SECONDS = 35;
const WARM_RUNS = 3;

/** As in the service, whose engine lives on from job to job. */
async function inWarmEngine(scan: Scan, values: Float32Array, method: Method): Promise<Timing> {
  let seconds = Infinity;
  for (let run = 0; run < WARM_RUNS; run++) {
    const { report } = await reconstruct(
      { scan, values, quantity: 'lineIntegral' },
      { method, engine: 'cpu' },
    );
    seconds = Math.min(seconds, report.seconds);
  }
  return { seconds };
}

export async function* methodsRows(folder: string): AsyncGenerator<Row> {
  for (const { name, scan } of PROTOCOLS) {
    const lines = linesOf(scan);
    const command = await writeProjections(folder, scan, lines);
    const [network, tv] = ['network', 'tv'].map((method) => shortarc(...command, '--method', method));
    yield fasterRow(`Network, ${name}, whole process`, network, [{ name: 'TV', ...tv }], TARGET);
    if (tv.seconds > BRIEF_SECONDS) continue;
    const [warm, warmTv] = [
      await inWarmEngine(scan, lines, 'network'),
      await inWarmEngine(scan, lines, 'tv'),
    ];
    yield fasterRow(`Network, ${name}, warm engine`, warm, [{ name: 'TV', ...warmTv }], TARGET);
  }
}
