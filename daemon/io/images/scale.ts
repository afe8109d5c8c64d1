// A FITS file of floats or long integers does not say which value is white, so the core guesses for each file.
// Frames that are used together must not be guessed apart.
import type { Levels } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { mapYielding, yieldIfBusy } from "../../base/event-loop.js";
import { medianOf } from "../../base/numbers.js";
import { RECIPE_EXTENSION, type Frame } from "../../model/frame.js";
import type { Logger, Task } from "../../runtime/task.js";
import { sampleEach, sampleLevels } from "./sample.js";

/** Full scale in the counts of a 16-bit sensor. */
const FULL_COUNTS = 65535;
/** Stored values that are this many times apart are on different scales: halfway from 1 to 65535, by ratio. */
const DISTINCT_SCALES_RATIO = 256;
/** Fractions of full scale are seldom above this. */
const BRIGHTEST_FRACTION = 2;
/** Even the wrong dark is not this many times as bright as a light. */
const MAX_MASTER_TO_LIGHT = 4;

/** The stored value that was guessed to stand for 1, unless the file or a hint settles that. */
function guessedScale({ recipe: { source }, header, name }: Frame): number | undefined {
  if (source.kind !== "file" || source.hints || name.endsWith(RECIPE_EXTENSION)) return undefined;
  const bitpix = header.number("BITPIX") ?? 16;
  const normalised = bitpix < 0 && /^(Siril|Starpipe)/.test(header.text("PROGRAM") ?? "");
  return bitpix === 8 || bitpix === 16 || normalised ? undefined : source.fullScale;
}

function isFloat({ header }: Frame): boolean {
  return (header.number("BITPIX") ?? 0) < 0;
}

function withScale<T extends Frame>(frame: T, fullScale: number): T {
  const { source, steps } = frame.recipe;
  if (source.kind !== "file" || source.fullScale === fullScale) return frame;
  return { ...frame, recipe: { source: { ...source, fullScale }, steps } };
}

function describeScale(scale: number): string {
  return scale === 1 ? "fractions of 1" : `counts of ${scale}`;
}

/** Says so if the frames' floats were guessed to be counts, or their integers to span their type. */
export function logScale(frames: Frame[], logger: Logger): void {
  const scaled = frames.filter((frame) => (guessedScale(frame) ?? 0) > (isFloat(frame) ? 1 : FULL_COUNTS));
  const [first] = scaled;
  if (!first) return;
  const names = first.name + (scaled.length > 1 ? ` and ${scaled.length - 1} more` : "");
  logger.log(
    `Scale guessed from the pixels: the values of ${names} are ${describeScale(present(guessedScale(first)))}`,
  );
}

/** One scale for frames that are all floats or all integers, unless their values truly are on two. */
async function commonScale(frames: Frame[], task: Task): Promise<number | undefined> {
  const scales = frames.map((frame) => present(guessedScale(frame)));
  const small = scales.reduce((a, b) => Math.min(a, b));
  const large = scales.reduce((a, b) => Math.max(a, b));
  if (small === large) return undefined;
  const nameAt = (scale: number): string => present(frames[scales.indexOf(scale)]).name;
  const stored = await sampleEach(
    frames.map((frame) => withScale(frame, small)),
    task,
  );
  const topAt = (scale: number): number =>
    medianOf(stored.filter((_, index) => scales[index] === scale).map(({ levels }) => Math.abs(levels.top)));
  if (topAt(large) > DISTINCT_SCALES_RATIO * topAt(small) && topAt(large) > BRIGHTEST_FRACTION) {
    task.log(
      `Warning: the frames mix scales: ${nameAt(small)} is read as ${describeScale(small)}, and ${nameAt(large)} as ${describeScale(large)}`,
    );
    return undefined;
  }
  // Floats that are wrongly taken for counts are only faint, but counts taken for fractions are clipped.
  const mostAreLarge = 2 * scales.filter((scale) => scale === large).length > scales.length;
  const smallScaleWouldClip = topAt(small) > BRIGHTEST_FRACTION;
  const majorityDecides = mostAreLarge && (small === 1 || topAt(large) > 1);
  const scale = smallScaleWouldClip || majorityDecides ? large : small;
  const odd = nameAt(scale === large ? small : large);
  task.log(`Scale guessed for all frames: ${describeScale(scale)}, though ${odd} alone would be read otherwise`);
  return scale;
}

/** The frames of one sequence, on one scale. Pixels are sampled only if the guesses differ. */
export async function onOneScale<T extends Frame>(frames: T[], task: Task): Promise<T[]> {
  const settled = new Map<T, T>();
  const scales = await mapYielding(frames, task.signal, guessedScale);
  const guessed = frames.filter((_, index) => scales[index] !== undefined);
  for (const alike of [guessed.filter(isFloat), guessed.filter((frame) => !isFloat(frame))]) {
    const scale = alike.length > 1 ? await commonScale(alike, task) : undefined;
    if (scale) for (const frame of alike) settled.set(frame, withScale(frame, scale));
  }
  const result = frames.map((frame) => settled.get(frame) ?? frame);
  await yieldIfBusy(task.signal);
  logScale(
    guessed.map((frame) => settled.get(frame) ?? frame),
    task,
  );
  return result;
}

/**
 * The scale of a bias or a dark, whose stored values were guessed to have the scale `own`. Its level and its noise
 * cannot be far above those of a light, so a faint master in counts is told from one in fractions.
 */
function scaleBeside(stored: Levels, own: number, light: Levels, lights: number | undefined): number {
  if (lights === undefined || lights === own)
    return own === 1 && stored.median > BRIGHTEST_FRACTION ? FULL_COUNTS : own;
  const small = Math.min(own, lights);
  const fits =
    stored.median / small <= MAX_MASTER_TO_LIGHT * Math.abs(light.median) &&
    stored.noise / small <= MAX_MASTER_TO_LIGHT * Math.max(Math.abs(light.median), light.noise);
  return fits ? small : Math.max(own, lights);
}

/** A bias or a dark, on the scale that makes sense beside the light. The scale of a flat cancels out. */
export async function onScaleOf(light: Frame, master: Frame, task: Task): Promise<Frame> {
  const own = guessedScale(master);
  if (own === undefined) return master;
  const lights = isFloat(light) === isFloat(master) ? guessedScale(light) : undefined;
  const stored = await sampleLevels(withScale(master, 1), task);
  const scale = scaleBeside(stored, own, await sampleLevels(light, task), lights);
  if (scale !== own)
    task.log(`Scale guessed from ${light.name}: the values of ${master.name} are ${describeScale(scale)}`);
  return withScale(master, scale);
}
