// One plot of the timeline. The server chooses its points, colours and ticks; this draws them with uPlot.
import { FONT, INK, MUTED, drawMark } from "./marks.js";

const HEIGHTS = { signal: 170, rr: 170, eda: 160, phasic: 120 };

function make(tag, properties = {}) {
  return Object.assign(document.createElement(tag), properties);
}

function swatch(colour, shape) {
  const canvas = make("canvas", { width: 28, height: 20 });
  const context = canvas.getContext("2d");
  context.fillStyle = colour;
  if (shape === "box") context.fillRect(0, 0, 28, 20);
  else if (shape) drawMark(context, shape, colour, 14, 10, 6.5);
  else context.fillRect(0, 7, 28, 6);
  return canvas;
}

// The curve's value at a time. Where one pixel holds several values, it is their range.
function valueAt({ x, y, decimals }, time, pixel) {
  if (time === null || !x.length || time < x[0] - 1 || time > x.at(-1) + 1) return "–";
  let [low, high] = [0, x.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x[middle] < time) low = middle;
    else high = middle;
  }
  if (y[low] === null || y[high] === null) return "–";
  if (x[high] - x[low] > 0.9 * pixel) return y[time - x[low] < x[high] - time ? low : high].toFixed(decimals);
  const near = y.slice(Math.max(low - 1, 0), high + 2).filter(Number.isFinite);
  return [...new Set([Math.min(...near), Math.max(...near)].map((value) => value.toFixed(decimals)))].join(" to ");
}

export class Panel {
  // `timeline` gives `moment` and `marked`, and is told of `drag`, `click` and `point`.
  constructor(key, timeline) {
    this.timeline = timeline;
    this.title = make("h3");
    this.note = make("span", { className: "help" });
    this.legend = make("ul", { className: "legend" });
    this.header = make("header");
    this.header.append(this.title, this.note, this.legend);
    this.body = make("div");
    this.element = make("div", { className: "panel" });
    this.element.dataset.key = key;
    this.element.append(this.header, this.body);
  }

  show(panel, time, events) {
    this.title.textContent = `${panel.title}, ${panel.unit}`;
    this.note.textContent = panel.empty ? "" : panel.note;
    this.plot?.destroy();
    this.plot = null;
    this.readouts = [];
    this.legend.replaceChildren();
    this.body.replaceChildren();
    if (panel.empty) return this.body.append(make("p", { className: "empty", textContent: panel.empty }));
    this.#fillLegend(panel);
    this.pixel = (time.high - time.low) / this.element.clientWidth;
    const lines = panel.curves.filter((curve) => !curve.mark && curve.x.length);
    // uPlot needs some data to lay out its axes, even where the panel has only marks.
    const frame = [[time.low, time.high], [undefined, undefined]];
    const tables = [frame, ...lines.map((curve) => [curve.x, curve.y])];
    // A gap must also cover the other curves' times inside it, or the line is drawn across it.
    const expandGaps = 2;
    const data = uPlot.join(tables, tables.map(() => [expandGaps, expandGaps]));
    this.plot = new uPlot(this.#options(panel, time, events, lines), data, this.body);
    this.plot.ctx.canvas.role = "img";
    this.plot.ctx.canvas.ariaLabel = `Plot of ${this.title.textContent}`;
    this.#listen(this.plot);
  }

  read(time) {
    for (const [curve, readout] of this.readouts) {
      readout.textContent = valueAt(curve, time, this.pixel);
    }
  }

  redraw() {
    this.plot?.redraw(false);
  }

  #fillLegend(panel) {
    for (const entry of [...panel.curves, ...panel.shades]) {
      const item = make("li");
      item.append(swatch(entry.colour, entry.spans ? "box" : entry.mark), entry.label);
      if (entry.mark === "") this.readouts.push([entry, item.appendChild(make("b"))]);
      this.legend.append(item);
    }
  }

  #options(panel, time, events, lines) {
    const axis = { stroke: MUTED, font: FONT, ticks: { size: 4, width: 1, stroke: "#9aa7b2" }, gap: 2 };
    const grid = { width: 1, stroke: "rgb(27 42 56 / .07)" };
    return {
      width: this.element.clientWidth,
      height: (HEIGHTS[panel.key] ?? 145) + (events.length ? 10 : 0),
      padding: [events.length ? 18 : 8, 18, 0, 0],
      pxAlign: 0,
      legend: { show: false },
      cursor: {
        y: false,
        points: { show: false },
        drag: { x: true, y: false, setScale: false, dist: 4 },
        bind: { dblclick: () => null },
        sync: { key: "timeline" },
      },
      scales: { x: { time: false, range: () => [time.low, time.high] }, y: { range: () => panel.y_range } },
      axes: [
        {
          ...axis,
          grid,
          size: 20,
          label: time.title,
          labelFont: FONT,
          labelSize: 18,
          labelGap: -1,
          splits: () => time.ticks.map(([at]) => at),
          values: () => time.ticks.map(([, label]) => label),
        },
        { ...axis, grid, size: 56, space: 22, values: (plot, marks) => marks.map((mark) => String(+mark.toPrecision(7))) },
      ],
      series: [{}, { show: false }, ...lines.map((curve) => ({ stroke: curve.colour, width: curve.width * 1.15, points: { show: false } }))],
      hooks: {
        drawClear: [(plot) => this.#drawShades(plot, panel)],
        draw: [(plot) => this.#drawOverlay(plot, panel, events)],
      },
    };
  }

  #listen(plot) {
    const timeAt = (event) => {
      const left = Math.min(Math.max(event.clientX - plot.over.getBoundingClientRect().left, 0), plot.over.clientWidth);
      return plot.posToVal(left, "x");
    };
    plot.over.addEventListener("mousemove", (event) => this.timeline.point(timeAt(event)));
    plot.over.addEventListener("mouseleave", () => this.timeline.point(null));
    plot.over.addEventListener("mousedown", (down) => {
      if (down.button !== 0) return;
      const finish = (up) => {
        if (Math.abs(up.clientX - down.clientX) < 4) this.timeline.click(timeAt(down));
        else this.timeline.drag(...[timeAt(down), timeAt(up)].sort((a, b) => a - b));
      };
      document.addEventListener("mouseup", finish, { once: true });
    });
  }

  #drawShades(plot, panel) {
    const { ctx: context, bbox: box } = plot;
    const across = (time) => Math.min(Math.max(plot.valToPos(time, "x", true), box.left), box.left + box.width);
    context.save();
    const marked = this.timeline.marked ? [{ colour: "rgb(230 159 0 / .35)", spans: [this.timeline.marked] }] : [];
    for (const shade of [...panel.shades, ...marked]) {
      context.fillStyle = shade.colour;
      for (const [start, end] of shade.spans) {
        context.fillRect(across(start), box.top, Math.max(across(end) - across(start), shade.label ? 1 : 4), box.height);
      }
    }
    context.restore();
  }

  #drawOverlay(plot, panel, events) {
    const { ctx: context, bbox: box } = plot;
    const scale = devicePixelRatio;
    const across = (time) => plot.valToPos(time, "x", true);
    const right = box.left + box.width;
    context.save();
    context.font = FONT.replace("12", 12 * scale);
    context.textAlign = "left";
    context.textBaseline = "alphabetic";
    events.forEach((event, at) => {
      const x = Math.max(across(event.onset_s), box.left);
      const room = (events[at + 1] ? across(events[at + 1].onset_s) : right) - x - 6 * scale;
      context.fillStyle = MUTED;
      if (across(event.onset_s) >= box.left - 1) {
        for (let y = box.top - 14 * scale; y < box.top + box.height; y += 7 * scale) context.fillRect(x, y, scale, 4 * scale);
      }
      const end = Math.min(across(event.onset_s + event.duration_s), right) - 3 * scale;
      if (end > x) context.fillRect(x, box.top - 3 * scale, end - x, 2 * scale);
      let label = event.label.slice(0, 60);
      while (label.length > 3 && context.measureText(label).width > room) label = `${label.slice(0, -2)}…`;
      context.fillStyle = INK;
      if (context.measureText(label).width <= room) context.fillText(label, x + 4 * scale, box.top - 6 * scale);
    });
    for (const curve of panel.curves.filter((each) => each.mark)) {
      const size = (curve.x.length > plot.width / 8 ? 1.3 : 3) * scale;
      curve.x.forEach((time, at) => {
        if (curve.y[at] === null) return;
        const y = Math.min(Math.max(plot.valToPos(curve.y[at], "y", true), box.top), box.top + box.height);
        drawMark(context, curve.mark, curve.colour, across(time), y, size);
      });
    }
    const x = this.timeline.moment === null ? -1 : across(this.timeline.moment);
    if (x >= box.left && x <= right) {
      context.fillStyle = INK;
      context.fillRect(x - scale / 2, box.top, scale, box.height);
      drawMark(context, "triangle", INK, x, box.top + box.height + 3 * scale, 3 * scale);
    }
    context.restore();
  }
}
