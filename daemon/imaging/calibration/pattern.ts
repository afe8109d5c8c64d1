// Learns a sensor's pattern from its lights, for nights without darks: what stays in place while the sky moves over it.
// Lone hot pixels are found first, so that they leave no ghosts in the first stack. That stack is then subtracted from
// each light. What is left holds no sky, so the pattern that is learnt from it cannot take any away.
import { spreadOver } from "../../base/batches.js";
import type { Mosaic, PatternStrength, Recipe } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { isMosaic, mosaicOf, xtransOf } from "../../model/bayer.js";
import { inMemory, withStep, type Frame } from "../../model/frame.js";
import { passingOnHoles } from "../../model/missing.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { expectedSkies, skyMoves, type PatternLight } from "./pattern-sky.js";

/** Fewer lights cannot tell a pixel's own level from something that passed over it. */
export const MIN_PATTERN_LIGHTS = 3;
/** These show every pixel that is one sigma too hot in a single frame. */
const MAX_LONE_PIXEL_LIGHTS = 32;
/** These leave an error of 7% of one frame's noise, which the sky's movement then averages down. */
const MAX_PATTERN_LIGHTS = 200;
/** A pattern below this share of its own error is not worth a first stack: under a tenth of it could be removed. */
const MIN_SPREAD_TO_ERROR = 0.3;
/** A pixel that is off by more sigmas of a frame's noise varies too much to be subtracted, and is replaced. */
const REPLACED_SIGMAS = 8;
/** The shares of the progress, in percent, at which the lone pixels and the first of two rounds are done. */
const LONE_PIXELS_PERCENT = 20;
const FIRST_ROUND_PERCENT = 60;
/** The share of a round's progress that its stack takes, in percent. */
const STACK_PERCENT = 40;

/** How much was learnt. `faint` and `still` give lone pixels only, as the rest is too weak or cannot be told from the sky. */
export type PatternExtent = "whole" | "faint" | "still";

/** It can be used until it is disposed of. */
export interface SensorPattern extends Disposable {
  /** What is subtracted from each light. */
  pixels: Recipe;
  extent: PatternExtent;
  /** How many hot and cold pixels were known by their shape. */
  lonePixels: number;
  strength: PatternStrength;
}

/** Learns from registered lights of one sensor and exposure, which have not been moved yet. */
export async function learnPattern(lights: PatternLight[], task: Task): Promise<SensorPattern> {
  const found = await findLonePixels(lights, task.part(0, LONE_PIXELS_PERCENT));
  if (found.extent !== "whole") return found;
  using lone = found;
  const chosen = spreadOver(lights, MAX_PATTERN_LIGHTS);
  // The first stack holds a smeared copy of the pattern, which hides a part of it. A strong one is worth a second round.
  if (lone.strength.spread < lone.strength.error)
    return await learnAgainstStack(chosen, lone, lone, task.part(LONE_PIXELS_PERCENT, 100));
  using first = await learnAgainstStack(chosen, lone, lone, task.part(LONE_PIXELS_PERCENT, FIRST_ROUND_PERCENT));
  return await learnAgainstStack(chosen, lone, first, task.part(FIRST_ROUND_PERCENT, 100));
}

/** Learns the pattern anew, against a stack of the lights without the `latest` pattern. */
async function learnAgainstStack(
  lights: PatternLight[],
  lone: SensorPattern,
  latest: SensorPattern,
  task: Task,
): Promise<SensorPattern> {
  const corrected = lights.map((light) => ({ ...light, frame: lessPattern(light.frame, latest, task) }));
  using expected = await expectedSkies(corrected, task.part(0, STACK_PERCENT));
  const job = {
    lights: lights.map(({ frame }) => lessPattern(frame, lone, task).recipe),
    skies: expected.skies,
    mosaic: filtersOf(present(lights[0]).frame, task),
    known: lone.pixels,
  };
  const { pixels, strength } = await task.run("learnPattern", job, [STACK_PERCENT, 100]);
  return { ...lone, pixels: inMemory(pixels), strength, [Symbol.dispose]: () => pixels[Symbol.dispose]() };
}

/** The pattern of the lone pixels. Its extent says whether there is more to learn. */
async function findLonePixels(lights: PatternLight[], task: Task): Promise<SensorPattern> {
  const chosen = spreadOver(lights, MAX_LONE_PIXEL_LIGHTS);
  const job = {
    lights: chosen.map(({ frame }) => frame.recipe),
    mosaic: filtersOf(present(lights[0]).frame, task),
    fwhm: Math.min(...chosen.map(({ fwhm }) => fwhm)),
  };
  const { pixels, count, strength } = await task.run("findLonePixels", job, [0, 100]);
  const isFaint = strength.spread <= MIN_SPREAD_TO_ERROR * strength.error;
  const moving = isFaint ? "faint" : "whole";
  return {
    pixels: inMemory(pixels),
    extent: skyMoves(lights) ? moving : "still",
    lonePixels: count,
    strength,
    [Symbol.dispose]: () => pixels[Symbol.dispose](),
  };
}

/** The light without the pattern. */
export function lessPattern(light: Frame, pattern: SensorPattern, { settings }: Workspace): Frame {
  if (pattern.extent !== "whole" && pattern.lonePixels === 0) return light;
  const limit = REPLACED_SIGMAS * pattern.strength.noise;
  return withStep(passingOnHoles(light, { kind: "subtract", master: pattern.pixels }), {
    kind: "repair",
    dark: pattern.pixels,
    cold: -limit,
    hot: limit,
    cfa: isMosaic(light),
    xtrans: isMosaic(light) ? xtransOf(light, settings) : undefined,
  });
}

function filtersOf(frame: Frame, { settings }: Workspace): Mosaic | undefined {
  return isMosaic(frame) ? mosaicOf(frame, settings) : undefined;
}
