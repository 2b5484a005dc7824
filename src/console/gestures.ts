/** What the pointer, the wheel and the keys do to a view. */
import type { Pane } from './pane.js';
import { point } from './planes.js';
import type { View } from './view.js';

export const TOOLS = ['Crosshair', 'Window', 'Pan', 'Ruler', 'Region'] as const;
export type Tool = (typeof TOOLS)[number];

export const ZOOM_STEP = Math.SQRT2;
/** A notch of a mouse wheel is more than this, and a touch pad adds up to it. */
const WHEEL_PIXELS = 40;
/** A drag this long doubles the width, or moves the level by one width. */
const DRAG_PIXELS = 200;
/** The middle and the right button have a tool of their own. */
const BUTTON_TOOLS: Partial<Record<number, Tool>> = { 1: 'Pan', 2: 'Window' };
const SLICE_STEPS: Partial<Record<string, number>> = {
  ArrowUp: 1,
  ArrowDown: -1,
  PageUp: 10,
  PageDown: -10,
  Home: -Infinity,
  End: Infinity,
};
const CURSOR_STEPS: Partial<Record<string, [number, number]>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

export function listenToPane(pane: Pane, view: View, chosenTool: () => Tool, onChange: () => void): void {
  const { canvas, plane } = pane;
  let drag: ((event: PointerEvent) => void) | undefined;
  let wheeled = 0;
  const follow = (event: PointerEvent): void => {
    if (!drag) return;
    drag(event);
    onChange();
  };
  canvas.addEventListener('pointerdown', (event) => {
    canvas.setPointerCapture(event.pointerId);
    view.plane = plane;
    drag = startDrag(pane, view, BUTTON_TOOLS[event.button] ?? chosenTool(), event);
    follow(event);
  });
  canvas.addEventListener('pointermove', follow);
  canvas.addEventListener('lostpointercapture', () => (drag = undefined));
  canvas.addEventListener('contextmenu', (event) => event.preventDefault());
  const onWheel = (event: WheelEvent): void => {
    event.preventDefault();
    wheeled += event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : WHEEL_PIXELS);
    if (Math.abs(wheeled) < WHEEL_PIXELS) return;
    view.plane = plane;
    if (event.ctrlKey) view.zoomBy(ZOOM_STEP ** -Math.sign(wheeled));
    else view.stepCursor(plane.normal, -Math.sign(wheeled));
    wheeled = 0;
    onChange();
  };
  canvas.addEventListener('wheel', onWheel, { passive: false });
}

function startDrag(pane: Pane, view: View, tool: Tool, start: PointerEvent): (event: PointerEvent) => void {
  const [from, { levelHu, widthHu }] = [pane.pointAt(start), view.window];
  switch (tool) {
    case 'Crosshair':
      return (event) => view.moveCursor(pane.pointAt(event));
    case 'Window':
      return ({ clientX, clientY }) =>
        view.setWindow({
          levelHu: levelHu + (widthHu * (clientY - start.clientY)) / DRAG_PIXELS,
          widthHu: widthHu * 2 ** ((clientX - start.clientX) / DRAG_PIXELS),
        });
    case 'Pan':
      return (event) => {
        const to = pane.pointAt(event);
        view.centre = point(
          (axis) => view.centre[axis] + (axis === pane.plane.normal ? 0 : from[axis] - to[axis]),
        );
      };
    default:
      return (event) => {
        const [to, { plane }] = [pane.pointAt(event), pane];
        // The wheel may have left the slice meanwhile.
        if (to[plane.normal] === from[plane.normal]) view.mark = { kind: tool, plane, from, to };
      };
  }
}

/** Whether the key was one of ours. */
export function pressKey(view: View, { key, shiftKey }: KeyboardEvent): boolean {
  const { across, down, downSign, normal } = view.plane;
  const [cursorStep, sliceStep] = [CURSOR_STEPS[key], SLICE_STEPS[key]];
  if (shiftKey && cursorStep) {
    view.stepCursor(across, cursorStep[0]);
    view.stepCursor(down, downSign * cursorStep[1]);
  } else if (sliceStep) view.stepCursor(normal, sliceStep);
  else if (key === '+' || key === '-') view.zoomBy(key === '+' ? ZOOM_STEP : 1 / ZOOM_STEP);
  else if (key === '0') view.fit();
  else return false;
  return true;
}
