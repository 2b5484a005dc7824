// What each part of the shipped model adds: its fully trained weights, with one part at a time taken out.
// Usage: npm run bench:ablation -- CT-FOLDER [PROTOCOL...]
import { readCtFolder } from '../dist/dicom/ct-reader';
import { CpuEngine } from '../dist/engines/cpu/cpu-engine';
import { protocolCase, trueVolume } from '../dist/evaluation/evaluate';
import { PROTOCOLS } from '../dist/evaluation/protocols';
import { score } from '../dist/evaluation/score';
import { readNetwork } from '../dist/reconstruct/models/model-folder';
import { modelNamed } from '../dist/reconstruct/models/registry';
import { LAST_LAYER, type Network } from '../dist/reconstruct/network/design';
import { type Level, levelsOf } from '../dist/reconstruct/network/levels';
import { runNetwork } from '../dist/reconstruct/network/unrolled';
import { problemOf } from '../dist/reconstruct/prepare/problem';
import { volumeOf } from '../dist/reconstruct/volume';
import { Library } from '../dist/simulation/random-subject';

const whole = readNetwork(modelNamed('general')) as Network;
const { design, weights } = whole;
const { coarse, finest } = design.blocks;
const silenced = Object.entries(weights).map(([name, { shape, values }]) => [
  name,
  { shape, values: name.startsWith(`${LAST_LAYER}/`) ? new Float32Array(values.length) : values },
]);

/** A lone grid runs the coarse blocks too. */
const withCoarse = (count: number): Network => ({
  weights,
  design: { ...design, blocks: { coarse: count, finest } },
});

const VARIANTS: Record<string, (levels: Level[]) => [Network, Level[]]> = {
  '`general`': (levels) => [whole, levels],
  'Without Res_ς': (levels) => [{ weights, design: { ...design, spectrumWidth: undefined } }, levels],
  'Without Res_z': (levels) => [{ design, weights: Object.fromEntries(silenced) }, levels],
  'Without the coarse blocks': (levels) => [withCoarse(0), levels.slice(-1)],
  'With them on the finest grid': (levels) => [withCoarse(coarse * (levels.length - 1)), levels.slice(-1)],
};

async function main([folder, ...names]: string[]): Promise<void> {
  if (!folder) throw new Error('usage: npm run bench:ablation -- CT-FOLDER [PROTOCOL...]');
  const library = new Library(await readCtFolder(folder));
  const protocols = PROTOCOLS.filter(({ name }) =>
    (names.length ? names : ['fan-150', 'fan-120', 'fan-90']).includes(name),
  );
  const cases = protocols.map((protocol) => protocolCase(library, protocol));
  const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
  row('Network', ...protocols.map(({ name }) => name));
  row('---', ...protocols.map(() => '---'));
  for (const [name, variant] of Object.entries(VARIANTS)) {
    const cells = cases.map((simulated) => {
      const { scan, lines } = simulated;
      const problem = problemOf(scan, lines, scan.waterPerMm, scan.volume);
      const [[network, levels], engine, startMs] = [
        variant(levelsOf(problem)),
        new CpuEngine(),
        performance.now(),
      ];
      const { grid, values } = runNetwork(engine, problem, network, {}, levels);
      const seconds = (performance.now() - startMs) / 1000;
      engine.close();
      const { psnrDb, ssim } = score(volumeOf(problem, values, grid), trueVolume(simulated, problem).hu);
      return `${psnrDb.toFixed(2)} / ${ssim.toFixed(3)}, ${seconds.toFixed(1)} s`;
    });
    row(name, ...cells);
  }
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
