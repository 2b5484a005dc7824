import { fill, h, refill, trouble } from './dom.js';
import { Pane } from './pane.js';
import { distanceMm, PLANES } from './planes.js';
import type { Stack } from './stack.js';
import type { View } from './view.js';
import type { Voxels } from './voxels.js';
import { numberText } from './words.js';

const RETRY_MS = 2000;

/** A stack's three panes under its name and its readings. It fetches its voxels for as long as it is on the page. */
export class StackFigure {
  readonly element: HTMLElement;
  readonly panes: Pane[];
  private readonly reading = h('span', { class: 'reading' });
  private readonly measure = h('span', { class: 'measure' });
  private readonly loading = h('span', { class: 'quiet' });
  private readonly fault = h('span', { role: 'alert' });
  private isLoading = false;

  constructor(
    readonly stack: Stack,
    private readonly view: View,
    private readonly onLoaded: () => void,
  ) {
    this.panes = PLANES.map((plane) => new Pane(stack, plane, view));
    const title = h('strong', { class: stack.kind === 'preview' && 'warn' }, stack.title);
    this.element = h(
      'figure',
      {},
      h('figcaption', { class: 'row' }, title, this.reading, this.measure, this.loading, this.fault),
      h('div', { class: 'panes' }, ...this.panes.map(({ element }) => element)),
    );
  }

  draw(): void {
    for (const pane of this.panes) pane.draw();
    const [value, error] = this.wanted().map((voxels) => voxels.valueAt(this.view.cursor));
    const expected = Number.isFinite(error) ? `, expected error ${Math.round(error)}` : '';
    // Images without a map must not pass for images without an error.
    const lacksMap = this.view.showsUncertainty && !this.stack.uncertainty && ' (no error map)';
    refill(this.reading, !Number.isNaN(value) && `${Math.round(value)} ${this.unit}${expected}`, lacksMap);
    refill(this.measure, this.measurement());
    const share = Math.min(...this.wanted().map(({ loadedShare }) => loadedShare));
    refill(this.loading, share < 1 && `Loading ${Math.floor(100 * share)}%`);
    if (!this.isLoading) void this.load();
  }

  private get unit(): string {
    return this.stack.isTrueHu ? 'HU' : '(not true HU)';
  }

  private wanted(): Voxels[] {
    const { voxels, uncertainty } = this.stack;
    return uncertainty && this.view.showsUncertainty ? [voxels, uncertainty] : [voxels];
  }

  private measurement(): string | undefined {
    const { mark } = this.view;
    if (!mark) return undefined;
    const lengthMm = distanceMm(mark.from, mark.to);
    if (mark.kind === 'Ruler') return `Ruler ${numberText(lengthMm)} mm`;
    const { mean, deviation, count } = this.stack.voxels.statistics(mark.plane, mark.from, lengthMm);
    if (Number.isNaN(mean)) return undefined;
    return `Mean ${numberText(mean)}, deviation ${numberText(deviation)}, ${count} voxels`;
  }

  private async load(): Promise<void> {
    this.isLoading = true;
    while (this.element.isConnected) {
      const lacking = this.wanted().filter(({ loadedShare }) => loadedShare < 1);
      if (lacking.length === 0) break;
      try {
        for (const voxels of lacking) await voxels.loadNear(this.view.cursor[2]);
        fill(this.fault);
        this.onLoaded();
      } catch (error) {
        refill(this.fault, trouble(error));
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
    this.isLoading = false;
  }
}
