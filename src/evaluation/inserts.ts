/**
 * Lesion contrast and resolution, measured in the patient: small objects are added to the scan, and the two results
 * are subtracted. A phantom would flatter a method that is not linear.
 */
import { toRadians } from '../geometry/geometry';
import type { Grid } from '../geometry/scan';
import type { Volume } from '../reconstruct/types';
import { refine, type Subject } from '../simulation/anatomy';
import type { Case } from '../simulation/random-case';
import { simulateLines } from '../simulation/simulate';
import { Random } from '../support/random';
import { clamp, mean } from '../support/statistics';
import { isSoftTissue } from './soft-tissue';

export interface InsertScores {
  /** The share of its contrast that a lesion keeps. The thin one runs along the missing direction. */
  contrast: Record<'round' | 'thin', { mean: number; least: number }>;
  /** The width of a dot at half its height, along the missing direction and across it. The true dot has `dot`. */
  resolutionMm: Record<'along' | 'across' | 'dot', number>;
}

const KINDS = ['round', 'thin', 'dot'] as const;
type Kind = (typeof KINDS)[number];

interface Insert {
  kind: Kind;
  /** In voxels of the volume. */
  place: [x: number, y: number, z: number];
}

const CONTRAST_HU = { round: 100, thin: 100, dot: 200 };
/** Half of the length along the missing direction, and half of the width. */
const RADII_MM = { round: [6, 6], thin: [15, 1.5] };
/** The dot is a Gaussian with this deviation, in voxels. */
const DOT_VOXELS = 0.8;
/** Inserts lie this far apart, and a cone's also reach this far along z. */
const APART_MM = 40;
const TRIES = 400;

export class Inserts {
  /** The scan with them in it, and the same noise. */
  readonly lines: Float32Array;
  private readonly inserts: Insert[] = [];
  private readonly grid: Grid;
  /** The missing direction, as a step in x and y. */
  private readonly along: [number, number];

  constructor(
    private readonly simulated: Case,
    trueHu: Float32Array,
    missingDirectionDeg: number,
  ) {
    const { scan, lines, truth } = simulated;
    this.grid = scan.volume;
    this.along = [Math.sin(toRadians(missingDirectionDeg)), -Math.cos(toRadians(missingDirectionDeg))];
    this.place(trueHu);
    const added = simulateLines(refine(this.drawn(truth.grid)), scan, scan.waterPerMm);
    this.lines = lines.map((line, at) => line + added[at]);
  }

  /** Nothing, if the patient had no room for each kind. */
  scores(without: Volume, withThem: Volume): InsertScores | undefined {
    const byKind = (kind: Kind): Insert[] => this.inserts.filter((insert) => insert.kind === kind);
    if (KINDS.some((kind) => byKind(kind).length === 0)) return undefined;
    const [[nx, ny], [voxelMm]] = [this.grid.size, this.grid.voxelMm];
    const change = (x: number, y: number, z: number): number => {
      const at = (z * ny + clamp(y, 0, ny - 1)) * nx + clamp(x, 0, nx - 1);
      return withThem.hu[at] - without.hu[at];
    };
    const contrastOf = (kind: Kind): { mean: number; least: number } => {
      const kept = byKind(kind).map(({ place }) => {
        let [found, whole] = [0, 0];
        this.eachVoxel(kind, place, (x, y, hu) => {
          // Weighing by the square keeps to the lesion's core.
          found += hu * hu * change(x, y, place[2]);
          whole += hu ** 3;
        });
        return found / whole;
      });
      return { mean: mean(kept), least: Math.min(...kept) };
    };
    const widthMm = ([stepX, stepY]: number[], value: typeof change): number => {
      const heightAt = (voxels: number): number =>
        mean(
          byKind('dot').flatMap(({ place: [x, y, z] }) =>
            [-voxels, voxels].map((on) => bilinear((a, b) => value(a, b, z), x + on * stepX, y + on * stepY)),
          ),
        );
      let voxels = 0;
      while (heightAt(voxels) > heightAt(0) / 2 && voxels * voxelMm < APART_MM) voxels += 0.02;
      return 2 * voxels * voxelMm;
    };
    const trueDot: typeof change = (x, y, z) =>
      Math.max(
        ...byKind('dot')
          .filter(({ place }) => place[2] === z)
          .map(({ place }) => this.huAt('dot', x - place[0], y - place[1])),
      );
    const across = [-this.along[1], this.along[0]];
    return {
      contrast: { round: contrastOf('round'), thin: contrastOf('thin') },
      resolutionMm: {
        along: widthMm(this.along, change),
        across: widthMm(across, change),
        dot: widthMm(across, trueDot),
      },
    };
  }

  /** One of each kind in every slice, or in a cone in slices far apart, where soft tissue surrounds it. */
  private place(trueHu: Float32Array): void {
    const [[nx, ny, nz], [voxelMm, , sliceMm]] = [this.grid.size, this.grid.voxelMm];
    const every = this.simulated.scan.beam === 'cone' ? Math.min(nz, Math.ceil(APART_MM / sliceMm / 2)) : 1;
    const random = new Random(0);
    for (let z = every >> 1; z < nz; z += every) {
      for (const kind of KINDS) {
        for (let tries = 0; tries < TRIES; tries++) {
          const place: Insert['place'] = [random.index(nx), random.index(ny), z];
          let fits = this.inserts.every(
            ({ place: [x, y, other] }) =>
              other !== z || Math.hypot(x - place[0], y - place[1]) * voxelMm > APART_MM,
          );
          for (const shape of ['round', kind] as const)
            this.eachVoxel(
              shape,
              place,
              (x, y) =>
                (fits &&=
                  x >= 0 && x < nx && y >= 0 && y < ny && isSoftTissue(trueHu[(z * ny + y) * nx + x])),
            );
          if (fits && this.inserts.push({ kind, place })) break;
        }
      }
    }
  }

  /** On a centred grid with the volume's voxels. In a cone, each reaches as far along z as the round one is wide. */
  private drawn(grid: Grid): Subject {
    const [nx, ny, nz] = grid.size;
    const margins = grid.size.map((length, axis) => (length - this.grid.size[axis]) / 2);
    const reach = this.simulated.scan.beam === 'cone' ? Math.floor(RADII_MM.round[0] / grid.voxelMm[2]) : 0;
    const values = new Float32Array(nx * ny * nz);
    for (const { kind, place } of this.inserts) {
      const middle = place[2] + margins[2];
      this.eachVoxel(kind, place, (x, y, hu) => {
        for (let z = Math.max(0, middle - reach); z <= Math.min(nz - 1, middle + reach); z++)
          values[((y + margins[1]) * nx + x + margins[0]) * nz + z] += hu / 1000;
      });
    }
    return { grid, values };
  }

  private eachVoxel(
    kind: Kind,
    [x, y]: Insert['place'],
    visit: (x: number, y: number, hu: number) => unknown,
  ): void {
    const reach = Math.ceil(kind === 'dot' ? 3 * DOT_VOXELS : RADII_MM[kind][0] / this.grid.voxelMm[0] + 1);
    for (let down = -reach; down <= reach; down++) {
      for (let right = -reach; right <= reach; right++) {
        const hu = this.huAt(kind, right, down);
        if (hu > 0.5) visit(x + right, y + down, hu);
      }
    }
  }

  private huAt(kind: Kind, right: number, down: number): number {
    if (kind === 'dot') return CONTRAST_HU.dot * Math.exp(-(right ** 2 + down ** 2) / (2 * DOT_VOXELS ** 2));
    const [long, short] = RADII_MM[kind].map((radiusMm) => radiusMm / this.grid.voxelMm[0]);
    const [along, across] = [
      right * this.along[0] + down * this.along[1],
      down * this.along[0] - right * this.along[1],
    ];
    return (
      CONTRAST_HU[kind] *
      clamp(0.5 + short - Math.hypot(Math.max(0, Math.abs(along) - long + short), across), 0, 1)
    );
  }
}

function bilinear(value: (x: number, y: number) => number, x: number, y: number): number {
  const [left, top] = [Math.floor(x), Math.floor(y)];
  const inRow = (row: number): number =>
    value(left, row) + (x - left) * (value(left + 1, row) - value(left, row));
  return inRow(top) + (y - top) * (inRow(top + 1) - inRow(top));
}
