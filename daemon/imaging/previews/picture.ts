// Pictures of a frame for people to look at: stretched, cropped and scaled.
import type { ChannelLevels, PictureFormat, PictureStyle } from "../../base/core-types.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { JobInput } from "../../runtime/core.js";
import { cropped, pictureSize, type Region, type Scaling } from "./geometry.js";
import type { StretchMode } from "./options.js";
import { autostretchCurves, DEFAULT_STRETCH } from "./stretch.js";

/** Of JPEG pictures, from 0 to 100. */
export const DEFAULT_QUALITY = 90;
/** The density of a screen whose pixel ratio is 1. */
const LOGICAL_DOTS_PER_INCH = 96;
const PLAIN: PictureStyle = { channel: "rgb", maskMode: { kind: "replace" }, maskInverted: false };

/** What a picture shows, and in which format. */
export interface PictureOptions extends Scaling {
  format: PictureFormat;
  region?: Region;
  mask?: Frame;
  style?: PictureStyle;
}

/** `levels` are the whole frame's, so that a region looks as it does within the whole. */
export function stretched(frame: Frame, levels: ChannelLevels[], mode: StretchMode): Frame {
  if (mode === "off") return frame;
  const curves = autostretchCurves(levels, { ...DEFAULT_STRETCH, linked: mode === "linked" });
  return withStep(frame, { kind: "stretch", curves });
}

/** The input of the core's job that draws the picture. */
export function pictureJob(frame: Frame, options: PictureOptions): JobInput<"preview"> {
  const { format, region, mask, style = PLAIN, ratio = 1 } = options;
  const shown = cropped(frame, region);
  return {
    recipe: shown.recipe,
    mask: mask && cropped(mask, region).recipe,
    size: pictureSize(shown, options),
    style,
    format,
    dotsPerInch: LOGICAL_DOTS_PER_INCH * ratio,
  };
}
