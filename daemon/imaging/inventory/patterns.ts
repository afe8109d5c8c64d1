// Knows a colour sensor's raw frame whose file does not say so, as the PNG files of SharpCap do not.
import { present } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { sampleLevels } from "../../io/images/sample.js";
import { mosaicOf, PATTERNS, withoutPattern } from "../../model/bayer.js";
import { fullScale, withStep, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";

/** Red or blue differs from green by at least this share of the level. Mono sensors have patterns of a percent or two. */
const MIN_COLOUR_CONTRAST = 0.04;
/** And by at least this many steps of the converter. */
const MIN_COLOUR_COUNTS = 3;
/** The two greens differ by less than this share of that. */
const MAX_GREEN_IMBALANCE = 0.2;

/** The median of each site of a cell of 2 × 2 pixels, by stored rows. */
async function siteLevels(frame: Frame, task: Task): Promise<number[]> {
  const levels: number[] = [];
  for (const y of [0, 1]) {
    for (const x of [0, 1]) {
      const site = withStep(frame, { kind: "extract", sites: [[x, y]] });
      levels.push((await sampleLevels(site, task)).median);
    }
  }
  return levels;
}

/** Whether the two sites are alike, and unlike the others, as the greens of a Bayer pattern are. */
function areGreens(greens: number[], others: number[], frame: Frame): boolean {
  const green = meanOf(greens);
  const contrast = Math.max(...others.map((level) => Math.abs(level - green)));
  const imbalance = Math.max(...greens) - Math.min(...greens);
  const isColoured = contrast > Math.max(MIN_COLOUR_CONTRAST * green, MIN_COLOUR_COUNTS / fullScale(frame));
  return isColoured && imbalance < MAX_GREEN_IMBALANCE * contrast;
}

/** The frame as a colour sensor's raw data of this pattern, or without one as mono. */
export function withPattern<T extends Frame>(frame: T, pattern: string | undefined): T {
  const header = withoutPattern(frame.header);
  return { ...frame, header: pattern === undefined ? header : header.with("BAYERPAT", pattern) };
}

/**
 * The Bayer pattern that the pixels of a frame without BAYERPAT show, if any. They show only where green is, so red and
 * blue are placed as by the setting `debayer.pattern`, or as by that pattern with its rows swapped.
 */
export async function patternByPixels(frame: Frame, task: Task): Promise<string | undefined> {
  if (frame.channels !== 1 || frame.header.text("BAYERPAT")) return undefined;
  const levels = await siteLevels(frame, task);
  const usual = present(PATTERNS[task.settings.get("debayer.pattern")]);
  return [usual, usual.slice(2) + usual.slice(0, 2)].find((pattern) => {
    const colours = mosaicOf(withPattern(frame, pattern), task.settings).flat();
    const greens = levels.filter((_, site) => colours[site] === 1);
    const others = levels.filter((_, site) => colours[site] !== 1);
    return areGreens(greens, others, frame);
  });
}
