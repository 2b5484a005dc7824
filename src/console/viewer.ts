import type { SlicesView } from '../http/slices.js';
import type { Report } from '../reconstruct/types.js';
import { callJson } from './api.js';
import { button, fill, h, trouble } from './dom.js';
import { Pane, type Voxel } from './pane.js';
import { SliceSource } from './slice-source.js';
import { type GreyWindow, PRESETS } from './windowing.js';
import { METHOD_NAMES, numberText } from './words.js';

const HELP =
  'Wheel, ↑ ↓, Page Up, Page Down, Home, End: slice. Drag: window and level. 1 to 5: presets. Shift with arrows: probe.';
/** A notch of a mouse wheel is more than this, and a touch pad adds up to it. */
const WHEEL_PIXELS = 40;
/** A drag this long doubles the width, or moves the level by one width. */
const DRAG_PIXELS = 200;
const SLICE_STEPS: Partial<Record<string, number>> = {
  ArrowUp: 1,
  ArrowDown: -1,
  PageUp: 10,
  PageDown: -10,
  Home: -Infinity,
  End: Infinity,
};
const PROBE_STEPS: Partial<Record<string, Voxel>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

/** The slices on show, one for each pane. */
interface Shown {
  index: number;
  slices: Float32Array[];
}

export async function openViewer(jobId: string, report: Report): Promise<HTMLElement> {
  const layout = await callJson<SlicesView>(`jobs/${jobId}/slices`);
  const source = new SliceSource(jobId, layout);
  const index = Math.floor(layout.size[2] / 2);
  return new Viewer(source, report, { index, slices: await source.get(index) }).element;
}

/** The result beside the FBP, with one slice, one window and one probe for both. */
class Viewer {
  readonly element: HTMLElement;
  private readonly panes: Pane[];
  private readonly slider: HTMLInputElement;
  private readonly level = h('input', { type: 'number', step: 'any' });
  private readonly width = h('input', { type: 'number', step: 'any', min: 1 });
  private readonly place = h('output', { class: 'place' });
  private readonly fault = h('span', { role: 'alert' });
  private readonly unit: string;
  private window: GreyWindow = { levelHu: 0, widthHu: 1 };
  private probe?: Voxel;
  private drag?: GreyWindow & { x: number; y: number };
  private wheeled = 0;
  private isLoading = false;

  constructor(
    private readonly source: SliceSource,
    { method, calibrated }: Report,
    private shown: Shown,
  ) {
    const { layout } = source;
    const { size, voxelMm, volumes } = layout;
    this.unit = calibrated ? 'HU' : '(not true HU)';
    this.panes = volumes.map((name) => new Pane(METHOD_NAMES[name === 'result' ? method : name], layout));
    this.slider = h('input', {
      type: 'range',
      min: 0,
      max: size[2] - 1,
      value: shown.index,
      'aria-label': 'Slice',
    });
    const images = h(
      'div',
      { class: 'images', tabindex: 0, role: 'group', 'aria-label': 'Images' },
      ...this.panes.map(({ element }) => element).reverse(),
    );
    const presets = Object.keys(PRESETS).map((name) => button(name, () => this.usePreset(name)));
    const grid = `${size.join(' × ')} voxels of ${voxelMm.map((mm) => numberText(mm, 3)).join(' × ')} mm`;
    this.element = h(
      'section',
      { class: 'card viewer', 'aria-label': 'Viewer' },
      images,
      h('div', { class: 'row' }, 'Feet', this.slider, 'Head', this.place, this.fault),
      h(
        'div',
        { class: 'row' },
        h('label', {}, 'Level', this.level),
        h('label', {}, 'Width', this.width),
        ...presets,
      ),
      h('p', { class: 'quiet' }, `${grid}, seen from the feet. ${HELP}`),
    );
    this.listen(images);
    this.usePreset(calibrated ? 'Soft tissue' : 'Full range');
  }

  private listen(images: HTMLElement): void {
    this.slider.addEventListener('input', () => void this.followSlider());
    for (const field of [this.level, this.width]) {
      field.addEventListener('input', () => {
        const [levelHu, widthHu] = [this.level.valueAsNumber, this.width.valueAsNumber];
        if (Number.isFinite(levelHu) && widthHu >= 1) this.window = { levelHu, widthHu };
        this.draw();
      });
      // What was typed may have been no window, and the fields must say what the images have.
      field.addEventListener('blur', () => this.setWindow(this.window));
    }
    images.addEventListener('keydown', (event) => this.onKey(event) && event.preventDefault());
    images.addEventListener('wheel', (event) => this.onWheel(event), { passive: false });
    images.addEventListener('pointerdown', (event) => {
      if (event.button !== 0) return;
      images.setPointerCapture(event.pointerId);
      this.drag = { ...this.window, x: event.clientX, y: event.clientY };
    });
    images.addEventListener('lostpointercapture', () => (this.drag = undefined));
    images.addEventListener('pointermove', (event) => this.onPointer(event));
    images.addEventListener('pointerleave', () => this.setProbe(undefined));
  }

  /** Whether the key was ours. */
  private onKey({ key, shiftKey, ctrlKey, altKey, metaKey }: KeyboardEvent): boolean {
    if (ctrlKey || altKey || metaKey) return false;
    const [preset, probeStep, sliceStep] = [
      Object.keys(PRESETS)[Number(key) - 1],
      PROBE_STEPS[key],
      SLICE_STEPS[key],
    ];
    if (preset) this.usePreset(preset);
    else if (shiftKey && probeStep) this.moveProbe(probeStep);
    else if (sliceStep) this.stepSlice(sliceStep);
    else return false;
    return true;
  }

  private onWheel(event: WheelEvent): void {
    if (event.ctrlKey) return;
    event.preventDefault();
    this.wheeled += event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : WHEEL_PIXELS);
    if (Math.abs(this.wheeled) < WHEEL_PIXELS) return;
    this.stepSlice(-Math.sign(this.wheeled));
    this.wheeled = 0;
  }

  private onPointer(event: PointerEvent): void {
    if (!this.drag) return this.setProbe(this.panes.map((pane) => pane.voxelAt(event)).find(Boolean));
    const { levelHu, widthHu, x, y } = this.drag;
    this.setWindow({
      levelHu: Math.round(levelHu + (widthHu * (event.clientY - y)) / DRAG_PIXELS),
      widthHu: Math.round(widthHu * 2 ** ((event.clientX - x) / DRAG_PIXELS)),
    });
  }

  private stepSlice(by: number): void {
    this.slider.valueAsNumber = within(this.slider.valueAsNumber + by, this.source.layout.size[2]);
    void this.followSlider();
  }

  /** One request at a time, for wherever the slider is by then. The label changes only with the images. */
  private async followSlider(): Promise<void> {
    if (this.isLoading) return;
    this.isLoading = true;
    try {
      while (this.shown.index !== this.slider.valueAsNumber) {
        const index = this.slider.valueAsNumber;
        this.shown = { index, slices: await this.source.get(index) };
        fill(this.fault);
        this.draw();
      }
    } catch (error) {
      this.slider.valueAsNumber = this.shown.index;
      fill(this.fault, trouble(error));
    }
    this.isLoading = false;
  }

  private usePreset(name: string): void {
    const { levelHu, widthHu } = PRESETS[name](this.shown.slices[0]);
    this.setWindow({ levelHu: Math.round(levelHu), widthHu: Math.round(widthHu) });
  }

  private setWindow({ levelHu, widthHu }: GreyWindow): void {
    this.window = { levelHu, widthHu: Math.max(1, widthHu) };
    [this.level.valueAsNumber, this.width.valueAsNumber] = [levelHu, this.window.widthHu];
    this.draw();
  }

  private moveProbe(step: Voxel): void {
    const { size } = this.source.layout;
    const along = (axis: number): number =>
      this.probe ? within(this.probe[axis] + step[axis], size[axis]) : Math.floor(size[axis] / 2);
    this.setProbe([along(0), along(1)]);
  }

  private draw(): void {
    this.panes.forEach((pane, k) => pane.draw(this.shown.slices[k], this.window));
    this.setProbe(this.probe);
  }

  private setProbe(probe: Voxel | undefined): void {
    this.probe = probe;
    const { size, voxelMm, offsetMm } = this.source.layout;
    const { index, slices } = this.shown;
    this.panes.forEach((pane, k) =>
      pane.mark(probe, probe ? `${Math.round(slices[k][probe[1] * size[0] + probe[0]])} ${this.unit}` : ''),
    );
    const at = (axis: number, voxel: number): string =>
      `${'xyz'[axis]} ${numberText((voxel - (size[axis] - 1) / 2) * voxelMm[axis] + offsetMm[axis], 2)}`;
    const placeMm = [...(probe ?? []).map((voxel, axis) => at(axis, voxel)), at(2, index)].join(', ');
    this.place.value = `Slice ${index + 1} of ${size[2]} · ${placeMm} mm`;
  }
}

function within(index: number, count: number): number {
  return Math.max(0, Math.min(count - 1, index));
}
