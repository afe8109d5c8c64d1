// Where each frame lies along a plot. Long pauses, such as the days between nights, are cut out.
import { present } from "../../../base/errors.js";
import { medianOf, sumOf } from "../../../base/numbers.js";
import type { ReportFrame } from "./schema.js";

/** A pause is cut out if it is longer than this many milliseconds, */
const LONG_PAUSE_MS = 3_600_000;
/** and than this many usual intervals between frames. */
const LONG_PAUSE_INTERVALS = 8;
/** The width of a cut, and that of all cuts together at most, in percent. */
const CUT_PERCENT = 6;
const ALL_CUTS_PERCENT = 24;
/** Labels are at least this far apart, in percent, so that they fit a phone. */
const LABEL_PERCENT = 26;
/** Over a shorter time than this many milliseconds, labels have seconds. */
const SHORT_RUN_MS = 600_000;

const DAYS = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

/** All places are in percent of the plot's width. */
export interface Timeline {
  /** One for each frame. */
  places: number[];
  labels: { place: number; text: string }[];
  /** Where pauses were cut out. */
  cuts: number[];
  /** What the axis shows. */
  title: string;
}

/** A run of frames without a long pause, as their times in milliseconds. */
type Run = number[];

/** By time if every frame has one and most differ, and else by number. */
export function timelineOf(frames: ReportFrame[]): Timeline {
  const times = frames.map(({ time }) => Date.parse(time ?? ""));
  const distinct = [...new Set(times)].sort((a, b) => a - b);
  const isTimed = times.every(Number.isFinite) && distinct.length > Math.max(1, frames.length / 2);
  return isTimed ? byTime(times, runsOf(distinct)) : byNumber(frames.length);
}

function byNumber(count: number): Timeline {
  const place = (index: number): number => (count > 1 ? (100 * index) / (count - 1) : 50);
  const labelled = [...new Set([0, (count - 1) >> 1, count - 1])];
  return {
    places: Array.from({ length: count }, (_, index) => place(index)),
    labels: labelled.map((index) => ({ place: place(index), text: String(index + 1) })),
    cuts: [],
    title: "by frame number",
  };
}

function runsOf(sorted: number[]): Run[] {
  const usual = medianOf(sorted.slice(1).map((time, index) => time - present(sorted[index])));
  const longPause = Math.max(LONG_PAUSE_MS, LONG_PAUSE_INTERVALS * usual);
  const runs: Run[] = [];
  for (const [index, time] of sorted.entries()) {
    if (time - (sorted[index - 1] ?? -Infinity) > longPause) runs.push([]);
    present(runs.at(-1)).push(time);
  }
  return runs;
}

function startOf(run: Run): number {
  return present(run[0]);
}

function lengthOf(run: Run): number {
  return present(run.at(-1)) - startOf(run);
}

function byTime(times: number[], runs: Run[]): Timeline {
  const cut = Math.min(CUT_PERCENT, ALL_CUTS_PERCENT / runs.length);
  const percentPerMs = (100 - cut * (runs.length - 1)) / sumOf(runs.map(lengthOf));
  const placeOf = new Map<number, number>();
  const starts: number[] = [];
  let left = 0;
  for (const run of runs) {
    starts.push(left);
    for (const time of run) placeOf.set(time, left + (time - startOf(run)) * percentPerMs);
    left += lengthOf(run) * percentPerMs + cut;
  }
  return {
    places: times.map((time) => present(placeOf.get(time))),
    labels: runs.length === 1 ? clockLabels(present(runs[0])) : runLabels(runs, starts),
    cuts: starts.slice(1).map((start) => start - cut / 2),
    title: runs.length === 1 ? "by time in UTC" : "in UTC, pauses cut out",
  };
}

function clock(time: number, hasSeconds: boolean): string {
  return new Date(time).toISOString().slice(11, hasSeconds ? 19 : 16);
}

function clockLabels(run: Run): Timeline["labels"] {
  const length = lengthOf(run);
  return [0, 50, 100].map((place) => ({
    place,
    text: clock(startOf(run) + (length * place) / 100, length < SHORT_RUN_MS),
  }));
}

/** The start of each run that has room for a label: its date, or its time if all are of one day. */
function runLabels(runs: Run[], starts: number[]): Timeline["labels"] {
  const days = runs.map((run) => DAYS.format(startOf(run)));
  const isOneDay = new Set(days).size === 1;
  const labels: Timeline["labels"] = [];
  for (const [index, run] of runs.entries()) {
    const place = present(starts[index]);
    if (place - (labels.at(-1)?.place ?? -Infinity) < LABEL_PERCENT) continue;
    labels.push({ place, text: isOneDay ? clock(startOf(run), false) : present(days[index]) });
  }
  return labels;
}
