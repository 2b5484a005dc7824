import { type Layout, type Plane, PLANES, type Point, point, snapped } from './planes.js';
import type { GreyWindow } from './windowing.js';

const MOST_ZOOM = 32;

/** A ruler between two points, or a circle about the first and through the second. */
export interface Mark {
  kind: 'Ruler' | 'Region';
  plane: Plane;
  from: Point;
  to: Point;
}

/** What all panes share. It is in mm, so results on different grids stay aligned. */
export class View {
  cursor: Point;
  /** What lies in the middle of each pane. */
  centre: Point;
  zoom = 1;
  window: GreyWindow = { levelHu: 40, widthHu: 400 };
  /** The one that the keys and the slider move. */
  plane = PLANES[0];
  mark?: Mark;
  showsUncertainty = false;
  showsGuides = true;

  constructor(readonly layout: Layout) {
    this.centre = layout.offsetMm;
    this.cursor = snapped(layout, layout.offsetMm);
  }

  /** The side of a pane. */
  get spanMm(): number {
    return Math.max(...point((axis) => this.layout.size[axis] * this.layout.voxelMm[axis])) / this.zoom;
  }

  moveCursor(to: Point): void {
    this.cursor = snapped(this.layout, to);
    const { mark } = this;
    if (mark && mark.from[mark.plane.normal] !== this.cursor[mark.plane.normal]) this.mark = undefined;
  }

  stepCursor(axis: number, voxels: number): void {
    this.moveCursor(point((k) => this.cursor[k] + (k === axis ? voxels * this.layout.voxelMm[k] : 0)));
  }

  /** The crosshair keeps its place on the screen. */
  zoomBy(factor: number): void {
    const zoom = Math.max(1, Math.min(MOST_ZOOM, this.zoom * factor));
    this.centre = point(
      (axis) => this.cursor[axis] + ((this.centre[axis] - this.cursor[axis]) * this.zoom) / zoom,
    );
    this.zoom = zoom;
  }

  setWindow({ levelHu, widthHu }: GreyWindow): void {
    this.window = { levelHu: Math.round(levelHu), widthHu: Math.max(1, Math.round(widthHu)) };
  }

  fit(): void {
    [this.centre, this.zoom, this.mark] = [this.layout.offsetMm, 1, undefined];
  }
}
