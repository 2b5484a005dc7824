/** The lines that are drawn over an image, in the pixels of its square canvas. */
export type Spot = [x: number, y: number];

const [CROSSHAIR, MARK, MISSING] = ['#4fc3f7', '#7dff9b', '#ff7bd5'];
/** As shares of the side. */
const [GAP, RIM, SPOKE] = [0.025, 0.44, 0.34];

function stroke(context: CanvasRenderingContext2D, colour: string, width: number, trace: () => void): void {
  [context.strokeStyle, context.lineWidth] = [colour, width * devicePixelRatio];
  context.beginPath();
  trace();
  context.stroke();
}

function line(context: CanvasRenderingContext2D, from: Spot, to: Spot): void {
  context.moveTo(...from);
  context.lineTo(...to);
}

/** It leaves the voxel that it points at uncovered. */
export function drawCrosshair(context: CanvasRenderingContext2D, [x, y]: Spot): void {
  const side = context.canvas.width;
  stroke(context, CROSSHAIR, 0.6, () => {
    for (const sign of [-1, 1]) {
      const [near, far] = [sign * GAP * side, sign > 0 ? side : 0];
      line(context, [x + near, y], [far, y]);
      line(context, [x, y + near], [x, far]);
    }
  });
}

export function drawRuler(context: CanvasRenderingContext2D, from: Spot, to: Spot): void {
  stroke(context, MARK, 1.5, () => line(context, from, to));
}

export function drawCircle(context: CanvasRenderingContext2D, [x, y]: Spot, through: Spot): void {
  stroke(context, MARK, 1.5, () =>
    context.arc(x, y, Math.hypot(through[0] - x, through[1] - y), 0, 2 * Math.PI),
  );
}

/** A compass at the rim of an axial image. A ray at the angle a runs along (sin a, -cos a), which is up at 0. */
export function drawMissingDirection(
  context: CanvasRenderingContext2D,
  directionDeg: number,
  arcDeg: number,
): void {
  const side = context.canvas.width;
  const half = (Math.min(arcDeg, 180) * Math.PI) / 360;
  for (const deg of [directionDeg - 90, directionDeg + 90]) {
    const angle = (deg * Math.PI) / 180;
    const at = (share: number): Spot => [
      side * (0.5 + share * Math.cos(angle)),
      side * (0.5 + share * Math.sin(angle)),
    ];
    stroke(context, MISSING, 2.5, () => {
      context.arc(side / 2, side / 2, RIM * side, angle - half, angle + half);
      line(context, at(RIM), at(SPOKE));
    });
  }
}
