// `-pattern` of `register` and `seqapplyreg`. The work is in imaging/calibration.
import { join } from "node:path";
import type { Recipe } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { withoutPatterns } from "../../imaging/calibration/pattern-groups.js";
import { logPatterns } from "../../imaging/inventory/guesses.js";
import type { AlignOptions } from "../../imaging/registration/align.js";
import { matrixToReference, type MatchedFrame } from "../../imaging/registration/alignment.js";
import { openFrames } from "../../io/images/open.js";
import { protectImages, stageFitsFiles, withFitsExtension } from "../../io/images/save.js";
import { isMosaic } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import type { Frame } from "../../model/frame.js";
import { Header } from "../../model/headers/header.js";
import type { Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import type { Span } from "../../runtime/task.js";

export const PATTERN_HELP =
  "`-pattern` is for lights without a dark. It learns the sensor's hot and warm pixels from them, saves those as `SEQUENCE_pattern`, and takes them out before the frames are moved. Raw colour frames are demosaiced afterwards, unless they are drizzled.";

/** The registered frames of a sequence, and how they will be aligned. */
export interface ToAlign {
  sequence: Sequence;
  matched: MatchedFrame[];
  reference: MatchedFrame;
  options: AlignOptions;
}

/**
 * The frames without their sensor's pattern. It commits the pattern's file at once, as recipes must be able to name
 * it, so nothing else may be staged yet.
 */
export async function withPatternRemoved(toAlign: ToAlign, span: Span, context: Context): Promise<MatchedFrame[]> {
  const { sequence, matched, reference, options } = toAlign;
  const lights = await mapYielding(matched, context.signal, (each) => ({
    frame: each.frame,
    matrix: matrixToReference(reference, each),
    fwhm: each.registration.fwhm,
  }));
  const stem = join(sequence.folder, sequence.name.replace(/_$/, ""));
  const keep = (pattern: Frame, index: number): Promise<Recipe> =>
    savePattern(pattern, index === 0 ? `${stem}_pattern` : `${stem}_${index + 1}_pattern`, context);
  using result = await withoutPatterns(lights, context.part(...span), keep);
  for (const { action, reason } of result.reports) context.log(`Sensor pattern: ${action}, as ${reason}`);

  const demosaics = (frame: Frame): boolean => isMosaic(frame) && !options.drizzle;
  logPatterns(result.frames.filter(demosaics), context);
  return mapYielding(matched, context.signal, (each, index) => {
    const frame = present(result.frames[index]);
    return { ...each, frame: demosaics(frame) ? debayered(frame, context.settings) : frame };
  });
}

/** Writes a pattern as floats without compression, and gives the recipe that reads it. */
async function savePattern(pattern: Frame, name: string, context: Context): Promise<Recipe> {
  const path = withFitsExtension(name, context);
  const header = new Header([]).withHistory("Sensor pattern, learnt from the lights");
  protectImages([name], context);
  await stageFitsFiles([{ frame: { ...pattern, bits: 32, header }, path }], context);
  await context.commit();
  return present((await openFrames([path], context))[0]).recipe;
}
