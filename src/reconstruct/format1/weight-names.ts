/** The names and the order of a network's weights. They are part of the model format. */
import { weightShapes } from '../../engines/cnn';
import { type Architecture, type Part, PARTS } from './architecture';
import { graphOf } from './graphs';

export const partPrefix = (block: number, part: Part): string => `block${block}/${part}/`;

/** The name of a block's t1 to t4. */
export const mergeName = ({ merge }: Architecture, block: number): string =>
  merge.kind === 'explicit' ? 'merge' : `block${block}/merge`;

/** The entries of a network's weights that belong to one CNN, under the names that its graph uses. */
export function partOf<Value>(all: Record<string, Value>, block: number, part: Part): Record<string, Value> {
  const prefix = partPrefix(block, part);
  const own = Object.entries(all).filter(([name]) => name.startsWith(prefix));
  return Object.fromEntries(own.map(([name, value]) => [name.slice(prefix.length), value]));
}

/** Every weight of the network, in the order of a weights file. */
export function networkShapes(architecture: Architecture): Record<string, number[]> {
  const shapes: Record<string, number[]> = {};
  for (let block = 0; block < architecture.blocks; block++) {
    for (const part of PARTS) {
      for (const [name, shape] of Object.entries(weightShapes(graphOf(architecture, part)))) {
        shapes[partPrefix(block, part) + name] = shape;
      }
    }
    shapes[mergeName(architecture, block)] = [4];
  }
  return shapes;
}
