// Chooses how frames get onto the grid: by drizzle on a finer one, or by interpolation.
import { present, UserError } from "../../../base/errors.js";
import { resampled } from "../../../imaging/registration/alignment.js";
import { drizzled } from "../../../imaging/registration/drizzle.js";
import { DRIZZLE_SCALE, dropSize, judgeSampling, obstacleToDrizzle } from "../../../imaging/registration/sampling.js";
import type { Survey } from "../../../imaging/sky/survey.js";
import { isMosaic } from "../../../model/bayer.js";
import { debayered } from "../../../model/demosaic.js";
import { pixelSide } from "../../../model/footprint.js";
import type { Frame } from "../../../model/frame.js";
import type { Workspace } from "../../../runtime/task.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import { askedDrizzle, type StackingOptions } from "./options.js";
import { SAME_SCALE, type Referenced } from "./reference.js";
import type { MatchedSubframe, PlacedSubframe, Transfer } from "./subframe.js";

/** The core clamps where the sharp result is this share below the linear one. */
const CLAMP_SHARE = 0.02;
/** Noise alone seldom puts the sharp result this many of its sigmas below the linear one. */
const RINGING_SIGMAS = 1.5;

/** What the sampling of a target's frames calls for. */
export interface Sampling {
  /** The grid's pixels along one of the reference's. */
  scale: number;
  drizzles: boolean;
}

/** The frames of the reference's scale decide. */
export function chooseSampling(
  { subframes, reference }: Referenced,
  options: StackingOptions,
  choices: Choices,
): Sampling {
  const fine = subframes.filter((each) => pixelSide(each) < SAME_SCALE * pixelSide(reference));
  const asked = askedDrizzle(options);
  const { drizzles, reason } =
    asked === undefined
      ? judgeSampling(fine.map((each) => ({ ...each, fwhm: each.survey.quality.fwhm })))
      : { drizzles: asked, reason: AS_ASKED };
  const scale = options.scale ?? (drizzles ? DRIZZLE_SCALE : 1);
  const value = `${drizzles ? "yes" : "no"}${scale === 1 ? "" : `, on a grid of ${scale} times the scale`}`;
  choices.add({ subject: "Drizzle", value, reason, option: "-drizzle=" });
  return { scale, drizzles };
}

/** For the subframes of one group. On a drizzled target's grid, a group of too few frames is interpolated. */
export function chooseTransfer(
  subframes: MatchedSubframe[],
  { drizzles }: Sampling,
  options: StackingOptions,
  choices: Choices,
): Transfer {
  const isAsked = askedDrizzle(options) === true;
  const demosaiced = subframes.find(({ frame }) => frame.channels > 1);
  if (isAsked && demosaiced) throw new UserError(`${demosaiced.record.name} is demosaiced, and cannot be drizzled`);
  const obstacle = drizzles && !isAsked ? obstacleToDrizzle(subframes) : undefined;
  if (drizzles && !obstacle) {
    const pixelFraction = options.pixfrac ?? dropSize(subframes);
    const reason = options.pixfrac ? AS_ASKED : `the dither of ${subframes.length} frames fills the grid with them`;
    choices.add({ subject: "Drops", value: `${pixelFraction} px wide`, reason, option: "-pixfrac=" });
    return { kind: "drizzle", pixelFraction };
  }
  const interpolation = options.interp ?? "lanczos4";
  const clamp = options.clamp !== "off";
  const rings = interpolation === "lanczos4" || interpolation === "cubic";
  const value = `${interpolation}${clamp && rings ? ", clamped where it rings beyond the noise" : ""}`;
  const isChosen = options.interp === undefined && options.clamp === undefined;
  const reason = isChosen ? (obstacle ?? "that keeps stars sharp and free of dark rings") : AS_ASKED;
  choices.add({ subject: "Interpolation", value, reason, option: "-interp=" });
  return { kind: "interpolation", interpolation, clamp };
}

/** The subframe's pixels on the stack's grid, in colour if it is a raw colour frame. Drizzle also gives their weights. */
export function onGrid(subframe: PlacedSubframe, workspace: Workspace): { frame: Frame; coverage?: Frame } {
  const { frame, geometry, transfer, demosaic } = subframe;
  if (transfer.kind === "drizzle") {
    // At a scale of 1, values keep their level.
    const drops = drizzled(frame, geometry, 1, { pixelFraction: transfer.pixelFraction }, workspace);
    return { ...drops, frame: { ...drops.frame, bits: 32 } };
  }
  const developed = isMosaic(frame) ? debayered(frame, workspace.settings, demosaic) : frame;
  const resampling = { ...transfer, clampMargin: clampMargin(subframe.survey) };
  return { frame: { ...resampled(developed, geometry, resampling), bits: 32 } };
}

/**
 * The clamp takes a dip of a fixed share of the level for ringing. Under a dark sky the noise alone dips that far, and
 * the whole frame would be blurred. So a dip must be this much deeper.
 */
function clampMargin({ sky, noise }: Survey): number {
  const needed = noise.map((sigma, channel) => RINGING_SIGMAS * sigma - CLAMP_SHARE * present(sky[channel]));
  return Math.max(0, ...needed);
}
