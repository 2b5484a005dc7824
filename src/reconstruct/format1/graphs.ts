/** The layers of each CNN of an architecture. */
import { type CnnGraph, CONTEXT_INPUT, IMAGE_INPUT, type Layer } from '../../engines/cnn';
import { FIRST_LAYER, LAST_LAYER } from '../network/design';
import type { Architecture, Part, PlainCnn } from './architecture';
import { CONTEXT_CHANNELS } from './framing';

export function graphOf(architecture: Architecture, part: Part): CnnGraph {
  const cnn = architecture[part];
  return cnn.kind === 'plain' ? plainGraph(cnn) : multiScaleGraph(cnn.widths);
}

function plainGraph({ layers: count, width: to, kernel, batchNorm }: PlainCnn): CnnGraph {
  const conv = { op: 'conv', kernel, stride: 1, from: to, to } as const;
  const layers: Layer[] = [{ ...conv, name: FIRST_LAYER, input: IMAGE_INPUT, from: 1, relu: true }];
  const last = (): string => layers[layers.length - 1].name;
  for (let k = 1; k < count - 1; k++) {
    layers.push({ ...conv, name: `conv${k}`, input: last(), relu: !batchNorm });
    if (batchNorm) layers.push({ op: 'batchNorm', name: `norm${k}`, input: last(), channels: to });
  }
  layers.push({ ...conv, name: LAST_LAYER, input: last(), to: 1, relu: false });
  return { imageChannels: 1, contextChannels: 0, multiple: 1, layers };
}

function multiScaleGraph(widths: number[]): CnnGraph {
  const layers: Layer[] = [];
  const push = (layer: Layer): string => (layers.push(layer), layer.name);
  const conv = (
    name: string,
    input: string,
    from: number,
    to: number,
    kernel: number,
    stride = 1,
    relu = false,
  ): string => push({ op: 'conv', name, input, from, to, kernel, stride, relu });
  const add = (input: string, other: string): string => push({ op: 'add', name: `${input}+`, input, other });
  const residual = (name: string, input: string, channels: number): string =>
    add(
      conv(`${name}b`, conv(`${name}a`, input, channels, channels, 3, 1, true), channels, channels, 3),
      input,
    );

  // The finest level costs most, so it has a block only on the way up.
  const levels = [conv(FIRST_LAYER, IMAGE_INPUT, 3, widths[0], 4, 2)];
  for (let level = 1; level < widths.length; level++) {
    let features = conv(`down${level}`, levels[level - 1], widths[level - 1], widths[level], 2, 2);
    if (level === 1) features = add(features, conv('scan', CONTEXT_INPUT, CONTEXT_CHANNELS, widths[1], 1));
    levels.push(residual(`encode${level}`, features, widths[level]));
  }
  let features = residual('bottom', levels[levels.length - 1], widths[widths.length - 1]);
  for (let level = widths.length - 2; level >= 0; level--) {
    const narrowed = conv(`up${level}`, features, widths[level + 1], widths[level], 1);
    const enlarged = push({ op: 'upsample', name: `enlarge${level}`, input: narrowed });
    features = residual(`decode${level}`, add(enlarged, levels[level]), widths[level]);
  }
  push({ op: 'depthToSpace', name: 'pixels', input: conv(LAST_LAYER, features, widths[0], 4, 3) });
  return { imageChannels: 3, contextChannels: CONTEXT_CHANNELS, multiple: 2 ** widths.length, layers };
}
