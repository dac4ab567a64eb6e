// What the timeline and the beat editor draw alike.

export const INK = "#1b2a38";
export const MUTED = "#566573";
export const FONT = '12px "Source Sans", sans-serif';

const OUTLINES = {
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  triangle: [[-1.3, 1], [1.3, 1], [0, -1.4]],
  diamond: [[-1.4, 0], [0, -1.4], [1.4, 0], [0, 1.4]],
};

export function drawMark(context, shape, colour, x, y, size) {
  context.beginPath();
  context.fillStyle = context.strokeStyle = colour;
  if (shape === "cross") {
    context.lineWidth = size / 2;
    context.moveTo(x - size, y - size);
    context.lineTo(x + size, y + size);
    context.moveTo(x - size, y + size);
    context.lineTo(x + size, y - size);
    return context.stroke();
  }
  if (shape === "dot") context.arc(x, y, size, 0, 2 * Math.PI);
  else OUTLINES[shape].forEach(([dx, dy]) => context.lineTo(x + dx * size, y + dy * size));
  context.fill();
}
