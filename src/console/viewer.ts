import type { JobView } from '../jobs/listing.js';
import { offer } from './choices.js';
import { fill, h, select, trouble } from './dom.js';
import { listenToPane, pressKey } from './gestures.js';
import { PLANES } from './planes.js';
import { StackFigure } from './stack-figure.js';
import { openStack, type Stack, type StackKind, stackTitle } from './stack.js';
import { errorLegend, ViewControls } from './view-controls.js';
import { View } from './view.js';
import { PRESETS } from './windowing.js';
import { numberText } from './words.js';

const HELP =
  'Wheel or ↑ ↓: slice. Ctrl with the wheel, + −: zoom. Right drag: window. 1 to 5: presets. Shift with arrows: crosshair.';

/** One result in three planes, and another of the same scan beside it if that is asked for. */
export class Viewer {
  readonly element: HTMLElement;
  private readonly view: View;
  private readonly controls: ViewControls;
  private readonly images = h('div', { class: 'images', tabindex: 0, role: 'group', 'aria-label': 'Images' });
  private readonly planes = select(
    { '': 'Three planes', ...Object.fromEntries(PLANES.map(({ name }) => [name, name])) },
    { 'aria-label': 'Planes' },
  );
  private readonly other = h('select');
  private readonly uncertainty = this.toggle('Uncertainty', 'showsUncertainty');
  private readonly legend = errorLegend();
  private readonly fault = h('span', { role: 'alert' });
  /** By a key that changes with the result. */
  private others = new Map<string, [JobView, StackKind]>();
  private figures: StackFigure[] = [];
  private isDue = false;
  /** Values that are not true HU may lie anywhere, so the first slice to come sets the window. */
  private awaitsRange: boolean;

  constructor(private readonly stack: Stack) {
    const { layout } = stack.voxels;
    this.view = new View(layout);
    this.awaitsRange = !stack.isTrueHu;
    this.controls = new ViewControls(
      this.view,
      (name) => this.usePreset(name),
      () => this.redraw(),
    );
    const grid = `${layout.size.join(' × ')} voxels of ${layout.voxelMm.map((mm) => numberText(mm, 3)).join(' × ')} mm`;
    const missing =
      stack.report?.missingDirectionDeg !== undefined &&
      h(
        'span',
        {},
        h('i', { class: 'swatch missing' }),
        'Missing direction: edges that run this way are inferred',
      );
    this.element = h(
      'section',
      { class: 'card viewer', 'aria-label': 'Viewer' },
      h(
        'div',
        { class: 'row heading' },
        this.controls.tools,
        h('div', { class: 'row' }, this.planes, h('label', {}, 'Beside it', this.other), this.fault),
      ),
      this.images,
      this.controls.slices,
      h(
        'div',
        { class: 'row' },
        this.toggle('Guides', 'showsGuides'),
        missing,
        this.uncertainty,
        this.legend,
      ),
      this.controls.greys,
      h('p', { class: 'quiet' }, `${grid}. ${HELP}`),
    );
    this.images.addEventListener('keydown', (event) => this.onKey(event));
    this.other.addEventListener('change', () => void this.compare());
    this.planes.addEventListener('change', () => {
      this.view.plane = PLANES.find(({ name }) => name === this.planes.value) ?? this.view.plane;
      this.redraw();
    });
    this.add(stack);
    // This also gives the first drawing, once the viewer is on the page.
    new ResizeObserver(() => this.redraw()).observe(this.images);
  }

  /** `jobs` are those of the same scan, so no other patient can be put beside this one. */
  offer(jobs: JobView[]): void {
    const choices = jobs.flatMap((job): [string, [JobView, StackKind]][] => {
      const kind = job.id === this.stack.jobId ? 'analytic' : 'result';
      const isThere = job.result && (kind === 'result' || job.method !== 'analytic');
      return isThere && this.stack.kind === 'result'
        ? [[`${job.id} ${job.result!.seriesUid}`, [job, kind]]]
        : [];
    });
    const chosen = this.other.value;
    this.others = new Map(choices);
    offer(this.other, [
      ['', 'Nothing'],
      ...choices.map(([key, what]): [string, string] => [key, stackTitle(...what)]),
    ]);
    if (this.other.value !== chosen) void this.compare();
  }

  onKey(event: KeyboardEvent): void {
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    const preset = Object.keys(PRESETS)[Number(event.key) - 1];
    if (preset) this.usePreset(preset);
    else if (!pressKey(this.view, event)) return;
    event.preventDefault();
    this.redraw();
  }

  private add(stack: Stack): void {
    const figure = new StackFigure(stack, this.view, () => this.redraw());
    for (const pane of figure.panes)
      listenToPane(
        pane,
        this.view,
        () => this.controls.tool,
        () => this.redraw(),
      );
    this.figures.push(figure);
    this.images.append(figure.element);
    this.redraw();
  }

  private async compare(): Promise<void> {
    const key = this.other.value;
    const chosen = this.others.get(key);
    for (const { element } of this.figures.splice(1)) element.remove();
    fill(this.fault);
    this.redraw();
    try {
      const stack = chosen && (await openStack(...chosen));
      if (stack && key === this.other.value && this.figures.length === 1) this.add(stack);
    } catch (error) {
      fill(this.fault, trouble(error));
      if (key === this.other.value) this.other.value = '';
    }
  }

  private toggle(label: string, key: 'showsUncertainty' | 'showsGuides'): HTMLElement {
    const box = h('input', { type: 'checkbox', checked: key === 'showsGuides' });
    box.addEventListener('change', () => {
      this.view[key] = box.checked;
      this.redraw();
    });
    return h('label', {}, box, label);
  }

  private usePreset(name: string): void {
    this.awaitsRange = false;
    this.view.setWindow(PRESETS[name](this.stack.voxels.cut(this.view.plane, this.view.cursor)));
  }

  /** At most once a frame, however many events and slices come. */
  private redraw(): void {
    if (this.isDue) return;
    this.isDue = true;
    requestAnimationFrame(() => {
      this.isDue = false;
      this.draw();
    });
  }

  private draw(): void {
    if (this.awaitsRange && this.stack.voxels.loadedShare > 0) this.usePreset('Full range');
    const only = this.planes.value;
    this.images.classList.toggle('single', only !== '');
    for (const { element, plane } of this.figures.flatMap(({ panes }) => panes))
      element.hidden = only !== '' && only !== plane.name;
    this.uncertainty.hidden = !this.figures.some(({ stack }) => stack.uncertainty);
    this.legend.hidden = this.uncertainty.hidden || !this.view.showsUncertainty;
    for (const figure of this.figures) figure.draw();
    this.controls.draw();
  }
}
