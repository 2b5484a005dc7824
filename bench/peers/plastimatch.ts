// plastimatch's drr and fdk, and its files. Pixels and voxels are 1 mm, and its columns run against ours.
import fs from 'node:fs';
import path from 'node:path';
import type { GriddedScan } from '../../dist/simulation/random-scan';
import { readFloats, rearrange } from '../arrays';
import { type Argument, measure, type Run } from '../programs';

interface Result extends Run {
  values: Float32Array;
}

const viewPath = (folder: string, view: number, type: string): string =>
  path.join(folder, 'views', `${String(view).padStart(4, '0')}.${type}`);

function writeWithHeader(file: string, header: string, values: Float32Array): void {
  fs.writeFileSync(file, header);
  fs.appendFileSync(file, Buffer.from(values.buffer, values.byteOffset, values.byteLength));
}

function tail(file: string, count: number): Float32Array {
  const bytes = fs.readFileSync(file);
  return new Float32Array(new Uint8Array(bytes.subarray(bytes.length - 4 * count)).buffer);
}

function drr(
  folder: string,
  { anglesDeg, detector, sourceToAxisMm, sourceToDetectorMm }: GriddedScan,
  ...args: Argument[]
): Run {
  const pixels = `${detector.rows} ${detector.columns}`;
  fs.rmSync(path.join(folder, 'views'), { recursive: true, force: true });
  fs.mkdirSync(path.join(folder, 'views'));
  return measure(
    ...['plastimatch', 'drr', '-t', 'pfm', '-r', pixels, '-z', pixels, '-P', 'none'],
    ...['-a', anglesDeg.length, '-N', anglesDeg[0] - anglesDeg[1]],
    ...['--sad', sourceToAxisMm!, '--sid', sourceToDetectorMm!, '-O', path.join(folder, 'views', path.sep)],
    ...args,
  );
}

/** Projects the folder's volume. `values` is `[view, column, row]`, as our projector gives it. */
export function project(folder: string, scan: GriddedScan): Result {
  const [nx, ny, nz] = scan.volume.size;
  const { rows, columns } = scan.detector;
  const header = [
    'ObjectType = Image',
    'NDims = 3',
    'BinaryData = True',
    'BinaryDataByteOrderMSB = False',
    `Offset = ${scan.volume.size.map((length) => -(length - 1) / 2).join(' ')}`,
    'ElementSpacing = 1 1 1',
    `DimSize = ${nx} ${ny} ${nz}`,
    'ElementType = MET_FLOAT',
    'ElementDataFile = LOCAL\n',
  ];
  const input = path.join(folder, 'volume.mha');
  writeWithHeader(
    input,
    header.join('\n'),
    rearrange(readFloats(folder, 'volume'), [nz, ny, nx], (z, y, x) => (y * nx + x) * nz + z),
  );
  const run = drr(folder, scan, '-I', input);
  const values = new Float32Array(scan.anglesDeg.length * rows * columns);
  scan.anglesDeg.forEach((_, view) => {
    const image = tail(viewPath(folder, view, 'pfm'), rows * columns);
    values.set(
      rearrange(image, [1, columns, rows], (_, column, row) => (rows - row) * columns - 1 - column),
      view * rows * columns,
    );
  });
  return { ...run, seconds: reported(run, 'Total time'), values };
}

/** Writes `[views, rows, columns]` where `fdk` looks for it. */
export function writeViews(folder: string, scan: GriddedScan, lines: Float32Array): void {
  const { rows, columns } = scan.detector;
  drr(folder, scan, '-G');
  scan.anglesDeg.forEach((_, view) => {
    writeWithHeader(
      viewPath(folder, view, 'pfm'),
      `Pf\n${columns} ${rows}\n-1\n`,
      rearrange(
        lines,
        [1, rows, columns],
        (_, row, column) => (view * rows + row + 1) * columns - 1 - column,
      ),
    );
  });
}

/** `values` is `[z, y, x]`, in units of plastimatch's own. */
export function fdk(
  folder: string,
  { volume: { size } }: GriddedScan,
  filter: 'none' | 'ramp',
): Result & { backprojectionSeconds: number } {
  const output = path.join(folder, 'fdk.mha');
  const run = measure(
    ...['plastimatch', 'fdk', '-I', path.join(folder, 'views'), '-O', output, '-f', filter],
    ...['-r', size.join(' '), '-z', size.join(' ')],
  );
  const values = tail(output, size[0] * size[1] * size[2]);
  return { ...run, backprojectionSeconds: reported(run, 'Backprojection time'), values };
}

function reported({ output }: Run, label: string): number {
  const [, seconds] = output.match(new RegExp(`${label}\\D*([\\d.]+)`)) ?? [];
  if (!seconds) throw new Error(`plastimatch did not print its ${label}`);
  return Number(seconds);
}
