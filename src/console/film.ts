import type { FilmView } from '../jobs/film/film.js';
import type { JobView } from '../jobs/listing.js';
import { callFloats, callJson } from './api.js';
import { button, fill, h, svg, trouble } from './dom.js';
import { type Colour, paint } from './windowing.js';
import { numberText } from './words.js';

const MASKED: Colour = [255, 40, 40];
/** Of the brightest intensity. */
const LEAST_SHARE = 1e-4;
const FRAME_MS = 66;

export async function openFilm({ id, views, state, expiredAt, supersededBy }: JobView): Promise<HTMLElement> {
  if (expiredAt || supersededBy || views === 0 || state === 'receiving')
    return h('p', { class: 'quiet' }, 'This job has no projections to show.');
  const path = `jobs/${id}/projections`;
  return new Film(path, await callJson<FilmView>(path, { timeoutMs: 0 })).element;
}

/** The projections one after another, in one window, so that a bad frame stands out. */
class Film {
  readonly element: HTMLElement;
  private readonly canvas: HTMLCanvasElement;
  private readonly slider: HTMLInputElement;
  private readonly caption = h('span', { class: 'place' });
  private readonly fault = h('span', { role: 'alert' });
  private readonly play = button('Play', () => this.setPlaying(this.timer === undefined));
  private timer?: ReturnType<typeof setInterval>;
  private shown?: number;
  private isLoading = false;

  constructor(
    private readonly path: string,
    private readonly film: FilmView,
  ) {
    const { columns, rows, sizeMm, anglesDeg, leftOut, maskError } = film;
    this.canvas = h('canvas', { width: columns, height: rows, role: 'img', 'aria-label': 'Projection' });
    // A detector of a few rows would be too thin to see.
    this.canvas.style.aspectRatio = String(Math.min(8, sizeMm[0] / sizeMm[1]));
    this.canvas.style.width = `min(100%, ${(55 * sizeMm[0]) / sizeMm[1]}vh)`;
    this.slider = h('input', {
      type: 'range',
      min: 1,
      max: anglesDeg.length,
      value: 1,
      'aria-label': 'View',
    });
    this.slider.addEventListener('input', () => void this.follow());
    const jumps = leftOut.map((number) => button(String(number), () => this.turnTo(number)));
    this.element = h(
      'section',
      { class: 'card viewer film', 'aria-label': 'Film' },
      this.canvas,
      h('div', { class: 'row' }, this.play, this.slider, this.caption, this.fault),
      maskError
        ? h('p', { class: 'warn' }, `No pixel is marked, since the scan cannot be corrected: ${maskError}`)
        : h('p', {}, h('i', { class: 'swatch masked' }), 'Masked: given no weight in the reconstruction'),
      jumps.length > 0 && h('div', { class: 'row' }, 'Views that are left out:', ...jumps),
      meansChart(film.means),
      h('p', { class: 'quiet' }, 'The mean of each view. A spike or a step is worth a look.'),
    );
    void this.follow();
  }

  private setPlaying(isPlaying: boolean): void {
    clearInterval(this.timer);
    this.timer = isPlaying ? setInterval(() => this.advance(), FRAME_MS) : undefined;
    this.play.textContent = isPlaying ? 'Pause' : 'Play';
  }

  /** It waits for a slow frame, since the one that is skipped may be the bad one. */
  private advance(): void {
    if (!this.element.offsetParent) this.setPlaying(false);
    else if (!this.isLoading) this.turnTo((this.slider.valueAsNumber % this.film.anglesDeg.length) + 1);
  }

  private turnTo(number: number): void {
    this.slider.valueAsNumber = number;
    void this.follow();
  }

  /** One request at a time, for wherever the slider is by then. The caption changes only with the image. */
  private async follow(): Promise<void> {
    if (this.isLoading) return;
    this.isLoading = true;
    try {
      while (this.shown !== this.slider.valueAsNumber) {
        const number = this.slider.valueAsNumber;
        this.draw(number, await callFloats(`${this.path}/${number}`, this.film.rows * this.film.columns));
      }
    } catch (error) {
      this.setPlaying(false);
      fill(this.fault, trouble(error));
    }
    this.isLoading = false;
  }

  private draw(number: number, values: Float32Array): void {
    const { columns, rows, quantity, range, anglesDeg, leftOut } = this.film;
    const image = new ImageData(columns, rows);
    // On a linear scale, all that lies behind a patient would be black.
    const scaled = (value: number): number =>
      quantity === 'intensity' ? Math.log(Math.max(value, LEAST_SHARE * range[1])) : value;
    const [black, white] = range.map(scaled);
    paint(image, values.map(scaled), { levelHu: (black + white) / 2, widthHu: white - black || 1 }, MASKED);
    this.canvas.getContext('2d')!.putImageData(image, 0, 0);
    this.shown = number;
    fill(this.fault);
    fill(
      this.caption,
      `View ${number} of ${anglesDeg.length} at ${numberText(anglesDeg[number - 1])}°`,
      leftOut.includes(number) && h('strong', { class: 'bad' }, ', left out'),
    );
  }
}

function meansChart(means: number[]): SVGElement {
  const [least, most] = [Math.min(...means), Math.max(...means)];
  const points = means.map((mean, view) => `${view},${(most - mean) / (most - least || 1)}`).join(' ');
  const viewBox = `0 -0.1 ${Math.max(1, means.length - 1)} 1.2`;
  return svg(
    'svg',
    { viewBox, preserveAspectRatio: 'none', role: 'img', 'aria-label': 'Means' },
    svg('polyline', { points }),
  );
}
