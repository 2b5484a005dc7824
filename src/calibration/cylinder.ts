/** A cylinder of water along the axis of rotation, found from its shadows. Coordinates are those of the orbit. */
import { placeMm } from '../geometry/grid';
import type { Grid } from '../geometry/scan';
import { plus } from '../geometry/space';
import { pixelOf } from '../geometry/view-vectors';
import { viewsInOrbit } from '../reconstruct/corrections/physics/coarse-body';
import type { CoarseScan } from '../reconstruct/corrections/physics/coarse-scan';
import { REFERENCE_WATER_PER_MM } from '../reconstruct/corrections/physics/materials';
import type { Body } from '../reconstruct/corrections/physics/transport';
import { clamp, quantile, spreadIndex } from '../support/statistics';
import { leastSquares } from './least-squares';
import { refuseInput } from '../support/errors';

export interface Cylinder {
  xMm: number;
  yMm: number;
  diameterMm: number;
}

/** One measured ray. Seen from above, it is the line of the points whose product with `normal` is `offAxisMm`. */
export interface Ray {
  /** In the coarse scan's lines. */
  at: number;
  line: number;
  normal: [number, number];
  offAxisMm: number;
  /** Its length for each mm that it goes across the axis. */
  slant: number;
}

const SAMPLED_RAYS = 4000;
/** The line integral of about 10 mm of water. */
const THIN = 0.2;
/** The shadows alone give the diameter this well, before scatter and hardening are known. */
const ROUGH_TOLERANCE = 0.1;
/** Scatter makes air a little brighter than in the air scan, but not by this much. */
const TOO_BRIGHT = -0.4;
const BODY_VOXELS = 40;

export function raysOf(coarse: CoarseScan): Ray[] {
  const {
    lines,
    unmeasured,
    scan: { detector },
  } = coarse;
  const [views, area] = [viewsInOrbit(coarse), detector.columns * detector.rows];
  const rays: Ray[] = [];
  for (let k = 0; k < Math.min(SAMPLED_RAYS, lines.length); k++) {
    const at = spreadIndex(k, lines.length);
    if (unmeasured[at] > 0.3) continue;
    const view = views[Math.floor(at / area)];
    const end = pixelOf(view, detector, at % detector.columns, Math.floor((at % area) / detector.columns));
    const [x, y, z] = plus(end, view.source, -1);
    const level = Math.hypot(x, y);
    const normal: Ray['normal'] = [-y / level, x / level];
    const offAxisMm = normal[0] * end[0] + normal[1] * end[1];
    rays.push({ at, line: lines[at], normal, offAxisMm, slant: Math.hypot(level, z) / level });
  }
  return rays;
}

type Line = Pick<Ray, 'normal' | 'offAxisMm' | 'slant'>;

export const apartMm = ({ xMm, yMm }: Cylinder, { normal, offAxisMm }: Line): number =>
  Math.abs(offAxisMm - normal[0] * xMm - normal[1] * yMm);

export const chordMm = (cylinder: Cylinder, ray: Line): number =>
  ray.slant * Math.sqrt(Math.max(0, cylinder.diameterMm ** 2 - 4 * apartMm(cylinder, ray) ** 2));

export const waterName = (diameterMm: number): string => `the water scan of ${diameterMm} mm`;

export function checkDiameter(statedMm: number, foundMm: number, tolerance: number): void {
  if (Math.abs(foundMm / statedMm - 1) <= tolerance) return;
  refuseInput(
    `${waterName(statedMm)} has a wrong diameter: its shadows are those of about ${foundMm.toFixed(0)} mm`,
  );
}

/** Where a cylinder of the stated diameter lies. Any smooth curve may lead from its chords to the line integrals. */
export function locateCylinder(rays: readonly Ray[], diameterMm: number): Cylinder {
  const lines = rays.map(({ line }) => line);
  const longest = quantile(lines, 0.98);
  if (quantile(lines, 0.02) < TOO_BRIGHT)
    refuseInput(
      `${waterName(diameterMm)} is brighter than the air scan, which had something in it or a lower exposure`,
    );
  if (longest < THIN)
    refuseInput(`${waterName(diameterMm)} shows no cylinder: it is as bright as the air scan`);

  const inAir = rays.filter(({ line }) => line < THIN / 2).length / rays.length;
  const edgeIsSeen = inAir > 0.02;
  const reachMm = quantile(
    rays.filter(({ line }) => line > THIN).map(({ offAxisMm }) => Math.abs(offAxisMm)),
    0.98,
  );
  const { values } = leastSquares(
    [
      { value: 0, nudge: 0.1 },
      { value: 0, nudge: 0.1 },
      { value: edgeIsSeen ? 2 * reachMm : diameterMm, nudge: 0.1, low: 1 },
      ...[0, longest, 0, 0].map((value) => ({ value, nudge: 1e-3 })),
    ],
    ([xMm, yMm, freeMm, a, b, c, d]) => {
      const cylinder = { xMm, yMm, diameterMm: edgeIsSeen ? freeMm : diameterMm };
      return Float64Array.from(rays, (ray) => {
        const t = chordMm(cylinder, ray) / cylinder.diameterMm;
        return a + t * (b + t * (c + t * d)) - ray.line;
      });
    },
  );
  checkDiameter(diameterMm, values[2], ROUGH_TOLERANCE);
  // No beam in the range of voltages is half or twice as penetrating as this.
  const apparentMm = longest / REFERENCE_WATER_PER_MM;
  if (!edgeIsSeen && apparentMm > 2 * diameterMm) checkDiameter(diameterMm, apparentMm, 0);
  return { xMm: values[0], yMm: values[1], diameterMm };
}

/** The share of each voxel of one slice, `[y, x]`, that lies in the cylinder. */
export function discOf({ xMm, yMm, diameterMm }: Cylinder, grid: Grid): Float32Array {
  const [nx, ny] = grid.size;
  return new Float32Array(nx * ny).map((_, at) => {
    const radiusMm = Math.hypot(placeMm(grid, 0, at % nx) - xMm, placeMm(grid, 1, Math.floor(at / nx)) - yMm);
    return clamp((diameterMm / 2 - radiusMm) / grid.voxelMm[0] + 0.5, 0, 1);
  });
}

export function bodyOf(cylinder: Cylinder, lengthMm: number): Body {
  const sideMm = cylinder.diameterMm / (BODY_VOXELS - 2);
  const grid: Grid = {
    size: [BODY_VOXELS, BODY_VOXELS, 1],
    voxelMm: [sideMm, sideMm, sideMm],
    offsetMm: [cylinder.xMm, cylinder.yMm, 0],
  };
  return { grid, values: discOf(cylinder, grid), beyondMm: Math.max(0, lengthMm - sideMm) / 2 };
}
