import { h } from './dom.js';
import { drawCircle, drawCrosshair, drawMissingDirection, drawRuler, type Spot } from './guides.js';
import type { Plane, Point } from './planes.js';
import type { Stack } from './stack.js';
import type { View } from './view.js';
import { type Colour, paint, tint } from './windowing.js';

/** Of what has not been fetched yet, or lies outside this volume. */
const ABSENT: Colour = [20, 34, 58];

/** One plane of one stack, to scale and with its orientation. */
export class Pane {
  readonly element: HTMLElement;
  readonly canvas: HTMLCanvasElement;
  /** The plane at one pixel a voxel. */
  private readonly picture: HTMLCanvasElement;
  private readonly image: ImageData;
  private paintedKey?: string;

  constructor(
    private readonly stack: Stack,
    readonly plane: Plane,
    private readonly view: View,
  ) {
    const [width, height] = [plane.across, plane.down].map((axis) => stack.voxels.layout.size[axis]);
    this.image = new ImageData(width, height);
    this.picture = h('canvas', { width, height });
    this.canvas = h('canvas', { role: 'img', 'aria-label': `${plane.name}: ${stack.title}` });
    const letters = Object.entries(plane.sides).map(([side, letter]) =>
      h('span', { class: `side-${side}` }, letter),
    );
    this.element = h('div', { class: 'frame' }, this.canvas, ...letters, h('small', {}, plane.name));
  }

  draw(): void {
    const { canvas, view, plane } = this;
    const side = Math.round(canvas.clientWidth * devicePixelRatio);
    if (side === 0) return;
    if (canvas.width !== side || canvas.height !== side) canvas.width = canvas.height = side;
    const context = canvas.getContext('2d')!;
    context.clearRect(0, 0, side, side);
    this.drawPicture(context);
    const { mark } = view;
    if (mark?.plane === plane)
      (mark.kind === 'Ruler' ? drawRuler : drawCircle)(context, this.spotOf(mark.from), this.spotOf(mark.to));
    if (!view.showsGuides) return;
    drawCrosshair(context, this.spotOf(view.cursor));
    const { missingDirectionDeg, missingArcDeg = 0 } = this.stack.report ?? {};
    if (plane.normal === 2 && missingDirectionDeg !== undefined)
      drawMissingDirection(context, missingDirectionDeg, missingArcDeg);
  }

  /** The place in the patient that is under a pointer. */
  pointAt({ clientX, clientY }: MouseEvent): Point {
    const { across, down, downSign } = this.plane;
    const { cursor, centre, spanMm } = this.view;
    const { left, top, width, height } = this.canvas.getBoundingClientRect();
    const at: Point = [...cursor];
    at[across] = centre[across] + ((clientX - left) / width - 0.5) * spanMm;
    at[down] = centre[down] + downSign * ((clientY - top) / height - 0.5) * spanMm;
    return at;
  }

  private spotOf(at: Point): Spot {
    const { across, down, downSign } = this.plane;
    const share = (axis: number): number => (at[axis] - this.view.centre[axis]) / this.view.spanMm;
    return [this.canvas.width * (0.5 + share(across)), this.canvas.width * (0.5 + downSign * share(down))];
  }

  private drawPicture(context: CanvasRenderingContext2D): void {
    const { plane, view, image } = this;
    const { voxels } = this.stack;
    const errors = view.showsUncertainty ? this.stack.uncertainty : undefined;
    const key = JSON.stringify([
      view.cursor[plane.normal],
      view.window,
      voxels.loadedShare,
      errors?.loadedShare,
    ]);
    if (key !== this.paintedKey) {
      paint(image, voxels.cut(plane, view.cursor), view.window, ABSENT);
      if (errors) tint(image, errors.cut(plane, view.cursor));
      this.picture.getContext('2d')!.putImageData(image, 0, 0);
      this.paintedKey = key;
    }
    const { voxelMm, offsetMm } = voxels.layout;
    const pixelsPerMm = this.canvas.width / view.spanMm;
    const [acrossPixels, downPixels] = [plane.across, plane.down].map((axis) => voxelMm[axis] * pixelsPerMm);
    context.setTransform(acrossPixels, 0, 0, plane.downSign * downPixels, ...this.spotOf(offsetMm));
    context.drawImage(this.picture, -image.width / 2, -image.height / 2);
    context.resetTransform();
  }
}
