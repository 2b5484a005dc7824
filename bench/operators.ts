// Projects the volume in a folder, applies the adjoint to the result, and prints the seconds that each took.
import fs from 'node:fs';
import path from 'node:path';
import { CpuEngine } from '../dist/engines/cpu/cpu-engine';
import { volumeShape } from '../dist/geometry/geometry';
import { gantryOf } from '../dist/geometry/orbit';
import type { GriddedScan } from '../dist/simulation/random-scan';
import { readFloats, writeFloats } from './arrays';
import { OPERATORS } from './programs';

const REPEATS = 3;
const folder = process.argv[2];
const scan: GriddedScan = JSON.parse(fs.readFileSync(path.join(folder, 'scan.json'), 'utf8'));
const geometry = { ...gantryOf(scan), grid: scan.volume };
const engine = new CpuEngine();
const projector = engine.projector(geometry);
const seconds = { project: Infinity, adjoint: Infinity };

let input = engine.upload(readFloats(folder, 'volume'), volumeShape(geometry));
for (const name of OPERATORS) {
  let output = input;
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    if (output !== input) engine.release(output);
    const startMs = performance.now();
    output = projector[name](input);
    seconds[name] = Math.min(seconds[name], (performance.now() - startMs) / 1000);
  }
  writeFloats(output.data, folder, `ours-${name}`);
  input = output;
}
console.log(JSON.stringify(seconds));
