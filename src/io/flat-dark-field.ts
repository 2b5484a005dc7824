/** Flat and dark fields, which are stored the same way round as the scanner's own frames. */
import { isNpy, readNpy, readNpyShape } from './npy';
import { openInstance } from '../dicom/encoding/instance';
import { pixelFormatOf } from '../dicom/encoding/pixel-format';
import type { Reading } from '../dicom/formats/format';
import { intensityResponses } from '../dicom/formats/response';
import { areaOf, arrange, AS_STORED, wholeWindow } from '../dicom/layout';
import type { ProjectionInput } from './projection-input';
import { damaged, inFile } from '../dicom/refusals';
import { viewsOf } from '../dicom/series';
import { readViews } from '../dicom/view-values';

/** The mean of the frames in a DICOM or .npy file, arranged as the views are. */
export async function readField(
  path: string,
  input: ProjectionInput,
  reading: Reading,
): Promise<Float32Array> {
  const [, rows, columns] = input.shape;
  const checkShape = (shape: number[]): void => {
    if (shape.length > 3 || shape.at(-2) !== rows || shape.at(-1) !== columns) {
      damaged(`the field is ${shape.join(' x ')}, but the projections are stored as ${rows} x ${columns}`);
    }
  };
  const frames = await ((await isNpy(path))
    ? arrayFrames(path, checkShape)
    : dicomFrames(path, checkShape, reading));
  const mean = new Float64Array(rows * columns);
  const count = frames.length / mean.length;
  for (let start = 0; start < frames.length; start += mean.length) {
    for (let i = 0; i < mean.length; i++) mean[i] += frames[start + i] / count;
  }
  await inFile(path, () => mean.every(Number.isFinite) || damaged('the field is not finite'));
  const field = new Float32Array(areaOf(input.window));
  arrange(mean, columns, input.window, input.layout, field);
  return field;
}

async function arrayFrames(path: string, checkShape: (shape: number[]) => void): Promise<Float32Array> {
  const shape = await readNpyShape(path);
  await inFile(path, () => checkShape(shape));
  return (await readNpy(path)).values;
}

async function dicomFrames(
  path: string,
  checkShape: (shape: number[]) => void,
  reading: Reading,
): Promise<Float32Array> {
  const instance = await openInstance(path);
  const { views, ...description } = await inFile(path, () => {
    const views = viewsOf(instance ?? damaged('the field is neither DICOM nor .npy'), {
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
