/** Flat and dark fields, which are stored the same way round as the scanner's own frames. */
import { basename } from 'node:path';
import type { EachView } from '../reconstruct/types';
import { openInstance } from '../dicom/encoding/instance';
import { pixelFormatOf } from '../dicom/encoding/pixel-format';
import type { Reading } from '../dicom/formats/format';
import { intensityResponses } from '../dicom/formats/response';
import { areaOf, arrange, AS_STORED, wholeWindow } from '../dicom/layout';
import type { ProjectionInput } from './projection-input';
import { findRun, openRun } from './stacks/run';
import { damaged, inFile } from '../dicom/refusals';
import { viewsOf } from '../dicom/series';
import { readViews } from '../dicom/view-values';

/** The mean of the frames in a file, or in a folder of images, arranged as the views are. */
export async function readField(
  path: string,
  input: ProjectionInput,
  reading: Reading,
): Promise<Float32Array> {
  const [, rows, columns] = input.shape;
  const checkShape = (shape: number[]): void => {
    if (shape.at(-2) !== rows || shape.at(-1) !== columns) {
      damaged(`the field is ${shape.join(' x ')}, but the projections are stored as ${rows} x ${columns}`);
    }
  };
  const files = await findRun([path]);
  // Air and dark frames may share a folder, and then only a name tells which is meant.
  if (files?.passedOver.length)
    damaged(`${basename(path)}: the folder of a field holds images with other names too`);
  const run = files && (await openRun(files, reading));
  if (run) await inFile(path, () => checkShape(run.shape));
  const eachFrame: EachView =
    run?.eachFrame ??
    (async (take) => {
      const frames = await dicomFrames(path, checkShape, reading);
      for (let at = 0; at < frames.length; at += rows * columns)
        take(frames.subarray(at, at + rows * columns), at / rows / columns);
    });
  const field = new Float32Array(areaOf(input.window));
  arrange(await meanOf(path, eachFrame, rows * columns), columns, input.window, input.layout, field);
  return field;
}

export async function meanOf(path: string, eachFrame: EachView, area: number): Promise<Float32Array> {
  const sum = new Float64Array(area);
  let count = 0;
  await eachFrame((frame) => {
    for (let i = 0; i < area; i++) sum[i] += frame[i];
    count++;
  });
  await inFile(path, () => sum.every(Number.isFinite) || damaged('the field is not finite'));
  return new Float32Array(sum.map((total) => total / count));
}

async function dicomFrames(
  path: string,
  checkShape: (shape: number[]) => void,
  reading: Reading,
): Promise<Float32Array> {
  const instance = await openInstance(path);
  const { views, ...description } = await inFile(path, () => {
    const views = viewsOf(instance ?? damaged('the field is in no format that can be read'), {
      pixelFormat: pixelFormatOf,
    });
    const { rows, columns } = views[0].pixels;
    checkShape([rows, columns]);
    return {
      views,
      layout: AS_STORED,
      window: wholeWindow(rows, columns),
      responses: intensityResponses(views, reading),
    };
  });
  return readViews(views, description);
}
