// The steps from a light to the frame that is stacked. The core surveys a colour sensor's frame while it is still raw.
import type { LiveLight } from "../../base/core-types.js";
import { calibrated, type Calibration } from "../../imaging/calibration/masters.js";
import { isMosaic } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import { withStep, type Frame } from "../../model/frame.js";
import { mayHaveHoles } from "../../model/missing.js";
import type { Settings } from "../../model/settings/settings.js";
import type { Entry } from "./entry.js";

/** A lone pixel this many sigmas above its neighbours is a hot pixel that no dark has shown, or a cosmic ray. */
const SPIKE_SIGMAS = 5;
/** What `debayer.interpolation` is until it is set. A stack is deeper, and its stars' colours truer, without RCD. */
const UNSET_INTERPOLATION = "8";

/** A light with all its steps, and the same as the core takes it. */
export interface Developed {
  frame: Frame;
  forCore: LiveLight;
}

/** Whether the frame is a colour sensor's raw data, by its header or because the settings overrule that. */
export function isRawColour(light: Frame, settings: Settings): boolean {
  return isMosaic(light) || (light.channels === 1 && !settings.get("debayer.use_bayer_header"));
}

/** Calibrates, despikes and demosaics a light. */
export function develop(
  light: Frame,
  calibration: Calibration,
  darkFactor: number | undefined,
  { exposure, gain }: Entry,
  settings: Settings,
): Developed {
  const cfa = isRawColour(light, settings);
  let raw = calibrated(light, calibration, darkFactor);
  if (light.channels === 1) raw = withStep(raw, { kind: "despike", sigmas: SPIKE_SIGMAS, cfa });
  const patternKey = light.channels === 1 && !calibration.masters.dark ? `${exposure} s, gain ${gain}` : undefined;
  const forCore = { recipe: raw.recipe, mayHaveHoles: mayHaveHoles(raw), patternKey };
  if (!cfa) return { frame: raw, forCore };

  const method = settings.get("debayer.interpolation") === UNSET_INTERPOLATION ? "photometric" : undefined;
  const frame = debayered(raw, settings, method);
  // Super pixels lie on a grid of their own, so the core gets them in colour.
  if (frame.width !== raw.width) return { frame, forCore: { recipe: frame.recipe, mayHaveHoles: false } };
  // The core keeps the holes itself, as it subtracts the sensor's pattern first.
  const demosaic = debayered(raw, settings, method, false).recipe.steps.findLast(({ kind }) => kind === "demosaic");
  return { frame, forCore: { ...forCore, demosaic } };
}
