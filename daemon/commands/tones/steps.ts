// What the tone commands share.
import type { Step, ToneCurve } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { text } from "../../base/schemas.js";
import { fullScale, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";

/** The curve gain × level + offset, clipped to the limits that are given. */
export function line(gain: number, offset: number, limits: { low?: number; high?: number } = {}): ToneCurve {
  return { shape: "line", gain, offset, ...limits };
}

/** Limits for `line` that clip at black and white. */
export const CLIPPED = { low: 0, high: 1 };

/** The step that puts the chosen channels, or all, through one curve. */
export function toneStep({ channels }: Frame, curve: ToneCurve, chosen = [true, true, true]): Step {
  return { kind: "tone", curves: chosen.slice(0, channels).map((wanted) => (wanted ? curve : null)) };
}

/** A level in ADU, as a fraction of full scale. */
export function fromAdu(level: number, frame: Frame): number {
  const top = fullScale(frame);
  if (level > top) throw new UserError(`The level ${level} is out of range: ${frame.name} runs from 0 to ${top}`);
  return level / top;
}

/** A word such as `RG`. It gives a flag for each of red, green and blue. */
export const channelWord = text
  .regex(/^(?=.)R?G?B?$/i, "must be R, G, B, RG, RB, GB or RGB")
  .transform((word) => [..."RGB"].map((letter) => word.toUpperCase().includes(letter)))
  .describe("CHANNELS");

/** Warns when the chosen channels leave out the only one of a mono frame. */
export function warnIfNoChannel(frame: Frame, chosen: boolean[] | undefined, context: Context): void {
  if (frame.channels === 1 && chosen?.[0] === false)
    context.log(`Warning: the only channel of ${frame.name} counts as R, so nothing changes`);
}
