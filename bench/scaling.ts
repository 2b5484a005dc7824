// The network on ten times the slices, and on ten times the views.
import type { Beam } from '../dist/geometry/scan';
import type { GriddedScan } from '../dist/simulation/random-scan';
import { type Run, shortarc } from './programs';
import { type Row, timing } from './rows';
import { scanOf, writeProjections } from './scans';

const [FACTOR, TARGET] = [10, 12];
const [SLICES, VIEWS] = [16, 60];

const scanFor = (beam: Beam, slices: number, views: number): GriddedScan =>
  scanOf(beam, {
    views,
    stepDeg: 150 / views,
    columns: 200,
    rows: beam === 'cone' ? 1.5 * slices : slices,
    size: [128, 128, slices],
  });

export async function* scalingRows(folder: string): AsyncGenerator<Row> {
  for (const beam of ['fan', 'cone'] as const) {
    const run = async (slices: number, views: number): Promise<Run> =>
      shortarc(...(await writeProjections(folder, scanFor(beam, slices, views))));
    const small = await run(SLICES, VIEWS);
    const larger = { slices: await run(FACTOR * SLICES, VIEWS), views: await run(SLICES, FACTOR * VIEWS) };
    for (const [what, large] of Object.entries(larger)) {
      const [time, memory] = [large.seconds / small.seconds, large.peakMb / small.peakMb];
      yield {
        work: `Network, ${beam}, ${FACTOR} times the ${what}`,
        ours: timing(large),
        against: timing(small),
        result: `${time.toFixed(1)} times the time, ${memory.toFixed(1)} the memory`,
        target: `${TARGET} and ${FACTOR}`,
        met: time <= TARGET && memory <= FACTOR,
      };
    }
  }
}
