// The part that `register` and `seqapplyreg` share: from registered frames to aligned ones.
import type { Values } from "../../base/schemas.js";
import { alignFrames, type AlignedFrame } from "../../imaging/registration/align.js";
import type { Context } from "../../runtime/context.js";
import { settleDrizzle, type outputOptions } from "./align-options.js";
import { withPatternRemoved, type ToAlign } from "./pattern-option.js";

/** The progress at which `-pattern` has been learnt, in percent. */
const PATTERN_PERCENT = 70;

/** The aligned frames, and the progress at which writing them begins. `percent` is the progress so far. */
export async function alignAsAsked(
  toAlign: ToAlign,
  values: Values<typeof outputOptions>,
  percent: number,
  context: Context,
): Promise<{ frames: AlignedFrame[]; percent: number }> {
  const { reference } = toAlign;
  const options = settleDrizzle(toAlign.options, values, toAlign.matched, reference, context);
  const matched = values.pattern
    ? await withPatternRemoved({ ...toAlign, options }, [percent, PATTERN_PERCENT], context)
    : toAlign.matched;
  const frames = await alignFrames(matched, reference, options, context);
  return { frames, percent: values.pattern ? PATTERN_PERCENT : percent };
}
