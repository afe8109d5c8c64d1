// What the frames' reports say about the night. Nothing here touches the page.
import type { FrameReport, Shown } from "../messages.js";

/** Frames are overdue after this many of their usual intervals, and never before a dither could be over. */
const OVERDUE_INTERVALS = 3;
const MIN_OVERDUE_SECONDS = 60;
const CADENCE_FRAMES = 10;
/** So many frames in a row show a change, and not a gust or one cloud. */
const RECENT_FRAMES = 3;
/** Fewer earlier frames do not tell what the night's focus was. */
const MIN_EARLIER_FRAMES = 5;
/** Seeing alone seldom widens the stars by this factor for several frames. */
const DRIFT_RATIO = 1.25;

function quantile(values: number[], share: number): number | undefined {
  return values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];
}

export function isStacked({ skipped, discarded }: FrameReport): boolean {
  return skipped === undefined && !discarded;
}

/** The frames of a picture, and those that belong to none of several stacks. */
export function framesOf(
  shown: Shown | undefined,
  subjects: Shown[],
  reports: FrameReport[],
): { own: FrameReport[]; strays: FrameReport[] } {
  if (shown?.kind === "image") return { own: [], strays: [] };
  const stacks = subjects.filter(({ kind }) => kind === "stack").flatMap((subject) => subject.stacks);
  const isIn = (ids: number[], { stack }: FrameReport): boolean => stack !== undefined && ids.includes(stack);
  if (!shown || stacks.length < 2) return { own: reports, strays: [] };
  return {
    own: reports.filter((report) => isIn(shown.stacks, report)),
    strays: reports.filter((report) => !isIn(stacks, report) && !isStacked(report)),
  };
}

/**
 * For each stacked frame, how many magnitudes deeper than one usual frame its stack then was. A frame adds the square
 * of its exposure over its noise to the square of the stack's signal-to-noise ratio.
 */
export function depths(reports: FrameReport[]): (number | undefined)[] {
  const weightOf = (report: FrameReport): number | undefined =>
    isStacked(report) && report.noise ? ((report.exposureSeconds || 1) / report.noise) ** 2 : undefined;
  const usualWeights = new Map<number | undefined, number | undefined>();
  for (const stack of new Set(reports.map((report) => report.stack))) {
    const weights = reports.flatMap((report) => (report.stack === stack ? (weightOf(report) ?? []) : []));
    usualWeights.set(stack, quantile(weights, 0.5));
  }
  const sums = new Map<number | undefined, number>();
  return reports.map((report) => {
    const weight = weightOf(report);
    if (weight === undefined) return undefined;
    const sum = (sums.get(report.stack) ?? 0) + weight;
    sums.set(report.stack, sum);
    return 1.25 * Math.log10(sum / (usualWeights.get(report.stack) ?? weight));
  });
}

/** Whether the wait for the next frame is much longer than it has been. */
export function isOverdue(reports: FrameReport[], quietSeconds: number): boolean {
  const recent = reports.slice(-CADENCE_FRAMES);
  const intervals = recent.slice(1).map(({ time }, index) => (time - (recent[index]?.time ?? time)) / 1000);
  // Frames that were there already come at once, so their exposure counts too.
  const usual = Math.max(quantile(intervals, 0.5) ?? 0, ...recent.map(({ exposureSeconds = 0 }) => exposureSeconds));
  return quietSeconds > Math.max(OVERDUE_INTERVALS * usual, MIN_OVERDUE_SECONDS);
}

/** The widths of the stars before and now, if the last frames of the newest stack are all much softer. */
export function focusDrift(reports: FrameReport[]): { before: number; now: number } | undefined {
  const newest = reports.findLast(({ stack }) => stack !== undefined)?.stack;
  const widths = reports.flatMap(({ stack = newest, fwhm }) => (stack === newest && fwhm ? fwhm : []));
  const earlier = widths.slice(0, -RECENT_FRAMES);
  // The lower quartile stays at the good focus while a slow drift goes on.
  const before = quantile(earlier, 0.25);
  const now = Math.min(...widths.slice(-RECENT_FRAMES));
  return before && earlier.length >= MIN_EARLIER_FRAMES && now > DRIFT_RATIO * before ? { before, now } : undefined;
}

/** How many of the last frames were skipped in a row, if that is more than a passing cloud. */
export function skippedRun(reports: FrameReport[]): number | undefined {
  const count = reports.length - 1 - reports.findLastIndex(isStacked);
  return count >= RECENT_FRAMES ? count : undefined;
}
