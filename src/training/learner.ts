/** Gradient steps on one CNN. */
import type { Weights } from '../engines/cnn';
import type { ConvNet } from '../engines/conv-net';
import { ConvGradient } from '../engines/cpu/conv-gradient';
import { ConvPass, outputPlaces } from '../engines/cpu/conv-pass';
import { FIRST_LAYER, LAST_LAYER } from '../reconstruct/network/design';
import { directions, type Gradients, type OptimizerState, scaleValues } from './optimizer';
import { clearTemporaries, temporary } from './temporaries';
import { favourDetail, subtract } from './weight-updates';

const WEIGHT_DECAY = 0.2;
/** The last kernel sums hundreds of large values into a small one, so a full step would drown it in noise. */
const LAST_LAYER_RATE = 0.1;

export interface Sample {
  height: number;
  width: number;
  image: Float32Array;
  context?: Float32Array;
}

export class Learner {
  private readonly pass: ConvPass;
  private readonly gradient: ConvGradient;
  private readonly layouts = new Map<string, ReturnType<typeof outputPlaces>>();

  /** It changes `weights` and `optimizer` in place. */
  constructor(
    private readonly net: ConvNet,
    private readonly weights: Weights,
    private readonly optimizer: OptimizerState,
  ) {
    this.pass = new ConvPass(net);
    this.gradient = new ConvGradient(this.pass);
    this.gradient.reset(weights);
  }

  /** Of the samples since the last step. */
  get gradients(): Gradients {
    return this.gradient.sums;
  }

  /** `slopesOf` takes the CNN's outputs, and gives the loss's slope against each. */
  add(
    { height, width, image, context }: Sample,
    slopesOf: (outputs: Float32Array[]) => Float32Array[],
  ): void {
    clearTemporaries();
    const last = this.pass.run(this.weights, image, height, width, context);
    const key = `${height} x ${width}`;
    const { places, gap } = this.layouts.get(key) ?? outputPlaces(this.net, last);
    this.layouts.set(key, { places, gap });
    const outputs = Array.from({ length: this.net.outputs }, (_, output) => {
      const plane = temporary(places.length);
      for (let at = 0; at < places.length; at++) plane[at] = last.inside[places[at] + output * gap];
      return plane;
    });
    const { inside } = this.gradient.slopeOf(last);
    slopesOf(outputs).forEach((slope, output) => {
      for (let at = 0; at < places.length; at++) inside[places[at] + output * gap] = slope[at];
    });
    this.gradient.add();
  }

  step(rate: number): void {
    const { weights } = this;
    const detailed = (steps: Gradients): Gradients =>
      `${FIRST_LAYER}/kernel` in weights ? favourDetail(weights, steps) : steps;
    const hidden = (name: string): boolean =>
      name.endsWith('/kernel') && !name.endsWith(`${LAST_LAYER}/kernel`);
    const moves = detailed(directions(this.optimizer, weights, detailed(this.gradients), hidden));
    for (const [name, move] of Object.entries(moves))
      if (name.endsWith(`${LAST_LAYER}/kernel`)) scaleValues(move, LAST_LAYER_RATE);
    subtract(weights, moves, rate, WEIGHT_DECAY);
    this.gradient.reset(weights);
  }
}
