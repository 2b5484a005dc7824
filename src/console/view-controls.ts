/** The buttons and fields around the images. */
import { button, h } from './dom.js';
import { type Tool, TOOLS, ZOOM_STEP } from './gestures.js';
import { indexAt, placeMm, point } from './planes.js';
import type { View } from './view.js';
import { ERROR_BANDS, PRESETS } from './windowing.js';
import { numberText } from './words.js';

export class ViewControls {
  tool: Tool = 'Crosshair';
  readonly tools: HTMLElement;
  readonly slices: HTMLElement;
  readonly greys: HTMLElement;
  private readonly toolButtons = TOOLS.map((tool) => this.button(tool, () => (this.tool = tool)));
  private readonly planeName = h('span');
  private readonly slider = h('input', { type: 'range', min: 0, 'aria-label': 'Slice' });
  private readonly place = h('span', { class: 'place' });
  private readonly level = h('input', { type: 'number', step: 'any' });
  private readonly width = h('input', { type: 'number', step: 'any', min: 1 });

  constructor(
    private readonly view: View,
    usePreset: (name: string) => void,
    private readonly onChange: () => void,
  ) {
    this.tools = h(
      'div',
      { class: 'row tight' },
      ...this.toolButtons,
      this.button('Zoom in', () => view.zoomBy(ZOOM_STEP)),
      this.button('Zoom out', () => view.zoomBy(1 / ZOOM_STEP)),
      this.button('Fit', () => view.fit()),
    );
    this.slices = h('div', { class: 'row' }, this.planeName, this.slider, this.place);
    this.greys = h(
      'div',
      { class: 'row' },
      h('label', {}, 'Level', this.level),
      h('label', {}, 'Width', this.width),
      ...Object.keys(PRESETS).map((name) => this.button(name, () => usePreset(name))),
    );
    this.slider.addEventListener('input', () => {
      const { layout, plane, cursor } = view;
      view.moveCursor(
        point((axis) =>
          axis === plane.normal ? placeMm(layout, axis, this.slider.valueAsNumber) : cursor[axis],
        ),
      );
      onChange();
    });
    for (const field of [this.level, this.width]) {
      field.addEventListener('input', () => {
        const [levelHu, widthHu] = [this.level.valueAsNumber, this.width.valueAsNumber];
        if (Number.isFinite(levelHu) && widthHu >= 1) view.window = { levelHu, widthHu };
        onChange();
      });
      // What was typed may have been no window, and the fields must say what the images have.
      field.addEventListener('blur', onChange);
    }
  }

  draw(): void {
    const { layout, plane, cursor, window } = this.view;
    const [index, count] = [indexAt(layout, plane.normal, cursor[plane.normal]), layout.size[plane.normal]];
    [this.slider.max, this.slider.valueAsNumber] = [String(count - 1), index];
    this.planeName.textContent = plane.name;
    const atMm = cursor.map((mm, axis) => `${'xyz'[axis]} ${numberText(mm, 2)}`).join(', ');
    this.place.textContent = `Slice ${index + 1} of ${count} · ${atMm} mm`;
    this.toolButtons.forEach((control, k) => (control.ariaPressed = String(TOOLS[k] === this.tool)));
    if (this.level !== document.activeElement) this.level.valueAsNumber = window.levelHu;
    if (this.width !== document.activeElement) this.width.valueAsNumber = window.widthHu;
  }

  private button(label: string, press: () => unknown): HTMLButtonElement {
    return button(label, () => {
      press();
      this.onChange();
    });
  }
}

export function errorLegend(): HTMLElement {
  const bands = ERROR_BANDS.map(({ fromHu, colour }, k) => {
    const [swatch, toHu] = [h('i', { class: 'swatch' }), ERROR_BANDS.at(k + 1)?.fromHu];
    swatch.style.background = `rgb(${colour.join(' ')})`;
    return h('span', {}, swatch, toHu ? `${fromHu} to ${toHu}` : `over ${fromHu} HU`);
  });
  return h('span', { class: 'row', role: 'note', 'aria-label': 'Legend' }, 'Expected error:', ...bands);
}
