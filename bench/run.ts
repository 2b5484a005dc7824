// Times Shortarc beside its peers, and checks that the results agree. docs/performance.md has the method.
// Usage: npm run bench [-- GROUP...]
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { loadAddon } from '../dist/engines/cpu/addon';
import { threadCount } from '../dist/engines/threads';
import { clinicalRows } from './clinical';
import { coneRows } from './cone';
import { filesRows } from './files';
import { networkRows } from './network';
import { processRows } from './process';
import { scalingRows } from './scaling';
import { serviceRows } from './service';
import { slicesRows } from './slices';
import { tensorflowRows } from './tensorflow';
import type { Row } from './rows';

const GROUPS: Record<string, (folder: string) => Iterable<Row> | AsyncIterable<Row>> = {
  slices: slicesRows,
  cone: coneRows,
  process: processRows,
  clinical: clinicalRows,
  network: networkRows,
  scaling: scalingRows,
  service: serviceRows,
  files: filesRows,
  tensorflow: tensorflowRows,
};

async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(GROUPS, name));
  if (unknown) throw new Error(`${unknown} is not one of ${Object.keys(GROUPS).join(', ')}`);
  console.log(
    `${os.cpus()[0].model}, ${threadCount()} threads, ${loadAddon().instructionSet}, ` +
      `load ${os.loadavg()[0].toFixed(1)}\n`,
  );
  const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
  row('Work', 'Shortarc', 'Against', 'Result', 'Target', 'Agreement');
  row(...Array(6).fill('---'));
  for (const name of names) {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'shortarc-bench-'));
    try {
      for await (const { work, ours, against, result, target, met, agreement = '' } of GROUPS[name](folder)) {
        row(work, ours, against, result, `${target}: ${met ? 'met' : 'MISSED'}`, agreement);
      }
    } finally {
      fs.rmSync(folder, { recursive: true, force: true });
    }
  }
}

main(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
