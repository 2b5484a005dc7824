import type { Engine, Tensor } from '../engines/engine';
import { withEngine } from '../engines/select';
import { fieldRadiusMm } from '../geometry/coverage';
import { checkGridLimits, type Grid, parseScan, type Scan } from '../geometry/scan';
import { fitOf } from './report/fit';
import { checkGeometry } from './report/geometry-check';
import { analytic } from './methods/fbp';
import { imageNoise } from './methods/image-noise';
import { totalVariation } from './methods/tv';
import { runNetwork } from './network/inference';
import { type Model, readNetwork } from './models/model-folder';
import { lineIntegralsOf } from './corrections/line-integrals';
import { outputGrid } from './prepare/output-grid';
import { type Problem, problemOf } from './prepare/problem';
import { findModel } from './models/registry';
import { arcReport, ASSUMED_WATER_PER_MM, assumptionsOf, valueFlags } from './report/report';
import type { Acquisition, Fit, Reconstruction, ReconstructOptions, Volume } from './types';
import { volumeOf } from './volume';

/** Turns one scan into a volume in HU, and reports how far to trust it. It keeps its thread busy until it is done. */
export async function reconstruct(
  acquisition: Acquisition,
  options: ReconstructOptions = {},
): Promise<Reconstruction> {
  const startMs = performance.now();
  const { method = 'network', modelDirs } = options;
  const scan = parseScan(acquisition.scan);
  const output = outputGrid(scan);
  const lines = lineIntegralsOf({ ...acquisition, scan });
  const problem = problemOf(scan, lines.values, scan.waterPerMm ?? ASSUMED_WATER_PER_MM, output);
  const model = method === 'network' ? findModel(scan, modelDirs, 1000 * imageNoise(problem)) : undefined;
  if (method !== 'analytic')
    checkGridLimits('the grid that holds the whole object', problem.geometry.grid.size);

  const { engine, fit, ...volumes } = await withEngine(options.engine ?? 'auto', async (opened) => ({
    engine: opened.name,
    ...(method === 'analytic'
      ? { volume: analyticVolume(opened, problem), fit: undefined }
      : await iterate(opened, problem, model, options)),
  }));
  const check = checkGeometry(problem, fit);
  options.onProgress?.(1);
  return {
    ...volumes,
    report: {
      method,
      ...(model && { model: model.manifest.name }),
      engine,
      ...arcReport(scan),
      truncated: problem.truncated,
      calibrated: isCalibrated(scan, lines.estimatedAir),
      fit: check.fit,
      samples: lines.samples,
      assumptions: [...(acquisition.assumptions ?? []), ...assumptionsOf(scan, lines, problem)],
      flags: [...(acquisition.flags ?? []), ...check.flags, ...valueFlags(scan, volumes.volume)],
      seconds: (performance.now() - startMs) / 1000,
    },
  };
}

const isCalibrated = (scan: Scan, estimatedAir?: number): boolean =>
  estimatedAir === undefined && scan.waterPerMm !== undefined;

/** Each voxel of an FBP stands alone, so it needs none beyond the output. */
function analyticGrid({ output, geometry }: Problem): Grid {
  const slices = Math.min(output.size[2], geometry.grid.size[2]);
  return { ...output, size: [output.size[0], output.size[1], slices] };
}

/** Nor does it need those beyond the field of view, which come out as air. One more voxel covers rounding. */
function analyticInView<T extends Tensor>(engine: Engine<T>, problem: Problem): T {
  const grid = analyticGrid(problem);
  return analytic(engine, problem, grid, fieldRadiusMm(problem.geometry) + grid.voxelMm[0]);
}

function analyticVolume<T extends Tensor>(engine: Engine<T>, problem: Problem): Volume {
  return volumeOf(problem, engine.download(analyticInView(engine, problem))[0], analyticGrid(problem));
}

async function iterate<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  model: Model | undefined,
  { onProgress = () => {}, withAnalytic }: ReconstructOptions,
): Promise<{ volume: Volume; analytic?: Volume; fit: Fit }> {
  const result = model
    ? await runNetwork(engine, problem, readNetwork(model), onProgress)
    : totalVariation(engine, problem, onProgress);
  const [values, projected, filtered] = engine.download(
    result,
    engine.projector(problem.geometry).project(result),
    ...(withAnalytic ? [analyticInView(engine, problem)] : []),
  );
  return {
    volume: volumeOf(problem, values, problem.geometry.grid),
    ...(withAnalytic && { analytic: volumeOf(problem, filtered, analyticGrid(problem)) }),
    fit: fitOf(problem, projected),
  };
}
