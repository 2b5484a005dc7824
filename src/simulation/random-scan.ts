import { coverageOf } from '../geometry/coverage';
import { toRadians } from '../geometry/geometry';
import { gantryOf } from '../geometry/orbit';
import { type Grid, parseScan, type Scan } from '../geometry/scan';
import type { Range } from '../reconstruct/models/range';
import { outputGrid } from '../reconstruct/prepare/output-grid';
import type { Random } from '../support/random';
import { WATER_PER_MM } from './phantom';
import type { Mix } from './mix';

export type GriddedScan = Scan & { volume: Grid; waterPerMm: number };

const GRID_SIZES = [64, 96, 128, 192, 256, 384, 512];
const TRUNCATED_SHARE = 0.12;
const WIDE_CONE_SHARE = 0.4;

/** A scan from one part of a recipe's mix. */
export function randomScan(random: Random, range: Range, mix: Mix & { truncated?: number }): GriddedScan {
  const scan = fromAnyAngle(random, range, mix);
  if (range.middleDeg === undefined) return scan;
  const turnDeg = range.middleDeg - coverageOf(gantryOf(scan)).middleDeg;
  return { ...scan, anglesDeg: scan.anglesDeg.map((angle) => angle + turnDeg) };
}

function fromAnyAngle(random: Random, range: Range, mix: Mix & { truncated?: number }): GriddedScan {
  const { slices, beams = range.beams } = mix;
  if (mix.scan) return turned(random, parseScan(mix.scan), slices);
  const beam = random.pick(beams);
  const [fewest, most] = range.gridSize;
  const size = random.pick(mix.gridSizes ?? [fewest, ...GRID_SIZES.filter((n) => n > fewest && n <= most)]);
  const widthMm = random.uniform(260, 500);
  const voxelMm = widthMm / size;
  const arcDeg = random.uniform(...(mix.arcDeg ?? range.arcDeg));
  const views = Math.round(random.logUniform(...(mix.views ?? range.views)));
  const [startDeg, sense] = [random.uniform(0, 360), random.pick([-1, 1])];
  const anglesDeg = Array.from(
    { length: views },
    (_, view) => startDeg + (sense * arcDeg * view) / (views - 1),
  );

  const pitchMm = voxelMm * random.logUniform(...(mix.pitchInVoxels ?? [0.45, range.maxPitchInVoxels]));
  const radiusMm =
    (widthMm / 2) *
    (random.chance(mix.truncated ?? TRUNCATED_SHARE) ? random.uniform(0.55, 0.9) : random.uniform(1, 1.42));
  const toAxisMm = widthMm * random.logUniform(1.3, 6);
  const scale = beam === 'parallel' ? 1 : random.uniform(1.1, 2);
  const shape = beam === 'parallel' ? 'flat' : random.pick(['flat', 'arc'] as const);
  const fanRad = Math.asin(radiusMm / toAxisMm);
  const halfMm = beam === 'parallel' ? radiusMm : toAxisMm * (shape === 'arc' ? fanRad : Math.tan(fanRad));

  const cone = beam === 'cone';
  const depth = cone ? Math.max(2, Math.round(slices * random.uniform(1, size > 256 ? 1.5 : 2.5))) : slices;
  // Thick slices make a wide cone at the price of a narrow one.
  const widestMm = (2 * toAxisMm * Math.tan(toRadians(range.maxConeDeg))) / depth;
  const sliceMm = cone
    ? Math.min(widestMm, voxelMm * (random.chance(WIDE_CONE_SHARE) ? random.uniform(1, 4) : 1))
    : voxelMm;
  const rowMm = cone ? sliceMm * random.uniform(0.55, 1.1) : sliceMm;
  return {
    beam,
    anglesDeg,
    ...(beam !== 'parallel' && { sourceToAxisMm: toAxisMm, sourceToDetectorMm: toAxisMm * scale }),
    detector: {
      shape,
      columns: Math.ceil((2 * halfMm) / pitchMm),
      rows: Math.round((depth * sliceMm) / rowMm),
      columnPitchMm: pitchMm * scale,
      rowPitchMm: cone ? rowMm * scale : rowMm,
      columnOffsetMm: random.uniform(-1, 1) * pitchMm * scale,
      rowOffsetMm: 0,
    },
    volume: { size: [size, size, depth], voxelMm: [voxelMm, voxelMm, sliceMm] },
    waterPerMm: WATER_PER_MM,
  };
}

/** The scanner's own geometry from another start angle, cut down to a slab of its middle rows. */
function turned(random: Random, scan: Scan, slices: number): GriddedScan {
  const { size, voxelMm } = outputGrid(scan);
  const turnDeg = random.uniform(0, 360);
  const cone = scan.beam === 'cone';
  const depth = cone ? Math.min(size[2], 2 * slices) : slices;
  const rows = cone ? Math.ceil((scan.detector.rows * depth) / size[2]) : slices;
  return {
    ...scan,
    // The nearest circle stands in for them, and can be turned.
    projectionMatrices: undefined,
    anglesDeg: scan.anglesDeg.map((angle) => angle + turnDeg),
    detector: { ...scan.detector, rows, rowOffsetMm: 0, ...(!cone && { rowPitchMm: voxelMm[2] }) },
    volume: { size: [size[0], size[1], depth], voxelMm },
    waterPerMm: scan.waterPerMm ?? WATER_PER_MM,
  };
}
