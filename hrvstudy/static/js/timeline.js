// The session page's plots: one time range, one cursor and one chosen moment for all of them.
import { Panel } from "./panel.js";
import { elapsed, parseElapsed } from "./times.js";

const SHORTEST_S = 1;
const KEYS = { ArrowLeft: "earlier", ArrowRight: "later", "+": "in", "=": "in", "-": "out", 0: "whole" };

// Fetches into one part of the page. An answer that a later request has overtaken is dropped.
class Loader {
  constructor(element, url, onAnswer, onFailure) {
    Object.assign(this, { element, url, onAnswer, onFailure });
  }

  async load(query) {
    this.request?.abort();
    const request = (this.request = new AbortController());
    this.element.ariaBusy = "true";
    try {
      const response = await fetch(`${this.url}?${new URLSearchParams(query)}`, { signal: request.signal });
      if (response.redirected) return location.reload(); // Signed out.
      if (!response.ok) throw new Error(response.statusText);
      this.onAnswer(await response.text());
    } catch (error) {
      if (request.signal.aborted) return;
      console.warn(error);
      this.onFailure();
    }
    this.element.ariaBusy = "false";
  }
}

class Timeline {
  moment = null;
  marked = null;
  #panels = new Map();

  constructor(root) {
    const { url, momentUrl, stretchUrl, duration, clock } = root.dataset;
    this.duration = Number(duration);
    this.clock = clock === undefined ? null : Number(clock);
    for (const id of ["panels", "range", "cursor", "trend", "marking", "mark", "protocol"]) this[id] = document.getElementById(id);
    const error = document.getElementById("plot-error");
    const fragment = (id, address, after) => {
      const element = document.getElementById(id);
      const fill = (html) => {
        element.innerHTML = html; // Made and escaped by the server's templates.
        after?.(element);
      };
      const fail = () => {
        element.textContent = "This part could not be loaded.";
        error.hidden = false;
      };
      return element && new Loader(element, address, fill, fail);
    };
    this.plots = new Loader(this.panels, url, (text) => this.#show(JSON.parse(text)), () => (error.hidden = false));
    this.stretch = fragment("stretch", stretchUrl);
    this.window = fragment("moment", momentUrl, (element) => this.#mark(Number(element.firstElementChild.dataset.at)));
    error.querySelector("button").addEventListener("click", () => {
      error.hidden = true;
      this.zoom(this.start, this.end);
      this.window?.load(this.moment === null ? {} : { at: this.moment });
    });
    this.#listen(root);
    this.zoom(0, this.duration);
    this.window?.load({});
  }

  zoom(start, end) {
    const length = Math.min(Math.max(end - start, SHORTEST_S), this.duration);
    this.start = Math.max(0, Math.min(start, this.duration - length));
    this.end = length === this.duration ? length : Math.min(this.start + length, this.duration);
    const decimals = length < 60 ? 1 : 0;
    this.range.elements.from.value = elapsed(this.start, decimals);
    this.range.elements.to.value = elapsed(this.end, decimals);
    this.#loadPlots();
    // The values are slower than the plots, so they wait until the zooming has paused.
    clearTimeout(this.pause);
    this.stretch.element.ariaBusy = "true";
    this.pause = setTimeout(() => this.stretch.load({ start: this.start, end: this.end }), 250);
  }

  // While the events form is open, pointing at the plots fills it in.
  drag(start, end) {
    if (this.#isMarking()) this.#fillEvent(start, end);
    else this.zoom(start, end);
  }

  click(time) {
    if (this.#isMarking()) this.#fillEvent(time, time);
    else this.choose(time);
  }

  #isMarking() {
    return this.marking?.ariaExpanded === "true";
  }

  #fillEvent(start, end) {
    const { label, onset, duration } = this.mark.elements;
    onset.value = this.protocol.elements.start.value = elapsed(start, 1);
    duration.value = end > start ? (end - start).toFixed(1) : "";
    this.#showEvent();
    label.focus({ preventScroll: true });
  }

  #showEvent() {
    const { onset, duration } = this.mark.elements;
    const start = parseElapsed(onset.value);
    this.marked = this.#isMarking() && start >= 0 ? [start, start + (parseElapsed(duration.value) || 0)] : null;
    this.#panels.forEach((panel) => panel.redraw());
  }

  choose(time) {
    this.#mark(Math.min(Math.max(time, 0), this.duration));
    this.window?.load({ at: this.moment });
  }

  // The legends show the values under the pointer, or else those of the chosen moment.
  point(time) {
    const shown = time ?? this.moment;
    this.#panels.forEach((panel) => panel.read(shown));
    if (shown === null) return (this.cursor.value = "");
    const onClock = this.clock === null ? "" : ` (${new Date(1000 * (this.clock + shown)).toISOString().slice(11, 19)})`;
    this.cursor.value = `Values at ${elapsed(shown, this.end - this.start < 120 ? 1 : 0)}${onClock}`;
  }

  #mark(time) {
    this.moment = time;
    this.#panels.forEach((panel) => panel.redraw());
    this.point(null);
  }

  #move(how) {
    const length = this.end - this.start;
    const isInView = this.moment !== null && this.moment >= this.start && this.moment <= this.end;
    const centre = isInView ? this.moment : this.start + length / 2;
    const around = (span) => [centre - span / 2, centre + span / 2];
    const ranges = {
      earlier: [this.start - length / 2, this.end - length / 2],
      later: [this.start + length / 2, this.end + length / 2],
      in: around(length / 2),
      out: [this.start - length / 2, this.end + length / 2],
      strip: around(10),
      five: [Math.round(this.start), Math.round(this.start) + 300],
      whole: [0, this.duration],
    };
    this.zoom(...ranges[how]);
  }

  #loadPlots() {
    this.width = this.panels.clientWidth;
    this.plots.load({ start: this.start, end: this.end, columns: this.width - 74, trend: this.trend?.value ?? "" });
  }

  #show({ panels, time, events }) {
    if (!this.#panels.size) this.panels.replaceChildren();
    // Holding the height keeps the page from jumping while the plots are rebuilt.
    this.panels.style.minHeight = `${this.panels.offsetHeight}px`;
    for (const data of panels) {
      if (!this.#panels.has(data.key)) this.#add(data.key);
      this.#panels.get(data.key).show(data, time, events);
    }
    requestAnimationFrame(() => (this.panels.style.minHeight = ""));
    this.point(null);
  }

  #add(key) {
    const panel = new Panel(key, this);
    this.#panels.set(key, panel);
    this.panels.append(panel.element);
    if (key === "pta") this.panels.append(this.window.element);
    if (key === "trend") {
      panel.title.after(this.trend);
      this.trend.hidden = false;
    }
  }

  #listen(root) {
    const { from, to } = this.range.elements;
    this.range.addEventListener("submit", (event) => {
      event.preventDefault();
      const [start, end] = [parseElapsed(from.value), parseElapsed(to.value)];
      if (start < end && start < this.duration) return this.zoom(start, Math.min(end, this.duration));
      to.setCustomValidity("Give two times inside the recording, the earlier first, such as 1:30 and 6:30.");
      to.reportValidity();
    });
    this.range.addEventListener("input", () => to.setCustomValidity(""));
    root.parentElement.addEventListener("click", (event) => {
      const { move, show } = event.target.dataset;
      if (move) this.#move(move);
      if (!show) return;
      this.zoom(...show.split(" ").map(Number));
      root.scrollIntoView();
    });
    this.panels.addEventListener("keydown", (event) => {
      const how = KEYS[event.key];
      if (!how || event.target !== this.panels || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      if (!event.shiftKey || !event.key.startsWith("Arrow")) return this.#move(how);
      const step = ((this.end - this.start) / 50) * (how === "later" ? 1 : -1);
      this.choose(Math.min(Math.max((this.moment ?? this.start) + step, this.start), this.end));
    });
    // Disabled until now, because an earlier click would be lost.
    this.marking?.removeAttribute("disabled");
    this.marking?.addEventListener("click", () => {
      this.marking.ariaExpanded = String(!this.#isMarking());
      document.getElementById("events").hidden = !this.#isMarking();
      this.#showEvent();
    });
    this.mark?.addEventListener("input", () => this.#showEvent());
    this.trend?.addEventListener("change", () => {
      this.#loadPlots();
      const report = document.getElementById("report");
      report.search = new URLSearchParams({ trend: this.trend.value });
    });
    new ResizeObserver(() => {
      if (this.panels.clientWidth && this.panels.clientWidth !== this.width) this.#loadPlots();
    }).observe(this.panels);
  }
}

function start() {
  const root = document.querySelector("#timeline:not([data-ready])");
  if (!root) return;
  root.dataset.ready = "";
  new Timeline(root);
}

// Canvas text does not redraw when its font arrives.
await document.fonts.load('12px "Source Sans"').catch(() => {});
start();
document.addEventListener("htmx:load", start);
