/** What `evaluate` prints. */
import type { Result } from '../evaluation/evaluate';
import { print, printTable } from './terminal';

type Scores = Omit<Result, 'volume'>;

export interface Row {
  name: string;
  published?: string;
  results: Scores[];
}

const percent = (share: number): string => `${Math.round(100 * share)}%`;

export function printScores(rows: Row[]): void {
  const cell = ({ model, psnrDb, ssim, seconds, flagged }: Scores): string =>
    `${psnrDb.toFixed(2)} / ${ssim.toFixed(3)} (${model ? `${model}, ` : ''}${seconds.toFixed(1)} s${flagged ? ', flagged' : ''})`;
  print('PSNR in dB / SSIM (seconds)\n');
  printTable([
    ['Scan', ...rows[0].results.map(({ method }) => method), 'Published'],
    ...rows.map(({ name, results, published = '' }) => [name, ...results.map(cell), published]),
  ]);
  print(
    '\nSoft tissue in HU, the contrast that lesions keep (mean and least), and the width of a dot in mm\n',
  );
  printTable([
    ['Scan', 'Method', 'Bias', 'Uniformity', 'Round lesion', 'Thin lesion', 'Dot along, across (true)'],
    ...rows.flatMap(({ name, results }) => results.map((result) => [name, ...physicistCells(result)])),
  ]);
}

function physicistCells({ method, model, softTissue, inserts }: Scores): string[] {
  const kept = (kind: 'round' | 'thin'): string =>
    inserts ? `${percent(inserts.contrast[kind].mean)}, ${percent(inserts.contrast[kind].least)}` : '-';
  const dot = inserts?.resolutionMm;
  return [
    model ?? method,
    softTissue?.biasHu.toFixed(1) ?? '-',
    softTissue?.uniformityHu.toFixed(0) ?? '-',
    kept('round'),
    kept('thin'),
    dot ? `${dot.along.toFixed(1)}, ${dot.across.toFixed(1)} (${dot.dot.toFixed(1)})` : '-',
  ];
}
