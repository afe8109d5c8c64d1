// Takes the sensor's pattern out of a night's lights. Each instrument and exposure learns its own.
import { groupedBy } from "../../base/batches.js";
import type { Recipe } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { fullScale, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import type { PatternLight } from "./pattern-sky.js";
import { learnPattern, lessPattern, MIN_PATTERN_LIGHTS, type SensorPattern } from "./pattern.js";

/** Lights that differ in one of these cards do not share a pattern. Smart telescopes give their serial in TELESCOP. */
const SENSOR_CARDS = ["INSTRUME", "TELESCOP", "GAIN", "ISOSPEED", "XBINNING", "BAYERPAT", "ROWORDER"];

/** What was done to the lights of one sensor and exposure, and why. */
export interface PatternReport {
  action: string;
  reason: string;
}

/** The frames can be read until this is disposed of. */
export interface Unpatterned extends Disposable {
  /** One for each light, in their order. */
  frames: Frame[];
  reports: PatternReport[];
}

/** Stores the pattern of one sensor and exposure, of which `index` came before, and gives its recipe from then on. */
export type KeepPattern = (pattern: Frame, index: number) => Promise<Recipe>;

/** Corrects the lights. With `keep`, the frames outlast the result. */
export async function withoutPatterns(lights: PatternLight[], task: Task, keep?: KeepPattern): Promise<Unpatterned> {
  const groups = bySensor(lights);
  const patterns: SensorPattern[] = [];
  const dispose = (): void => patterns.forEach((pattern) => pattern[Symbol.dispose]());
  const corrected = new Map<PatternLight, Frame>();
  const reports: PatternReport[] = [];
  try {
    for (const [index, group] of groups.entries()) {
      const first = present(group[0]).frame;
      const part = task.share(index, groups.length);
      const pattern = group.length >= MIN_PATTERN_LIGHTS ? await learnPattern(group, part) : undefined;
      const { action, reason } = report(pattern, first);
      const which = groups.length > 1 ? ` for the ${group.length} light(s) like ${first.name}` : "";
      reports.push({ action: action + which, reason });
      if (!pattern) continue;
      patterns.push(pattern);
      const pixels = (await keep?.({ ...first, recipe: pattern.pixels }, patterns.length - 1)) ?? pattern.pixels;
      await mapYielding(group, task.signal, (light) =>
        corrected.set(light, lessPattern(light.frame, { ...pattern, pixels }, task)),
      );
    }
  } catch (error) {
    dispose();
    throw error;
  }
  return { frames: lights.map((light) => corrected.get(light) ?? light.frame), reports, [Symbol.dispose]: dispose };
}

function bySensor(lights: PatternLight[]): PatternLight[][] {
  return groupedBy(lights, ({ frame: { header, width, height, channels } }) => {
    // A shutter times an exposure to about two digits.
    const exposure = header.number("EXPTIME")?.toPrecision(2);
    return JSON.stringify([width, height, channels, exposure, SENSOR_CARDS.map((card) => header.text(card))]);
  });
}

function report(pattern: SensorPattern | undefined, light: Frame): PatternReport {
  if (!pattern) return { action: "not learnt", reason: `that takes ${MIN_PATTERN_LIGHTS} lights` };
  const { extent, lonePixels, strength } = pattern;
  const lone = `${lonePixels} lone pixel(s) mended`;
  if (extent === "still") return { action: lone, reason: "the sky moves too little to be told from the rest" };
  if (extent === "faint") return { action: lone, reason: "the other pixels are even" };
  const adu = (value: number): string => `${(value * fullScale(light)).toFixed(1)} ADU`;
  return {
    action: `subtracted, and ${lone}`,
    reason: `the pixels differ by ${adu(strength.spread)} beside a noise of ${adu(strength.noise)}`,
  };
}
