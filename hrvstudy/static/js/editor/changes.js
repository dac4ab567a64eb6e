// Unsaved changes, with undo and redo. They mirror the server's edits, so the plots can show them at once.

const SAME_BEAT_S = 0.05;
const SAME_RESPONSE_S = 0.5;

export const isSameBeat = (a, b) => Math.abs(a - b) <= SAME_BEAT_S;

export class Changes {
  #undone = [];

  // A step is the list of changes that one action made. They outlast a reload, and a conflict with another editor.
  constructor(setup) {
    this.setup = setup;
    this.key = `edits ${setup.session} ${setup.basis}`;
    this.steps = JSON.parse(sessionStorage.getItem(this.key) ?? "[]");
  }

  get all() {
    return this.steps.flat();
  }

  add(...changes) {
    this.steps.push(changes);
    this.#undone = [];
    this.#keep();
  }

  undo() {
    return this.#shift(this.steps, this.#undone);
  }

  redo() {
    return this.#shift(this.#undone, this.steps);
  }

  forget() {
    this.steps = [];
    sessionStorage.removeItem(this.key);
  }

  // `stored` are [time, label, flag of the interval before]; beside a change, the flag follows the labels.
  beats(stored) {
    const [first, last] = [stored[0]?.[0] ?? 0, stored.at(-1)?.[0] ?? Infinity];
    const placed = this.setup.placed.filter((time) => time >= first && time <= last);
    let beats = stored.map(([time, label, flag], at) => {
      return { time, label, flag, before: stored[at - 1]?.[0], isPlaced: placed.includes(time) };
    });
    for (const [kind, time, label] of this.all) {
      if (kind !== "place" && kind !== "remove") continue;
      beats = beats.filter((beat) => !isSameBeat(beat.time, time));
      if (kind === "place") beats.push({ time, label, flag: 0, isPlaced: true });
    }
    beats.sort((a, b) => a.time - b.time);
    return beats.map((beat, at) => {
      const previous = beats[at - 1];
      const isRejudged = previous && (previous.isPlaced || previous.time !== beat.before);
      const flag = isRejudged ? Number(previous.label !== "N") : beat.flag;
      return { ...beat, flag, interval: previous && 1000 * (beat.time - previous.time) };
    });
  }

  excluded() {
    let spans = this.setup.excluded;
    for (const [kind, start, end] of this.all) {
      if (kind === "exclude") spans = [...spans, [start, end]];
      if (kind !== "include") continue;
      spans = spans.flatMap(([a, b]) => [[a, Math.min(b, start)], [Math.max(a, end), b]]).filter(([a, b]) => b > a);
    }
    return spans;
  }

  // True, false, or undefined where nobody has judged the response.
  verdict(peak) {
    const judged = [...this.setup.judged, ...this.all.filter(([kind]) => kind === "judge").map((each) => each.slice(1))];
    return judged.findLast(([time]) => Math.abs(time - peak) <= SAME_RESPONSE_S)?.[1];
  }

  doubtful() {
    const touched = this.all.filter(([kind]) => kind === "place" || kind === "remove").map(([, time]) => time);
    const excluded = this.excluded();
    const isOpen = (time) => !touched.some((each) => isSameBeat(each, time)) && !excluded.some(([a, b]) => time >= a && time <= b);
    return this.setup.doubtful.filter(isOpen);
  }

  #shift(from, to) {
    const step = from.pop();
    if (step) to.push(step);
    this.#keep();
    return step;
  }

  #keep() {
    sessionStorage.setItem(this.key, JSON.stringify(this.steps));
  }
}
