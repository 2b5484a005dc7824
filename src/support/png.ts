import { writeFileSync } from 'node:fs';
import { PNG } from 'pngjs';
import { clamp } from './statistics';

export interface Picture {
  width: number;
  height: number;
  values: ArrayLike<number>;
}

const GAP = 4;

/** Pictures in a table, in grey from `black` to `white`. Smaller ones are enlarged to the width of the widest. */
export function encodePng(rows: Picture[][], [black, white]: readonly number[]): Buffer {
  const cell = Math.max(...rows.flat().map(({ width }) => width));
  const heights = rows.map((row) =>
    Math.max(...row.map(({ width, height }) => Math.round((height * cell) / width))),
  );
  const width = Math.max(...rows.map((row) => row.length)) * (cell + GAP) - GAP;
  const png = new PNG({ width, height: heights.reduce((sum, height) => sum + GAP + height) });
  png.data = Buffer.alloc(png.width * png.height);
  let top = 0;
  rows.forEach((row, r) => {
    row.forEach((picture, c) => {
      const scale = picture.width / cell;
      for (let y = 0; y < Math.round(picture.height / scale); y++) {
        for (let x = 0; x < cell; x++) {
          const value = picture.values[Math.floor(y * scale) * picture.width + Math.floor(x * scale)];
          png.data[(top + y) * width + c * (cell + GAP) + x] =
            255 * clamp((value - black) / (white - black), 0, 1);
        }
      }
    });
    top += heights[r] + GAP;
  });
  return PNG.sync.write(png, { colorType: 0, inputColorType: 0, inputHasAlpha: false });
}

export function writePng(path: string, rows: Picture[][], window: readonly number[]): void {
  writeFileSync(path, encodePng(rows, window));
}
