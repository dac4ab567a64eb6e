// The beat editor: what is in view, what is chosen, and what each key and gesture does.
import { elapsed } from "../times.js";
import { Changes, isSameBeat } from "./changes.js";
import { LABELS, drawStrips } from "./drawing.js";
import { Strip } from "./strip.js";

const [NARROWEST_S, WIDEST_S] = [2, 300];
const KEYS = {
  j: "nextDoubtful", k: "previousDoubtful", n: "labelN", s: "labelS", v: "labelV", q: "labelQ",
  a: "add", insert: "add", delete: "remove", backspace: "remove", x: "exclude", escape: "cancel",
  e: "nextResponse", "shift+e": "previousResponse", y: "accept", r: "reject",
  arrowleft: "previousBeat", arrowright: "nextBeat", "shift+arrowleft": "earlier", "shift+arrowright": "later",
  ",": "moveEarlier", ".": "moveLater", "+": "zoomIn", "=": "zoomIn", "-": "zoomOut",
  "ctrl+z": "undo", "ctrl+y": "redo", "ctrl+shift+z": "redo",
};

const byId = (id) => document.getElementById(id);
const nearest = (times, time) => times.reduce((best, each) => (Math.abs(each - time) < Math.abs(best - time) ? each : best), Infinity);

class Editor {
  // The times of the chosen beat and response, and the stretch being swept out for exclusion.
  beat = null;
  response = null;
  sweep = null;
  data = { beats: [], signal: [[], []], eda: [[], []], unusable: [] };
  #turn = Promise.resolve();

  constructor() {
    this.setup = JSON.parse(byId("setup").textContent);
    this.changes = new Changes(this.setup);
    this.strips = Object.fromEntries(["signal", "intervals", "skin"].map((id) => [id, byId(id) && new Strip(byId(id))]));
    this.span = Math.min(10, this.setup.duration);
    this.#listen();
    this.#inTurn(() => this.#centre(this.setup.firstBeat < this.setup.duration ? this.setup.firstBeat : 0));
    byId("strips").focus({ preventScroll: true });
  }

  actions = {
    nextDoubtful: () => this.#choose(this.changes.doubtful().find((time) => time > (this.beat ?? this.view[0] - 1) + 0.01)),
    previousDoubtful: () => this.#choose(this.changes.doubtful().findLast((time) => time < (this.beat ?? this.view[1]) - 0.01)),
    nextBeat: () => this.#choose(this.beats.find((beat) => beat.time > (this.beat ?? this.view[0]))?.time),
    previousBeat: () => this.#choose(this.beats.findLast((beat) => beat.time < (this.beat ?? this.view[1]))?.time),
    earlier: () => this.#centre(this.view[0]),
    later: () => this.#centre(this.view[1]),
    zoomIn: () => this.#zoom(0.5),
    zoomOut: () => this.#zoom(2),
    ...Object.fromEntries(Object.keys(LABELS).map((label) => [`label${label}`, () => this.#change(["place", this.beat, label])])),
    remove: () => this.#change(["remove", this.beat]),
    add: () => this.#chosen()?.interval && this.#add(this.beat - this.#chosen().interval / 2000),
    moveEarlier: () => this.#chosen() && this.#move(this.beat - 0.1),
    moveLater: () => this.#chosen() && this.#move(this.beat + 0.1),
    exclude: () => this.#exclude(),
    cancel: () => (this.sweep = null),
    nextResponse: () => this.#chooseResponse(this.setup.responses.find((time) => time > (this.response ?? this.view[0]))),
    previousResponse: () => this.#chooseResponse(this.setup.responses.findLast((time) => time < (this.response ?? this.view[1]))),
    accept: () => this.response !== null && this.changes.add(["judge", this.response, true]),
    reject: () => this.response !== null && this.changes.add(["judge", this.response, false]),
    undo: () => this.#reveal(this.changes.undo()),
    redo: () => this.#reveal(this.changes.redo()),
  };

  // Actions wait for each other, so quick keys never act on beats that are not loaded yet.
  #inTurn(action) {
    this.#turn = this.#turn.then(action).catch((error) => this.#complain(error.message)).then(() => this.#draw());
    return this.#turn;
  }

  async #fetch(url, query) {
    const response = await fetch(`${url}?${new URLSearchParams(query)}`).catch(() => null);
    if (!response?.ok || response.redirected) throw new Error("The server did not answer, or you were signed out. Reload the page: your changes are kept.");
    return response.json();
  }

  async #centre(time) {
    const around = (span) => {
      const start = Math.max(0, Math.min(time - span / 2, this.setup.duration - span));
      return [start, Math.min(start + span, this.setup.duration)];
    };
    const [view, wide] = [around(this.span), around(Math.max(12 * this.span, 30))];
    const columns = byId("strips").clientWidth;
    this.data = await this.#fetch(byId("editor").dataset.viewUrl, { start: view[0], end: view[1], first: wide[0], last: wide[1], columns });
    Object.assign(this, { view, wide });
    if (this.beat < view[0] || this.beat > view[1]) this.beat = null;
    if (this.response < wide[0] || this.response > wide[1]) this.response = null;
  }

  #zoom(factor) {
    this.span = Math.min(Math.max(this.span * factor, NARROWEST_S), WIDEST_S, this.setup.duration);
    return this.#centre(this.beat ?? (this.view[0] + this.view[1]) / 2);
  }

  async #choose(time) {
    if (!Number.isFinite(time)) return;
    const margin = this.span / 8;
    if (time < this.view[0] + margin || time > this.view[1] - margin) await this.#centre(time);
    [this.beat, this.response] = [time, null];
    if (this.sweep) this.sweep[1] = time;
  }

  async #chooseResponse(time) {
    if (!Number.isFinite(time)) return;
    await this.#centre(time);
    [this.beat, this.response] = [null, time];
  }

  #chosen() {
    return this.beat === null ? undefined : this.beats.find((beat) => beat.time === this.beat);
  }

  #change(change) {
    if (this.#chosen()) this.changes.add(change);
  }

  async #snapped(at) {
    return (await this.#fetch(byId("editor").dataset.snapUrl, { at })).at;
  }

  async #add(near) {
    const time = await this.#snapped(near);
    const existing = this.beats.find((beat) => isSameBeat(beat.time, time));
    if (!existing) this.changes.add(["place", time, "N"]);
    await this.#choose(existing?.time ?? time);
  }

  async #move(near) {
    const [{ label }, time] = [this.#chosen(), await this.#snapped(near)];
    this.changes.add(["remove", this.beat], ["place", time, label]);
    await this.#choose(time);
  }

  #exclude() {
    const time = this.beat ?? (this.view[0] + this.view[1]) / 2;
    const inside = this.changes.excluded().find(([start, end]) => time >= start && time <= end);
    if (this.sweep) this.#finishSweep(time);
    else if (inside) this.changes.add(["include", ...inside]);
    else this.sweep = [time, time];
  }

  #finishSweep(time) {
    const [start, end] = [this.sweep[0], time].sort((a, b) => a - b);
    if (end > start) this.changes.add(["exclude", start, end]);
    this.sweep = null;
  }

  #reveal(step) {
    const [kind, time] = step?.at(-1) ?? [];
    return kind === "judge" ? this.#chooseResponse(time) : this.#choose(time);
  }

  #draw() {
    if (!this.view) return;
    this.beats = this.changes.beats(this.data.beats);
    drawStrips(this);
    byId("position").value = (this.view[0] + this.view[1]) / 2;
    const count = this.changes.steps.length;
    const button = byId("save").querySelector("button");
    button.disabled = !count;
    button.textContent = count ? `Save ${count} change${count > 1 ? "s" : ""}` : "Save";
    const left = this.strips.intervals ? ` Doubtful beats left: ${this.changes.doubtful().length}.` : "";
    byId("state").textContent = this.#describe() + left;
  }

  #describe() {
    const beat = this.#chosen();
    if (this.sweep) return "Go to the other end of the stretch and press X again. Escape cancels.";
    if (beat) return `Beat at ${elapsed(beat.time, 3)}: ${LABELS[beat.label][0]}${beat.interval ? `, ${beat.interval.toFixed(0)} ms after the last` : ""}.`;
    if (this.response === null) return `Showing ${elapsed(this.view[0])} to ${elapsed(this.view[1])}.`;
    const verdict = { true: "accepted", false: "rejected" }[this.changes.verdict(this.response)] ?? "not judged, and counted";
    return `Response peaking at ${elapsed(this.response, 1)}: ${verdict}.`;
  }

  #complain(words, offerReload) {
    const problem = byId("problem");
    problem.replaceChildren(`${words} `);
    if (offerReload) problem.append(Object.assign(document.createElement("a"), { href: location.pathname, textContent: "Load the session as it is now" }));
    problem.hidden = false;
  }

  async #save(form) {
    const body = new FormData(form);
    body.set("changes", JSON.stringify(this.changes.all));
    const response = await fetch(form.action, { method: "POST", body, headers: { Accept: "application/json" } }).catch(() => null);
    const answer = await response?.json().catch(() => null);
    if (answer?.url) {
      this.changes.forget();
      return location.assign(answer.url);
    }
    const cause = answer?.error ?? "The server did not answer, or you were signed out.";
    this.#complain(`Nothing was saved. ${cause} Your changes are kept in this tab.`, response?.status !== 400);
  }

  #listen() {
    const act = (name) => this.#inTurn(this.actions[name]);
    byId("editor").addEventListener("click", (event) => {
      const name = event.target.closest("[data-do]")?.dataset.do;
      if (name) act(name);
    });
    document.addEventListener("keydown", (event) => {
      if (event.target.matches("input[type=text]") || event.altKey) return;
      if (event.target.id === "position" && event.key.startsWith("Arrow")) return;
      const [key, control] = [event.key.toLowerCase(), event.ctrlKey || event.metaKey ? "ctrl+" : ""];
      const name = (event.shiftKey && KEYS[`${control}shift+${key}`]) || KEYS[control + key];
      if (!name) return;
      event.preventDefault();
      act(name);
    });
    let wanted = null;
    byId("position").addEventListener("input", (event) => {
      const isWaiting = wanted !== null;
      wanted = Number(event.target.value);
      if (isWaiting) return;
      this.#inTurn(() => {
        const time = wanted;
        wanted = null;
        return this.#centre(time);
      });
    });
    byId("save").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#inTurn(() => this.changes.steps.length && this.#save(event.target));
    });
    Object.values(this.strips).filter(Boolean).forEach((strip) => this.#listenTo(strip));
    addEventListener("resize", () => this.#draw());
    addEventListener("beforeunload", (event) => this.changes.steps.length && event.preventDefault());
  }

  #listenTo(strip) {
    const { signal, intervals, skin } = this.strips;
    const isEditable = strip === (signal ?? intervals);
    strip.canvas.addEventListener("dblclick", (event) => {
      const time = strip.timeAt(event);
      if (isEditable) this.#inTurn(() => this.#add(time));
    });
    strip.canvas.addEventListener("mousedown", (down) => {
      if (down.button !== 0) return;
      const from = strip.timeAt(down);
      const beat = nearest(this.beats.map((each) => each.time), from);
      const isOnBeat = Math.abs(strip.across(beat) - strip.across(from)) < 12;
      const isSweep = down.shiftKey && strip !== skin;
      const follow = (event) => {
        if (isSweep || (isEditable && isOnBeat)) this.sweep = [isSweep ? from : strip.timeAt(event), strip.timeAt(event)];
        drawStrips(this);
      };
      const finish = (up) => {
        document.removeEventListener("mousemove", follow);
        const [to, isDrag] = [strip.timeAt(up), Math.abs(up.clientX - down.clientX) > 4];
        this.#inTurn(() => {
          if (isSweep && this.sweep) return this.#finishSweep(to);
          this.sweep = null;
          if (isDrag && isEditable && isOnBeat) {
            this.beat = beat;
            return this.#move(to);
          }
          if (isDrag) return this.#centre((this.view[0] + this.view[1]) / 2 + from - to);
          if (strip === skin) return this.#chooseResponse(nearest(this.setup.responses, from));
          // A click where beats are edited must not pan, or a double click would land elsewhere.
          if (isEditable) [this.beat, this.response] = [isOnBeat ? beat : null, null];
          else return this.#choose(beat);
        });
      };
      document.addEventListener("mousemove", follow);
      document.addEventListener("mouseup", finish, { once: true });
    });
  }
}

await document.fonts.load('12px "Source Sans"').catch(() => {});
new Editor();
