/**
 * Beam hardening by water (Herman, Phys Med Biol 24(1), 1979). Each line integral becomes that of as much water at one
 * energy, by the curve of its own ray: behind a bowtie's thick parts the beam is harder.
 */
import { type BinnedImage, type Image, kernels, type KernelTable } from '../../engines/cpu/addon';
import { evenlySpaced } from '../../support/smoothing';
import { clamp } from '../../support/statistics';
import { interpolated, REFERENCE_WATER_PER_MM } from './physics/materials';
import { FALL_STEP, type RaySpectrum } from './physics/spectrum';

const [LINE_STEP, LINE_STEPS] = [1 / 16, 240];
/** They lie closer where the curve bends most. */
const DEPTHS_MM = evenlySpaced(80).map((k) => k + 0.15 * k ** 2);
const NOTHING: BinnedImage = { values: new Float32Array(1), columns: 1, rows: 1, bin: 1 };

export class WaterHardening {
  private readonly table: KernelTable;

  constructor(readonly spectra: RaySpectrum[]) {
    const values = spectra.flatMap((spectrum) => {
      const lines = DEPTHS_MM.map((depthMm) => spectrum.lineIntegral(depthMm));
      return evenlySpaced(LINE_STEPS, 0, LINE_STEP).map(
        (line) => REFERENCE_WATER_PER_MM * interpolated(lines, DEPTHS_MM, line),
      );
    });
    this.table = {
      values: Float32Array.from(values),
      columns: LINE_STEPS,
      rows: spectra.length,
      firstColumn: 0,
      columnStep: LINE_STEP,
      rowStep: FALL_STEP,
    };
  }

  /** In place. `fall` is like the view, and `excess` is taken from the result. */
  apply(view: Image, fall: Float32Array, excess = NOTHING): void {
    const { addon, machine } = kernels();
    addon.straighten(machine, view, this.table, fall, excess);
  }

  /** One value, for a ray with the spectrum of that level. */
  straightened(line: number, level: number): number {
    const left = clamp(Math.floor(line / LINE_STEP), 0, LINE_STEPS - 2);
    const [below, above] = [0, 1].map((k) => this.table.values[level * LINE_STEPS + left + k]);
    return below + (line / LINE_STEP - left) * (above - below);
  }
}
