// What `register` and `stack` take for the Moon and planets. The work is in imaging/lucky.
import { UserError } from "../../base/errors.js";
import { flag, number, type Values } from "../../base/schemas.js";
import { rankFrames } from "../../imaging/lucky/rank.js";
import { USUAL_KEPT_PERCENT } from "../../imaging/lucky/stack.js";
import { DEFAULT_MIN_PAIRS, type RegisterResult } from "../../imaging/registration/register.js";
import { DEFAULT_STAR_SEARCH } from "../../imaging/stars/search.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { outputOptions } from "./align-options.js";

export const luckyStackOptions = {
  keep: number(0.1, 100).describe("PERCENT").optional(),
  norgbalign: flag,
};

export const LUCKY_REGISTER_HELP =
  "`-lucky` is for the Moon and planets. It finds each frame's shift by correlation, against a reference that it picks itself, and stores the frame's sharpness as its quality, for `-filter-quality` and `stack lucky`. It writes no frames; `seqapplyreg` can.";

export const LUCKY_STACK_HELP = `\`lucky\` stacks the Moon or a planet, after \`register -lucky\`. It aligns the frames at many points, and averages the sharpest \`-keep\` percent of each place (${USUAL_KEPT_PERCENT}, and more of a short film). Raw colour frames are demosaiced, and red and blue are moved onto green unless \`-norgbalign\` is given. The result is in floats.`;

/** Throws if any of `names` was given, as it does not go with `what`. */
export function refuseOptions(values: Record<string, unknown>, names: string[], what: string): void {
  const given = names.find((name) => values[name]);
  if (given) throw new UserError(`-${given} does not go with ${what}`, { kind: "bad_argument" });
}

/** Throws for the options of `register` that are about stars, or about frames that are written. */
export function validateLucky(
  values: Values<typeof outputOptions> & { transf?: string; minpairs: number; maxstars: number },
): void {
  const given = {
    ...values,
    layer: values.layer !== undefined,
    transf: values.transf && values.transf !== "shift",
    minpairs: values.minpairs !== DEFAULT_MIN_PAIRS,
    maxstars: values.maxstars !== DEFAULT_STAR_SEARCH.most,
    prefix: values.prefix !== outputOptions.prefix.parse(undefined),
  };
  refuseOptions(given, ["transf", "minpairs", "maxstars", "disto", ...Object.keys(outputOptions)], "-lucky");
}

/** Ranks the frames, and logs those that are left out. A film is too long for a line about each. */
export async function rankAndLog(frames: Frame[], task: Task): Promise<RegisterResult> {
  const result = await rankFrames(frames, task);
  for (const { frame, failure } of result.outcomes) if (failure) task.log(`${frame.name} is left out: ${failure}`);
  return result;
}
