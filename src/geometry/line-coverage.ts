/**
 * Which lines a scan measured, seen from above. A line at `offAxisMm` = s and direction d is met twice on a circle:
 * by the source at d - fan(s), on the detector's side s, and by the one at d + 180 + fan(s), on its side -s. What is
 * missing follows from those two for any orbit, so half fans, holes and opposite arcs need no cases of their own.
 */
import { mean } from '../support/statistics';
import { type Coverage, coverageOf, isWithin, type Stretch } from './coverage';
import { type Field, fieldOf } from './field';
import { centredMm, type Gantry, meanPose, toDegrees, toRadians, wrapDeg } from './geometry';

/** Distances from the axis that are tried, and points across the object. */
const SAMPLES = 32;
/** Angles that were written to a few digits leave slivers. */
const SLIVER_DEG = 1e-6;

export interface Missing {
  /** How much more arc it would take. Where both sides of the detector see a line, each new view serves twice. */
  arcDeg: number;
  /** The middle of the widest run, from 0 to 180, if there is one. */
  directionDeg?: number;
  /** The length of that run. */
  widestDeg: number;
  /** Of all lines, the share that nothing measured and no neighbouring view stands in for. */
  unbridgedShare: number;
}

const totalDeg = (runs: Stretch[]): number => runs.reduce((sum, { lengthDeg }) => sum + lengthDeg, 0);

export class LineCoverage {
  private readonly coverage: Coverage;

  constructor(
    private readonly gantry: Gantry,
    private readonly field: Field = fieldOf(gantry),
  ) {
    this.coverage = coverageOf(gantry);
  }

  /** Of the lines that pass within `radiusMm` of the axis. */
  missing(radiusMm = this.field.radiusMm): Missing {
    const { stretches, spans } = this.coverage;
    const distancesMm = Array.from({ length: SAMPLES + 1 }, (_, k) => (radiusMm * k) / SAMPLES);
    const runs = distancesMm.map((mm) => this.missingRuns(stretches, mm));
    const widest = runs.map((list) => list.toSorted((a, b) => b.lengthDeg - a.lengthDeg).at(0));
    const widestDeg = Math.max(...widest.map((run) => run?.lengthDeg ?? 0));
    // Away from the axis the fan widens and turns a run, so the innermost of the wide ones gives the direction.
    const named = widest.find(
      (run) => run && run.lengthDeg + 2 * this.fanDeg(radiusMm) + SLIVER_DEG >= widestDeg,
    );
    const unbridgedDeg = distancesMm.map((mm) => totalDeg(this.missingRuns(spans, mm)));
    return {
      arcDeg: Math.max(
        widestDeg,
        ...runs.map((list, k) => totalDeg(list) / (distancesMm[k] <= this.field.shortMm ? 2 : 1)),
      ),
      directionDeg: named && wrapDeg(named.startDeg + named.lengthDeg / 2) % 180,
      widestDeg,
      unbridgedShare: mean(unbridgedDeg) / 360,
    };
  }

  /** For points spread over a disc about the axis: how much of half a turn the sources that see each one cover. */
  seenArcsDeg(radiusMm: number): number[] {
    const { beam } = this.gantry;
    const { shortMm, longMm, longSign } = this.field;
    const sources = Array.from({ length: 360 }, (_, deg) => deg + 0.5)
      .filter((deg) => isWithin(this.coverage.spans, deg))
      .map((deg) => [Math.floor(deg % 180), Math.sin(toRadians(deg)), Math.cos(toRadians(deg))]);
    const arcsDeg: number[] = [];
    for (let point = 0; point < SAMPLES ** 2; point++) {
      const [x, y] = [point % SAMPLES, Math.floor(point / SAMPLES)].map((k) =>
        centredMm(k, SAMPLES, (2 * radiusMm) / SAMPLES),
      );
      if (Math.hypot(x, y) > radiusMm) continue;
      const seen = new Uint8Array(180);
      for (const [direction, sin, cos] of sources) {
        const { toAxisMm } = meanPose(this.gantry);
        const [across, along] = [x * cos + y * sin, toAxisMm + x * sin - y * cos];
        const offAxisMm =
          longSign *
          (beam === 'parallel' ? across : (toAxisMm * across) / Math.sqrt(across ** 2 + along ** 2));
        if (offAxisMm >= -shortMm && offAxisMm <= longMm) seen[direction] = 1;
      }
      arcsDeg.push(seen.reduce((sum, one) => sum + one));
    }
    return arcsDeg;
  }

  private fanDeg(offAxisMm: number): number {
    return this.gantry.beam === 'parallel'
      ? 0
      : toDegrees(Math.asin(offAxisMm / meanPose(this.gantry).toAxisMm));
  }

  /** The directions, round the whole circle, in which the line at `distanceMm` on the long side was not measured. */
  private missingRuns(sources: Stretch[], distanceMm: number): Stretch[] {
    if (sources.length === 0) return [];
    const fanDeg = this.field.longSign * this.fanDeg(distanceMm);
    const turnsDeg = distanceMm <= this.field.shortMm ? [fanDeg, -180 - fanDeg] : [fanDeg];
    const measured = turnsDeg
      .flatMap((turnDeg) =>
        sources.map(({ startDeg, lengthDeg }) => ({ startDeg: wrapDeg(startDeg + turnDeg), lengthDeg })),
      )
      .sort((a, b) => a.startDeg - b.startDeg);
    let endDeg = Math.max(...measured.map(({ startDeg, lengthDeg }) => startDeg + lengthDeg)) - 360;
    const runs: Stretch[] = [];
    for (const { startDeg, lengthDeg } of measured) {
      if (startDeg > endDeg + SLIVER_DEG) runs.push({ startDeg: endDeg, lengthDeg: startDeg - endDeg });
      endDeg = Math.max(endDeg, startDeg + lengthDeg);
    }
    return runs;
  }
}
