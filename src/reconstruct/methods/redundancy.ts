/**
 * Weights that make every measured line count once (Noo et al., Phys Med Biol 47(14), 2002): a smooth window over
 * the scan, divided by its sum over a ray and the opposite one. Unlike Parker's weights they hold for any arc,
 * since a ray with no opposite simply keeps its whole weight.
 */
import { type Coverage, coverageOf } from '../../geometry/coverage';
import { type Field, fieldOf, isLopsided } from '../../geometry/field';
import { edgeRays, forColumnRays, type Gantry, toDegrees, toRadians, wrapDeg } from '../../geometry/geometry';
import { clamp } from '../../support/statistics';

const TAPER_DEG = 30;
/** The window within a narrow hole. Its end views stand in for it only as far as no opposite view can. */
const IN_HOLE = 0.05;
/** The window past the detector's short side, where lines are only carried on. */
const PAST_EDGE = 1e-4;
/** The window rises across this many times the width that only the long side sees, or else across all the rest. */
const RISE_PER_EXCESS = 8;
const DIP_STEPS_PER_DEG = 8;

const taper = (share: number): number => Math.sin((Math.PI / 2) * clamp(share, 0, 1)) ** 2;

/**
 * `[view, column]`: the angle that each ray stands for, in radians, times the cosine of its fan angle. `gantry` may
 * extend the detector that `measured` had.
 */
export function redundancyWeights(
  gantry: Gantry,
  measured: Gantry = gantry,
  field: Field = fieldOf(measured),
): Float32Array {
  const coverage = coverageOf(gantry);
  const [alongArc, acrossDetector] = [
    arcWindow(coverage, !isLopsided(field)),
    detectorWindow(measured, field),
  ];
  const weights = new Float32Array(gantry.poses.length * gantry.detector.columns);
  const places = placesOf(gantry, coverage);
  forColumnRays(gantry, (rays, _, view) => {
    for (const { angleDeg, widthDeg } of places[view]) {
      const here = alongArc(angleDeg);
      rays.forEach(({ fanRad, offAxisMm }, column) => {
        const own = here * acrossDetector(offAxisMm);
        const opposite = alongArc(angleDeg + 180 + 2 * toDegrees(fanRad)) * acrossDetector(-offAxisMm);
        if (own > 0)
          weights[view * rays.length + column] +=
            (toRadians(widthDeg) * Math.cos(fanRad) * own) / (own + opposite);
      });
    }
  });
  return weights;
}

/** The parts of the circle that each view stands for: its own, and half of any narrow hole beside it. */
function placesOf(
  { poses }: Gantry,
  { viewWidthsDeg, holes }: Coverage,
): { angleDeg: number; widthDeg: number }[][] {
  const places = poses.map(({ angleDeg }, view) => [{ angleDeg, widthDeg: viewWidthsDeg[view] }]);
  for (const { startDeg, lengthDeg, bridge } of holes) {
    const count = 2 * Math.ceil(lengthDeg / 2);
    for (let k = 0; bridge && k < count; k++)
      places[bridge[k < count / 2 ? 0 : 1]].push({
        angleDeg: startDeg + ((k + 0.5) * lengthDeg) / count,
        widthDeg: lengthDeg / count,
      });
  }
  return places;
}

/**
 * It falls to nothing at the ends of an arc. It may dip over a narrow hole, but not beside a rising detector window:
 * the dip would squeeze that rise into a step, which the filter turns into a streak.
 */
function arcWindow({ spans, holes }: Coverage, mayDip: boolean): (angleDeg: number) => number {
  const narrow = holes.filter(({ bridge }) => bridge && mayDip);
  const dips = Float32Array.from({ length: narrow.length && 360 * DIP_STEPS_PER_DEG }, (_, step) =>
    Math.min(
      ...narrow.map(({ startDeg, lengthDeg }) => {
        const pastDeg = wrapDeg((step + 0.5) / DIP_STEPS_PER_DEG - startDeg);
        return IN_HOLE + (1 - IN_HOLE) * taper(Math.min(pastDeg - lengthDeg, 360 - pastDeg) / TAPER_DEG);
      }),
    ),
  );
  return (angleDeg) => {
    let window = spans.length ? 0 : 1;
    for (const { startDeg, lengthDeg } of spans) {
      const intoDeg = wrapDeg(angleDeg - startDeg);
      window += taper(Math.min(intoDeg, lengthDeg - intoDeg) / Math.min(TAPER_DEG, lengthDeg / 2));
    }
    return dips.length
      ? window * dips[Math.floor(wrapDeg(angleDeg) * DIP_STEPS_PER_DEG) % dips.length]
      : window;
  };
}

/** Flat, unless part of the field is seen from one side only: then it rises from the edge of the short side. */
function detectorWindow(measured: Gantry, field: Field): (offAxisMm: number) => number {
  if (!isLopsided(field)) return () => 1;
  const { longSign, longMm, shortMm } = field;
  // With sag, only what every view reaches is sure to be seen twice.
  const reachesMm = measured.poses.map(
    (pose) => -longSign * edgeRays(measured, pose)[longSign > 0 ? 0 : 1].offAxisMm,
  );
  const overlapMm = Math.max(Math.min(...reachesMm), 1e-6);
  const riseMm = Math.min(2 * overlapMm, RISE_PER_EXCESS * (longMm - shortMm));
  return (offAxisMm) => PAST_EDGE + taper((overlapMm + longSign * offAxisMm) / riseMm);
}
