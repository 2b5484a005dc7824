import type { Range } from '../reconstruct/models/range';
import { Random } from '../support/random';
import { type Case, drawScan, randomCase } from '../simulation/random-case';
import type { Library } from '../simulation/random-subject';
import { mixSchema } from '../simulation/mix';

const SLICES = 4;
/** Beyond a short scan nothing is missing, so few scans are drawn from there. */
const SHORT_SCAN_DEG = 220;
/** Views times columns times the grid's width. TV on one larger cone can take longer than the rest of a sweep. */
const MOST_CONE_WORK = 32e6;
/** A range may hold nothing smaller. */
const MOST_PASSED_OVER = 10;

/** Random scans of patients from a model's range. */
export function sweepCases(library: Library, range: Range, count: number): Case[] {
  const shortDeg = Math.max(range.arcDeg[0], Math.min(range.arcDeg[1], SHORT_SCAN_DEG));
  const mix = [{ weight: 9, arcDeg: [range.arcDeg[0], shortDeg] }, {}].map((part) =>
    mixSchema.parse({ ...part, slices: SLICES, phantoms: 0 }),
  );
  const cases: Case[] = [];
  for (let seed = 0; cases.length < count; seed++) {
    const { beam, anglesDeg, detector, volume } = drawScan(new Random(seed), { range, mix }).scan;
    const heavy = beam === 'cone' && anglesDeg.length * detector.columns * volume.size[0] > MOST_CONE_WORK;
    if (heavy && seed - cases.length < MOST_PASSED_OVER) continue;
    cases.push(randomCase(new Random(seed), library, { range, mix }));
  }
  return cases;
}
