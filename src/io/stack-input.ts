/** Plain images as an input of projections. They carry no orbit: the scan description gives it. */
import { basename } from 'node:path';
import { AS_STORED, wholeWindow } from '../dicom/layout';
import { damaged } from '../dicom/refusals';
import { type PartialScan, viewCountOf } from '../geometry/scan';
import type { Acquisition } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { readNpyShape } from './npy';
import type { InputReading, ProjectionInput } from './projection-input';
import { placesOf } from './stacks/numbering';
import { openRun, type Run, type RunFiles } from './stacks/run';
import { ceilingOf } from './stacks/samples';
import type { Shape } from './stacks/stack';

export async function openStackInput(files: RunFiles, reading: InputReading): Promise<ProjectionInput> {
  const frames = await openRun(files, reading);
  const run = reading.areFrames ? frames : await asViews(frames, files.paths);
  const { format, shape, pitchMm, placement, exposures, kvp } = run;
  const missing = checkViews(run, files.paths, reading);
  const quantity = quantityOf(run, reading);
  const { columnPitchMm, rowPitchMm } = reading.given.detector ?? {};
  if (pitchMm && !(columnPitchMm && rowPitchMm) && (format === 'his' || pitchMm.every((mm) => mm === 1)))
    reading.assume(`The pitch was taken as ${pitchMm.join(' x ')} mm, which is only the format's default.`);
  return {
    format,
    sources: {},
    scan: pitchMm ? { detector: { columnPitchMm: pitchMm[0], rowPitchMm: pitchMm[1] } } : {},
    quantity,
    layout: AS_STORED,
    shape,
    window: wholeWindow(shape[1], shape[2]),
    flags: [],
    placement,
    ...missing,
    ...(quantity === 'intensity' && {
      detector: { saturation: run.saturation ?? ceilingOf(run.type), exposures, kvp },
    }),
    eachView: run.eachFrame,
  };
}

/** A lone array of two axes is a sinogram, which has come without its one row. */
async function asViews(run: Run, paths: string[]): Promise<Run> {
  if (run.format !== 'npy' || paths.length > 1 || (await readNpyShape(paths[0])).length > 2) return run;
  const [, views, columns] = run.shape;
  const shape: Shape = [views, 1, columns];
  const eachFrame: Run['eachFrame'] = (take) =>
    run.eachFrame((sinogram) => {
      for (let view = 0; view < views; view++)
        take(sinogram.subarray(view * columns, (view + 1) * columns), view);
    });
  return { ...run, shape, files: undefined, eachFrame };
}

/** When files are missing and that is allowed, it gives the place of each view that is there. */
function checkViews(
  { shape, files = [] }: Run,
  paths: string[],
  reading: InputReading,
): Pick<ProjectionInput, 'keptViews' | 'flags'> | undefined {
  const [views, stated] = [shape[0], viewCountOf(reading.given)];
  const places = placesOf(files.map(({ number }) => number));
  const gap = places.findIndex((place, k) => place !== k);
  if (gap > 0) {
    const lost = places[places.length - 1] + 1 - places.length;
    const lack = `the numbering of the files skips ${lost}, first between ${files[gap - 1].number} and ${files[gap].number}`;
    if (stated === undefined || stated === views) {
      reading.assume(`The views were taken as complete, though ${lack}.`);
      return undefined;
    }
    const placed = stated === views + lost && files.every(({ frames }) => frames === 1);
    if (!placed || !reading.allowMissingViews) {
      const advice = placed ? ': allow missing views to go on without them' : '';
      throw new ShortarcError(
        'incomplete-series',
        `there are ${views} of ${stated} views, and ${lack}${advice}`,
      );
    }
    const message = `Only ${views} of ${stated} views were there: ${lack}.`;
    return { keptViews: places, flags: [{ code: 'missing-views', message }] };
  }
  if (stated === undefined || stated === views) return undefined;
  const found =
    paths.length === 1 ? `${basename(paths[0])} has the shape [${shape.join(', ')}], so` : 'the files hold';
  throw new ShortarcError('invalid-scan', `${found} ${views} views, but ${listOf(reading.given, stated)}`);
}

function listOf({ projectionMatrices }: PartialScan, count: number): string {
  return projectionMatrices ? `the geometry has ${count} matrices` : `anglesDeg has ${count} angles`;
}

function quantityOf({ format, type, saturation }: Run, reading: InputReading): Acquisition['quantity'] {
  const { given, fieldPaths } = reading;
  if (saturation) {
    if (given.quantity === 'lineIntegral') damaged('quantity is lineIntegral, but these pixels are counts');
    return 'intensity';
  }
  if (given.quantity) return given.quantity;
  const whole = ceilingOf(type) !== undefined;
  if (format === 'npy' && !whole) return 'lineIntegral';
  if (format !== 'npy' && !whole && fieldPaths.length > 0)
    throw new ShortarcError(
      'invalid-scan',
      'the scan description must give quantity: floats with a flat or dark field may be either',
    );
  const quantity = whole && format !== 'npy' ? 'intensity' : 'lineIntegral';
  const meaning = quantity === 'intensity' ? 'counts' : 'line integrals';
  reading.assume(
    `quantity was not given; the ${whole ? 'integer' : 'floating-point'} pixels were taken as ${meaning}.`,
  );
  return quantity;
}
