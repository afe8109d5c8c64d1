// Calibrates frames with their masters. The results are recipes: no pixel is computed until they are read.
import { present, UserError } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { workingBits } from "../../io/images/save.js";
import { debayered } from "../../model/demosaic.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { logPatterns } from "../inventory/guesses.js";
import { calibrationFaults, type Fault } from "./checks.js";
import { darkFactors } from "./dark-scale.js";
import { withoutFocusPixels } from "./focus-pixels.js";
import type { DarkScaling } from "../inventory/master-fit.js";
import {
  calibrated,
  prepareCalibration,
  requireFit,
  scaledLike,
  syntheticLevel,
  type CalibrationOptions,
  type Masters,
} from "./masters.js";

/** Everything is off by default. */
export interface CalibrateOptions extends CalibrationOptions {
  /** The light whose scale and colour pattern the masters are prepared for. The default is the first. */
  reference?: Frame;
  /** Scales the dark for each light. */
  darkScaling?: DarkScaling;
  /** Levels the phase-detection pixels of an X-Trans sensor in the dark, or without one in the bias. */
  levelFocusPixels?: boolean;
  /** Demosaics raw frames. */
  debayer?: boolean;
}

export interface CalibrateResult {
  /** One for each light. */
  frames: Frame[];
  /** For each light, the multiple of the dark that is subtracted, if the dark is scaled. */
  darkFactors: number[] | undefined;
  /** The reference's synthetic bias level in ADU, if the bias is a level. */
  biasLevel: number | undefined;
  /** The level that the flat is normalised to, with 1 as full scale. */
  flatLevel: number | undefined;
  /** What is likely wrong with the masters or the lights. Each has been logged as a warning. */
  faults: Fault[];
}

/** Checks the masters against the lights, measures them, and gives the calibrated lights. */
export async function calibrateFrames(
  lights: Frame[],
  givenMasters: Masters,
  options: CalibrateOptions,
  task: Task,
): Promise<CalibrateResult> {
  if (lights.length === 0) throw new UserError("There are no frames to calibrate");
  const { reference = present(lights[0]), darkScaling, debayer } = options;
  let masters = await scaledLike(reference, givenMasters, task);
  await mapYielding(lights, task.signal, (light) => requireFit(masters, light));
  if (options.levelFocusPixels) masters = await withFocusPixelsLevelled(masters, task);
  if (debayer || (options.equalize && masters.flat)) logPatterns(lights, task);
  if (debayer && reference.channels !== 1) task.log("Warning: -debayer does not apply, as the frames are in colour");
  const calibration = await prepareCalibration(masters, options, reference, task);

  if (darkScaling && !masters.dark) task.log("Warning: -opt does not apply, as there is no master dark");
  const factors = darkScaling && masters.dark ? await darkFactors(lights, masters, darkScaling, task) : undefined;
  factors?.forEach((factor, index) => task.log(`Dark optimization of image ${index}: k0=${factor.toFixed(3)}`));
  const faults = await calibrationFaults(calibration, lights, { scaling: darkScaling, factors }, task);
  for (const { reason } of faults) task.log(`Warning: ${reason}`);

  const frames = await mapYielding(lights, task.signal, (light, index) => {
    const raw = calibrated(light, calibration, factors?.[index]);
    const frame = debayer && raw.channels === 1 ? debayered(raw, task.settings) : raw;
    return { ...frame, bits: workingBits(task) };
  });
  const biasLevel = typeof masters.bias === "string" ? syntheticLevel(masters.bias, reference) : undefined;
  return { frames, darkFactors: factors, biasLevel, flatLevel: calibration.flatLevel, faults };
}

async function withFocusPixelsLevelled(masters: Masters, task: Task): Promise<Masters> {
  const { bias, dark } = masters;
  if (dark) return { ...masters, dark: (await withoutFocusPixels(dark, task)).frame };
  if (typeof bias === "object") return { ...masters, bias: (await withoutFocusPixels(bias, task)).frame };
  task.log("Warning: -fix_xtrans does not apply, as there is no master dark or bias");
  return masters;
}
