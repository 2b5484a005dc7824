/** The simulated scans that block-by-block training works on, each as the finished blocks leave it. */
import type { CpuEngine } from '../../engines/cpu/cpu-engine';
import type { CpuTensor } from '../../engines/cpu/memory';
import type { Cnn } from '../../engines/engine';
import { loadPart, loadSpectrum, refineImage, refineSpectrum } from '../../reconstruct/format1/inference';
import { mergeName } from '../../reconstruct/format1/weight-names';
import type { Case } from '../../simulation/random-case';
import { Example } from './example';
import type { Run } from './run';

export interface Cases {
  /** Each `round` has other scans. */
  training: (index: number, round?: number) => Case;
  validation: (index: number) => Case;
}

export class Pool {
  /** The training scans, then those for validation. */
  examples: Example[] = [];
  private round?: number;
  private blocksPassed = 0;

  constructor(
    private readonly run: Run,
    private readonly engine: CpuEngine,
    private readonly cases: Cases,
  ) {}

  /** Makes the examples the input of `block`. New scans go through all the blocks before it. */
  async bringTo(block: number): Promise<void> {
    const round = this.run.recipe.newScansAt?.filter((at) => at <= block + 1).length ?? 0;
    if (round !== this.round) this.simulate(round);
    while (this.blocksPassed < block) await this.pass(this.blocksPassed++);
  }

  /** Res_z, and Res_ς if the block runs it. */
  cnnsOf(block: number): Promise<[Cnn<CpuTensor>, Cnn<CpuTensor> | undefined]> {
    const network = { architecture: this.run.recipe.architecture, weights: this.run.state.weights };
    const { engine } = this;
    return Promise.all([loadPart(engine, network, block, 'image'), loadSpectrum(engine, network, block)]);
  }

  private simulate(round: number): void {
    const { run, engine, cases } = this;
    const { architecture, scans, validationScans } = run.recipe;
    const total = scans + validationScans;
    [this.examples.length, this.round, this.blocksPassed] = [0, round, 0];
    for (let index = 0; index < total; index++) {
      const simulated = index < scans ? cases.training(index, round) : cases.validation(index - scans);
      this.examples.push(new Example(engine, simulated, architecture));
      engine.close();
      run.report({ stage: 'simulate', done: index + 1, total });
    }
  }

  private async pass(block: number): Promise<void> {
    const { run, engine, examples } = this;
    const [image, spectrum] = await this.cnnsOf(block);
    const weights = [...run.state.weights[mergeName(run.recipe.architecture, block)].values];
    for (const [index, example] of examples.entries()) {
      const { steps, iterate } = example;
      const z = await refineImage(engine, steps, image, iterate, steps.imageFraming(block));
      example.advance(z, spectrum && (await refineSpectrum(engine, steps, spectrum, iterate)), weights);
      engine.close();
      run.report({ stage: 'iterate', block, done: index + 1, total: examples.length });
    }
  }
}
