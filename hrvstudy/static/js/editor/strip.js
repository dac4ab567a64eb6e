// A canvas with a time axis and a value axis, redrawn whole on every change.
import { FONT, INK, MUTED, drawMark } from "../marks.js";
import { elapsed } from "../times.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [56, 14, 24, 34];
const TIME_STEPS = [0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600];

export class Strip {
  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
    this.height = Number(canvas.dataset.height);
    canvas.style.height = `${this.height}px`;
  }

  across(time) {
    return LEFT + ((time - this.start) / (this.end - this.start)) * (this.width - LEFT - RIGHT);
  }

  up(value) {
    const share = Math.min(Math.max((value - this.low) / (this.high - this.low), 0), 1);
    return this.height - BOTTOM - share * (this.height - TOP - BOTTOM);
  }

  timeAt(event) {
    const share = (event.clientX - this.canvas.getBoundingClientRect().left - LEFT) / (this.width - LEFT - RIGHT);
    return this.start + Math.min(Math.max(share, 0), 1) * (this.end - this.start);
  }

  // `paint` draws inside the axes. `values` set their range, which is at least `leastSpan`.
  draw(title, [start, end], values, leastSpan, paint) {
    const known = values.filter(Number.isFinite);
    const [low, high] = known.length ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))] : [0, 1];
    const pad = Math.max(0.16 * (high - low), (leastSpan - (high - low)) / 2) || 1;
    Object.assign(this, { start, end, low: low - pad, high: high + pad, width: this.canvas.clientWidth });
    const { canvas, context } = this;
    [canvas.width, canvas.height] = [this.width * devicePixelRatio, this.height * devicePixelRatio];
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `600 ${FONT.replace("12", "15")}`;
    this.text(title, 0, 16, INK, "left");
    context.font = FONT;
    this.#axes();
    context.save();
    context.beginPath();
    context.rect(LEFT, TOP, this.width - LEFT - RIGHT, this.height - TOP - BOTTOM);
    context.clip();
    paint(this);
    context.restore();
  }

  text(words, x, y, colour = MUTED, align = "center") {
    Object.assign(this.context, { fillStyle: colour, textAlign: align });
    this.context.fillText(words, x, y);
  }

  atTop(words, time, colour, align) {
    this.text(words, this.across(time), TOP + 12, colour, align);
  }

  atBottom(words, time, colour, align) {
    this.text(words, Math.max(this.across(time), LEFT + 4), this.height - BOTTOM - 5, colour, align);
  }

  span(start, end, colour, leastWidth = 1) {
    const [left, right] = [this.across(start), this.across(end)];
    const extra = Math.max(leastWidth - (right - left), 0) / 2;
    this.context.fillStyle = colour;
    this.context.fillRect(left - extra, TOP, right - left + 2 * extra, this.height);
  }

  line(times, values, colour) {
    const { context } = this;
    context.beginPath();
    values.forEach((value, at) => {
      if (!Number.isFinite(value)) return;
      context[Number.isFinite(values[at - 1]) ? "lineTo" : "moveTo"](this.across(times[at]), this.up(value));
    });
    Object.assign(context, { strokeStyle: colour, lineWidth: 1.1, lineJoin: "round" });
    context.stroke();
  }

  mark(time, value, colour, shape, size, hasRing) {
    const { context } = this;
    drawMark(context, shape, colour, this.across(time), this.up(value), size);
    if (!hasRing) return;
    context.beginPath();
    context.arc(this.across(time), this.up(value), size + 4, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: INK, lineWidth: 1 });
    context.stroke();
  }

  #axes() {
    const grid = "rgb(27 42 56 / .08)";
    const step = TIME_STEPS.find((each) => each >= ((this.end - this.start) * 80) / this.width) ?? 1200;
    for (let index = Math.ceil(this.start / step); index * step <= this.end; index++) {
      this.context.fillStyle = grid;
      this.context.fillRect(this.across(index * step), TOP, 1, this.height - TOP - BOTTOM + 4);
      this.text(elapsed(index * step, step < 1 ? 1 : 0), this.across(index * step), this.height - BOTTOM + 16);
    }
    this.text(this.end >= 3600 ? "Time, h:min:s" : "Time, min:s", (this.width + LEFT) / 2, this.height - 4);
    const rough = (this.high - this.low) / 5;
    const power = 10 ** Math.floor(Math.log10(rough));
    const rise = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    for (let index = Math.ceil(this.low / rise); index * rise <= this.high; index++) {
      this.context.fillStyle = grid;
      this.context.fillRect(LEFT - 4, this.up(index * rise), this.width - LEFT - RIGHT + 4, 1);
      this.text(String(+(index * rise).toPrecision(7)), LEFT - 7, this.up(index * rise) + 4, MUTED, "right");
    }
  }
}
