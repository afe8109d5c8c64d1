// Prepares the masters that were chosen for a light, whoever made them.
import { present } from "../../base/errors.js";
import { sampleLevels } from "../../io/images/sample.js";
import { isMosaic, xtransOf } from "../../model/bayer.js";
import { withStep, type Frame } from "../../model/frame.js";
import { isCalibrated } from "../../model/headers/acquisition.js";
import type { Task } from "../../runtime/task.js";
import { defectLevels } from "./bad-pixels.js";
import { prepareCalibration, scaledLike, subtracted, type Calibration } from "./masters.js";
import { inRowOrderOf } from "./row-order.js";

/** A pixel of the dark that is this many sigmas above its median is hot, and is replaced in every light. */
const HOT_SIGMAS = 3.5;
/** In pixels. Means over squares of this side show an amplifier's glow, and next to nothing of a hot pixel. */
const GLOW_BINNING = 32;
/** A dark below this share of the bias's level has had the bias taken off. */
const BIAS_FREE_SHARE = 0.5;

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

/** The level above which a pixel of the dark is hot. Glow is smooth, and is subtracted well, so it must stay below. */
async function hotLevel(dark: Frame, task: Task): Promise<number> {
  const { hot } = await defectLevels(dark, { hot: HOT_SIGMAS }, task);
  const factor = Math.min(GLOW_BINNING, dark.width, dark.height);
  const { recipe } = withStep(dark, { kind: "bin", factor, sum: false });
  const { max, mean } = present((await task.run("moments", { recipe }))[0]);
  return present(hot ?? undefined) + (max - mean);
}

/**
 * Measures masters for frames like `light`. The result is for `calibrated`, which needs each light's `darkFactors` if
 * `scalesDark`. A bias beside a dark is used only where the dark is scaled, or has had its own taken off.
 */
export async function prepareMasters(
  given: MasterFrames,
  light: Frame,
  scalesDark: boolean,
  task: Task,
): Promise<Calibration> {
  const turned = async (master: Frame | undefined): Promise<Frame | undefined> =>
    master && inRowOrderOf(light, master, task);
  const { bias, dark } = await scaledLike(
    light,
    { bias: await turned(given.bias), dark: await turned(given.dark) },
    task,
  );
  const unlit = await withOffsetOnce({ bias: typeof bias === "object" ? bias : undefined, dark }, scalesDark, task);
  const cfa = isMosaic(light);
  const calibration = await prepareCalibration(
    { ...unlit, flat: await turned(given.flat) },
    { equalize: cfa },
    light,
    task,
  );
  if (dark?.channels === 1) {
    const xtrans = xtransOf(light, task.settings);
    calibration.steps.push({
      kind: "repair",
      dark: dark.recipe,
      cold: null,
      hot: await hotLevel(dark, task),
      cfa,
      xtrans,
    });
    calibration.history.push("Replaced the pixels that are hot in the dark");
  }
  return calibration;
}
