// Prepares the masters that were chosen for a light, whoever made them.
import { present } from "../../base/errors.js";
import { sampleLevels } from "../../io/images/sample.js";
import { isMosaic, xtransOf } from "../../model/bayer.js";
import { withStep, type Frame } from "../../model/frame.js";
import { isCalibrated } from "../../model/headers/acquisition.js";
import type { Task } from "../../runtime/task.js";
import { defectLevels } from "./bad-pixels.js";
import { blackLevelOf } from "./black-level.js";
import { prepareCalibration, scaledLike, subtracted, type Calibration } from "./masters.js";
import { inRowOrderOf } from "./row-order.js";

/** A pixel of the dark that is this many sigmas above its median is hot, and is replaced in every light. */
export const HOT_IN_DARK_SIGMAS = 3.5;
/** In pixels. Means over squares of this side show glow and shadows, and next to nothing of a bad pixel or column. */
const SMOOTH_BINNING = 32;
/** A dark below this share of the bias's level has had the bias taken off. */
const BIAS_FREE_SHARE = 0.5;

/** A pixel of the flat below this share of its colour's level is dead. No vignetting or dust is that deep. */
const DEAD_SHARE = 0.05;

/** The frames of the masters for one light. */
export interface MasterFrames {
  bias?: Frame;
  dark?: Frame;
  flat?: Frame;
}

/** The bias and the dark such that the camera's offset is taken off exactly once. */
async function withOffsetOnce({ bias, dark }: MasterFrames, scalesDark: boolean, task: Task): Promise<MasterFrames> {
  if (!bias || !dark) return { bias, dark };
  const biasLevel = (await sampleLevels(bias, task)).median;
  const isBiasFree = isCalibrated(dark.header) || (await sampleLevels(dark, task)).median < BIAS_FREE_SHARE * biasLevel;
  if (isBiasFree) return { bias, dark };
  return scalesDark ? { bias, dark: subtracted(dark, { bias }) } : { dark };
}

/** The least, the mean and the greatest of a master's values, once it is binned by `factor`. */
async function binnedRange(master: Frame, factor: number, task: Task): Promise<Record<"min" | "mean" | "max", number>> {
  const step = { kind: "bin", factor: Math.min(factor, master.width, master.height), sum: false } as const;
  const { recipe } = factor > 1 ? withStep(master, step) : master;
  return present((await task.run("moments", { recipe }))[0]);
}

/** The level above which a pixel of the dark is hot. Glow is smooth, and is subtracted well, so it must stay below. */
async function hotLevel(dark: Frame, task: Task): Promise<number> {
  const { hot } = await defectLevels(dark, { hot: HOT_IN_DARK_SIGMAS }, task);
  const { max, mean } = await binnedRange(dark, SMOOTH_BINNING, task);
  return present(hot ?? undefined) + (max - mean);
}

/**
 * The level below which a pixel of the flat is dead, if it has such pixels or columns. A wide unlit area, as around a
 * fisheye's circle, has no neighbours to be mended from, so such a flat gives none.
 */
async function deadLevel(flat: Frame, { steps }: Calibration, task: Task): Promise<number | undefined> {
  const colourLevels = steps.flatMap((step) => (step.kind === "divide" ? step.levels.flat() : []));
  const dead = DEAD_SHARE * Math.min(...colourLevels);
  if ((await binnedRange(flat, 1, task)).min >= dead) return undefined;
  return (await binnedRange(flat, SMOOTH_BINNING, task)).min >= dead ? dead : undefined;
}

/**
 * Measures masters for frames like `light`. The result is for `calibrated`, which needs each light's `darkFactors` if
 * `scalesDark`. A bias beside a dark is used only where the dark is scaled, or has had its own taken off.
 * `original` is the light as its own file has it, if `light` is a decoded copy.
 */
export async function prepareMasters(
  given: MasterFrames,
  light: Frame,
  scalesDark: boolean,
  task: Task,
  original: Frame = light,
): Promise<Calibration> {
  const turned = async (master: Frame | undefined): Promise<Frame | undefined> =>
    master && inRowOrderOf(light, master, task);
  const { bias, dark } = await scaledLike(
    light,
    { bias: await turned(given.bias), dark: await turned(given.dark) },
    task,
  );
  const unlit = await withOffsetOnce({ bias: typeof bias === "object" ? bias : undefined, dark }, scalesDark, task);
  const blackLevel = given.flat && !bias && !dark ? await blackLevelOf(original, task) : undefined;
  const cfa = isMosaic(light);
  const flat = await turned(given.flat);
  const calibration = await prepareCalibration(
    { ...unlit, bias: unlit.bias ?? blackLevel, flat },
    { equalize: cfa },
    light,
    task,
  );
  const repair = { kind: "repair", cfa, xtrans: xtransOf(light, task.settings) } as const;
  const dead = flat?.channels === 1 ? await deadLevel(flat, calibration, task) : undefined;
  if (flat && dead !== undefined) {
    calibration.steps.push({ ...repair, dark: flat.recipe, cold: dead, hot: null });
    calibration.history.push("Replaced the pixels that are dead in the flat");
  }
  if (dark?.channels === 1) {
    calibration.steps.push({ ...repair, dark: dark.recipe, cold: null, hot: await hotLevel(dark, task) });
    calibration.history.push("Replaced the pixels that are hot in the dark");
  }
  return calibration;
}
