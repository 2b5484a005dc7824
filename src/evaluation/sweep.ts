import type { Manifest } from '../reconstruct/models/model-folder';
import type { Range } from '../reconstruct/models/range';
import type { CtImages } from '../simulation/anatomy';
import { BodyParts } from '../simulation/body-parts';
import { type Case, drawScan } from '../simulation/random-case';
import { variedCase, variedMixSchema } from '../simulation/varied-case';
import { Random } from '../support/random';

const SLICES = 4;
/** Beyond a short scan nothing is missing, so fewer scans are drawn from there. */
const SHORT_SCAN_DEG = 220;
/** A range that reaches further is drawn from up to these, which keeps a sweep to minutes. */
const MOST = { views: 720, gridSize: 512, pitchInVoxels: 2 };
/** Views times columns times the grid's width. TV on one larger cone can take longer than the rest of a sweep. */
const MOST_CONE_WORK = 32e6;
/** A range may hold nothing smaller. */
const MOST_PASSED_OVER = 10;

const upTo = ([low, high]: Range['views'], most: number): Range['views'] => [
  low,
  Math.max(low, Math.min(high, most)),
];

/** Random scans of patients from a model's range. Each is simulated when it is called. */
export function sweepCases(
  series: readonly CtImages[],
  { formatVersion, range: whole }: Pick<Manifest, 'formatVersion' | 'range'>,
  count: number,
  seed: number,
): (() => Case)[] {
  const range = {
    ...whole,
    views: upTo(whole.views, MOST.views),
    gridSize: upTo(whole.gridSize, MOST.gridSize),
    maxPitchInVoxels: Math.min(whole.maxPitchInVoxels, MOST.pitchInVoxels),
  };
  const shortScans = upTo(range.arcDeg, SHORT_SCAN_DEG);
  // Format 1 refuses these.
  const [gaps, halfFans] = formatVersion === 1 ? [0, 0] : [0.2, 0.5];
  const mix = [
    { weight: 3, arcDeg: shortScans },
    { arcDeg: [shortScans[1], range.arcDeg[1]], halfFans },
  ].map((part) => variedMixSchema.parse({ ...part, gaps, slices: SLICES, phantoms: 0, warp: 0 }));
  const parts = new BodyParts(series);
  const cases: (() => Case)[] = [];
  for (let draw = 0; cases.length < count; draw++) {
    const { beam, anglesDeg, detector, volume } = drawScan(new Random(seed, draw), { range, mix }).scan;
    const heavy = beam === 'cone' && anglesDeg.length * detector.columns * volume.size[0] > MOST_CONE_WORK;
    if (heavy && draw - cases.length < MOST_PASSED_OVER) continue;
    cases.push(() => variedCase(new Random(seed, draw), parts, { range, mix }));
  }
  return cases;
}
