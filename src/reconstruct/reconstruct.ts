import type { Engine, Tensor } from '../engines/engine';
import { withEngine } from '../engines/select';
import { orbitOf } from '../geometry/orbit';
import { checkGridLimits, type Grid, parseScan } from '../geometry/scan';
import { correct } from './corrections/pipeline';
import { ASSUMED_WATER_PER_MM } from './corrections/water';
import { runNetwork as runFormat1 } from './format1/inference';
import { analytic } from './methods/fbp';
import { imageNoise } from './methods/image-noise';
import { totalVariation } from './methods/tv';
import { type Model, readNetwork } from './models/model-folder';
import { findModel } from './models/registry';
import { runNetwork, type Solution } from './network/unrolled';
import { checkOptions } from './options';
import { postProcess } from './post-processors/post-process';
import { outputGrid } from './prepare/output-grid';
import { draftProblem, type Problem } from './prepare/problem';
import { checkReconstructable } from './prepare/reconstructable';
import { fitOf } from './report/fit';
import { checkGeometry } from './report/geometry-check';
import { arcReport, gridAssumptions, unsureShare, valueFlags } from './report/report';
import { sufficiencyFlags } from './report/sufficiency';
import type {
  Acquisition,
  Fit,
  Reconstruction,
  ReconstructOptions,
  Report,
  StreamedAcquisition,
  Volume,
} from './types';
import { deviationsOf, inPatientFrame, volumeOf } from './volume';

type Volumes = Omit<Reconstruction, 'report'>;

/** Turns one scan into a volume in HU, and reports how far to trust it. It keeps its thread busy until it is done. */
export async function reconstruct(
  acquisition: Acquisition | StreamedAcquisition,
  options: ReconstructOptions = {},
): Promise<Reconstruction> {
  const startMs = performance.now();
  checkOptions(options);
  const { method = 'network' } = options;
  const described = parseScan(acquisition.scan);
  checkReconstructable(described);
  const lines = await correct({ ...acquisition, scan: described }, options);
  const { scan } = lines;
  const orbit = orbitOf(scan);
  const grid = outputGrid(scan, orbit);
  const draft = draftProblem(scan, scan.waterPerMm ?? ASSUMED_WATER_PER_MM, grid, method !== 'analytic');
  await lines.eachView(draft.add);
  const problem = draft.finish();
  const model = method === 'network' ? findModel(scan, options, 1000 * imageNoise(problem)) : undefined;
  if (method !== 'analytic')
    checkGridLimits('the grid that holds the whole object', problem.geometry.grid.size);

  const engineNotes: string[] = [];
  const job = {
    method,
    geometry: method === 'analytic' ? { ...problem.geometry, grid: analyticGrid(problem) } : problem.geometry,
    masked: problem.mask !== undefined,
    requireGpu: options.requireGpu,
    note: (sentence: string) => engineNotes.push(sentence),
  };
  const { engine, fit, ...inOrbit } = await withEngine(
    options.engine ?? 'auto',
    async (opened): Promise<Volumes & Pick<Report, 'engine' | 'fit'>> => ({
      engine: opened.name,
      ...(method === 'analytic'
        ? { volume: analyticVolume(opened, problem, options) }
        : await iterate(opened, problem, model, options)),
    }),
    job,
  );
  const placed = (part: Volume, outsideHu?: number): Volume =>
    inPatientFrame(part, problem, orbit.frame, grid, outsideHu);
  const volume = placed(inOrbit.volume);
  const check = checkGeometry(problem, fit);
  const findings = lines.findings();
  options.onProgress?.(1);
  return {
    volume,
    ...(inOrbit.analytic && { analytic: placed(inOrbit.analytic) }),
    ...(inOrbit.uncertainty && { uncertainty: placed(inOrbit.uncertainty, 0) }),
    report: {
      method,
      ...(model && { model: model.manifest.name }),
      engine,
      ...arcReport(problem.geometry, problem.field),
      truncated: problem.truncated,
      fit: check.fit,
      ...(inOrbit.uncertainty && { unsureShare: unsureShare(inOrbit.volume, inOrbit.uncertainty) }),
      ...findings,
      assumptions: [
        ...(acquisition.assumptions ?? []),
        ...findings.assumptions,
        ...gridAssumptions(scan, orbit, grid, problem),
        ...engineNotes,
      ],
      flags: [
        ...(acquisition.flags ?? []),
        ...findings.flags,
        ...check.flags,
        ...valueFlags(scan, volume),
        ...sufficiencyFlags(method, problem),
      ],
      seconds: (performance.now() - startMs) / 1000,
    },
  };
}

/** Each voxel of an FBP stands alone, so it needs none beyond the output. */
function analyticGrid({ output, geometry }: Problem): Grid {
  const slices = Math.min(output.size[2], geometry.grid.size[2]);
  return { ...output, size: [output.size[0], output.size[1], slices] };
}

/** Nor does it need those beyond the field of view, which come out as air. One more voxel covers rounding. */
function analyticInView<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  { filter }: ReconstructOptions,
): T {
  const grid = analyticGrid(problem);
  return analytic(engine, problem, grid, problem.field.radiusMm + grid.voxelMm[0], filter);
}

function analyticVolume<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  options: ReconstructOptions,
): Volume {
  return volumeOf(
    problem,
    engine.download(analyticInView(engine, problem, options))[0],
    analyticGrid(problem),
  );
}

async function iterate<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  model: Model | undefined,
  options: ReconstructOptions,
): Promise<Volumes & { fit: Fit }> {
  const { grid, values, deviations, projected } = await solutionOf(engine, problem, model, options);
  return {
    volume: volumeOf(problem, values, grid),
    ...(deviations && { uncertainty: deviationsOf(problem, deviations, grid) }),
    ...(options.withAnalytic && { analytic: analyticVolume(engine, problem, options) }),
    fit: fitOf(problem, projected),
  };
}

async function solutionOf<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  model: Model | undefined,
  options: ReconstructOptions,
): Promise<Solution> {
  const { onProgress = () => {} } = options;
  const network = model && readNetwork(model);
  if (network && 'design' in network) return runNetwork(engine, problem, network, { onProgress });
  const result = !network
    ? totalVariation(engine, problem, options)
    : 'postProcessor' in network
      ? await postProcess(engine, problem, network)
      : await runFormat1(engine, problem, network, onProgress);
  const [values, projected] = engine.download(result, engine.projector(problem.geometry).project(result));
  return { grid: problem.geometry.grid, values, projected };
}
