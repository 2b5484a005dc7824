import type { EachView } from '../reconstruct/types';
import { checkLimit, LIMITS } from '../support/limits';
import { named } from './encoding/dictionary';
import { forEachFrame, frameBytesOf } from './encoding/frames';
import { paddingRange } from './encoding/pixel-format';
import type { Description, View } from './formats/format';
import { areaOf, arrange } from './layout';
import { unsupported } from './refusals';

type Arrangement = Required<Pick<Description, 'layout' | 'window' | 'responses'>> &
  Partial<Pick<Description, 'quantity'>>;

/** Decodes the views one at a time into one array. A padded pixel gets the intensity 0, as a dead one has. */
export function eachViewOf(views: View[], { layout, window, responses, quantity }: Arrangement): EachView {
  return async (take) => {
    const view = new Float32Array(areaOf(window));
    const room = Buffer.allocUnsafeSlow(frameBytesOf(views[0].pixels));
    let padded: Uint8Array | undefined;
    for (const [first, { instance, pixels, frame }] of views.entries()) {
      if (frame > 0) continue;
      const padding = paddingRange(instance.dataset, pixels);
      await forEachFrame(
        instance,
        pixels,
        (stored, index) => {
          arrange(stored, pixels.columns, window, layout, view);
          const isPadded = padding && mark(view, padding, (padded ??= new Uint8Array(view.length)));
          if (isPadded && quantity === 'lineIntegral')
            unsupported(`a view has pixels that were not measured, marked by ${named('PixelPaddingValue')}`);
          responses[first + index](view);
          if (isPadded && padded) for (let i = 0; i < view.length; i++) if (padded[i]) view[i] = 0;
          take(view, first + index);
        },
        room,
      );
    }
  };
}

/** All the views, as `[views, rows, columns]`. */
export async function readViews(views: View[], arrangement: Arrangement): Promise<Float32Array> {
  const size = areaOf(arrangement.window);
  checkLimit('detector samples', views.length * size, LIMITS.detectorSamples);
  const values = new Float32Array(views.length * size);
  await eachViewOf(views, arrangement)((view, index) => values.set(view, index * size));
  return values;
}

/** 1 for each pixel of a stored frame that is padding in every view, if any is. It reads only files that mark padding. */
export async function lastingPadding(views: View[]): Promise<Uint8Array | undefined> {
  const files = views.filter(({ frame }) => frame === 0);
  const ranges = files.flatMap(({ instance, pixels }) =>
    [paddingRange(instance.dataset, pixels)].filter((range) => !!range),
  );
  if (ranges.length < files.length) return undefined;
  const { rows, columns } = views[0].pixels;
  let lasting: Uint32Array = new Uint32Array(rows * columns).map((_, i) => i);
  for (const [file, { instance, pixels }] of files.entries()) {
    const [least, most] = ranges[file];
    await forEachFrame(instance, pixels, (stored) => {
      lasting = lasting.filter((i) => stored[i] >= least && stored[i] <= most);
    });
    if (lasting.length === 0) return undefined;
  }
  const padded = new Uint8Array(rows * columns);
  for (const i of lasting) padded[i] = 1;
  return padded;
}

/** Sets `marks` to 1 where a value is in the range and to 0 elsewhere, and tells whether any is. */
function mark(values: Float32Array, [least, most]: [number, number], marks: Uint8Array): boolean {
  let any = 0;
  for (let i = 0; i < marks.length; i++) any |= marks[i] = values[i] >= least && values[i] <= most ? 1 : 0;
  return any > 0;
}
