// Paints the editor's three strips from its state.
import { INK, MUTED } from "../marks.js";

export const LABELS = {
  N: ["normal", "#0072b2", "dot"],
  S: ["premature", "#e69f00", "square"],
  V: ["ectopic", "#d55e00", "triangle"],
  Q: ["doubtful", "#cc79a7", "diamond"],
};
const CHOSEN = "rgb(0 114 178 / .18)";

// The curve's value at a time. A thinned curve has its peak a point or two off, so `baseline` asks for that.
function valueAt([times, values], time, baseline) {
  let [low, high] = [0, times.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle;
    else high = middle;
  }
  if (baseline === undefined) return values[low];
  const near = values.slice(Math.max(low - 1, 0), high + 2).filter(Number.isFinite);
  return near.sort((a, b) => Math.abs(b - baseline) - Math.abs(a - baseline))[0];
}

function backdrop(strip, editor, holes) {
  for (const [start, end, reason] of holes) {
    strip.span(start, end, "rgb(120 132 143 / .25)");
    if (strip.across(end) - Math.max(strip.across(start), 56) > 110) strip.atTop(reason, Math.max(start, strip.start), MUTED, "left");
  }
  for (const [onset, label] of editor.setup.events) {
    if (onset < strip.start || onset > strip.end) continue;
    strip.span(onset, onset, MUTED);
    strip.atBottom(` ${label}`, onset, INK, "left");
  }
  if (editor.sweep) strip.span(Math.min(...editor.sweep), Math.max(...editor.sweep), "rgb(230 159 0 / .35)", 3);
}

export function drawStrips(editor) {
  const { signal, intervals, skin } = editor.strips;
  const { data, beats, view, wide, setup } = editor;
  const holes = [...data.unusable, ...editor.changes.excluded().map((span) => [...span, "excluded"])];
  const measured = (beat) => (holes.some(([a, b]) => a < beat.time && b > beat.time - beat.interval / 1000) ? null : beat.interval);
  const frame = (strip) => {
    if (signal) strip.span(...view, "rgb(0 114 178 / .07)");
  };

  signal?.draw(setup.signal, view, data.signal[1], 0, (strip) => {
    backdrop(strip, editor, holes);
    if (editor.beat !== null) strip.span(editor.beat, editor.beat, CHOSEN, 18);
    strip.line(...data.signal, INK);
    const shown = beats.filter((beat) => beat.time >= view[0] && beat.time <= view[1]);
    const levels = data.signal[1].filter(Number.isFinite).sort((a, b) => a - b);
    const baseline = levels[levels.length >> 1];
    const isRoomy = shown.length < strip.width / 45;
    for (const beat of shown) {
      const [, colour, shape] = LABELS[beat.label];
      const height = shown.length < strip.width / 12 ? valueAt(data.signal, beat.time, baseline) ?? strip.low : strip.high - (strip.high - strip.low) / 20;
      strip.mark(beat.time, height, colour, shape, isRoomy ? 4 : 2.5, beat.isPlaced);
      if (!isRoomy) continue;
      strip.atTop(beat.label, beat.time, INK);
      if (measured(beat)) strip.atBottom(`${beat.interval.toFixed(0)} ms`, beat.time - beat.interval / 2000, MUTED);
    }
  });

  const around = beats.filter((beat) => beat.time >= wide[0] && beat.time <= wide[1]);
  const lengths = around.map(measured);
  intervals?.draw("Intervals, ms", wide, lengths.map((each) => each && Math.min(each, 4000)), 200, (strip) => {
    frame(strip);
    backdrop(strip, editor, holes);
    if (editor.beat !== null) strip.span(editor.beat, editor.beat, CHOSEN, 9);
    strip.line(around.map((beat) => beat.time), lengths, "#9aa7b2");
    around.forEach((beat, at) => {
      if (!lengths[at]) return;
      const [, colour, shape] = LABELS[beat.label];
      if (beat.label !== "N") strip.mark(beat.time, lengths[at], colour, shape, 3.5, beat.isPlaced);
      else if (beat.flag) strip.mark(beat.time, lengths[at], "#d55e00", "cross", 3, beat.isPlaced);
      else strip.mark(beat.time, lengths[at], colour, shape, around.length > 400 ? 1 : 2.2, beat.isPlaced);
    });
  });

  skin?.draw(`Skin conductance, ${setup.edaUnit}`, wide, data.eda[1], 0.2, (strip) => {
    frame(strip);
    backdrop(strip, editor, []);
    if (editor.response !== null) strip.span(editor.response, editor.response, CHOSEN, 18);
    strip.line(...data.eda, INK);
    for (const peak of setup.responses.filter((time) => time >= wide[0] && time <= wide[1])) {
      const verdict = editor.changes.verdict(peak);
      const look = verdict === false ? ["#d55e00", "cross"] : ["#0072b2", "dot"];
      strip.mark(peak, valueAt(data.eda, peak), ...look, 4, verdict !== undefined);
    }
  });
}
