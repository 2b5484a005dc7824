/** The paper's F W and its way back, on a small parallel sinogram of each slice that covers half a turn. */
import { type Framing, plainFraming } from '../../engines/cnn';
import type { Engine, Fourier, Operator, Tensor } from '../../engines/engine';
import { coverageOf } from '../../geometry/coverage';
import type { Geometry } from '../../geometry/geometry';
import { halfDiagonalMm } from '../../geometry/grid';
import { filteredBackprojection } from '../methods/fbp';

const [VIEWS, COLUMNS] = [32, 64];
/** It brings what Res_ς writes to about 1. */
export const SPECTRUM_SCALE = 0.01;

/** The measured arc is in the middle of its views. */
export function halfTurnGeometry(geometry: Geometry): Geometry {
  const [{ middleDeg }, { grid }] = [coverageOf(geometry), geometry];
  const centred = { toAxisMm: 1, toDetectorMm: 1, heightMm: 0, columnOffsetMm: 0, rowOffsetMm: 0 };
  return {
    beam: 'parallel',
    poses: Array.from({ length: VIEWS }, (_, view) => ({
      ...centred,
      angleDeg: middleDeg + (view - (VIEWS - 1) / 2) * (180 / VIEWS),
    })),
    detector: {
      shape: 'flat',
      columns: COLUMNS,
      rows: grid.size[2],
      columnPitchMm: (2 * halfDiagonalMm(grid)) / COLUMNS,
      rowPitchMm: grid.voxelMm[2],
    },
    grid,
  };
}

export class Spectrum<T extends Tensor> {
  readonly framing: Framing = plainFraming(VIEWS, COLUMNS);
  private readonly project: Operator<T>;
  private readonly invert: Operator<T>;
  private readonly fourier: Fourier<T>;
  /** Sinograms are in units of this length, which makes them independent of the grid's size. */
  private readonly unitMm: number;

  constructor(
    private readonly engine: Engine<T>,
    geometry: Geometry,
  ) {
    const complete = halfTurnGeometry(geometry);
    this.project = engine.projector(complete).project;
    this.invert = filteredBackprojection(engine, complete);
    this.fourier = engine.fourier(VIEWS, COLUMNS);
    this.unitMm = 2 * halfDiagonalMm(geometry.grid);
  }

  /** F W u. Its real and imaginary parts are slices of their own, so they share the CNN's weights. */
  of(u: T): T {
    const { engine } = this;
    return engine.scope(() => this.fourier.forward(engine.combine([[1 / this.unitMm, this.project(u)]])));
  }

  /** R⁻¹ (F⁻¹ ς - W u), from the output of Res_ς's CNN. */
  change(output: T): T {
    const { engine } = this;
    return engine.scope(() =>
      this.invert(engine.combine([[SPECTRUM_SCALE * this.unitMm, this.fourier.inverse(output)]])),
    );
  }
}
