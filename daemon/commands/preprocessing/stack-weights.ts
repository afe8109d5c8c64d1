// How much each frame counts in a mean.
import type { Weights } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { choice, flag, type Values } from "../../base/schemas.js";
import type { MemberFrame } from "../../io/sequences/members.js";
import { exposureOf } from "../../model/headers/exposure.js";

const WEIGHTINGS = { noise: "noise", nbstack: "nbstack", wfwhm: "wfwhm", nbstars: "nbstars" } as const;
export type Weighting = keyof typeof WEIGHTINGS;

export const weightOptions = {
  weight: choice(WEIGHTINGS).optional(),
  weighted: flag,
  weight_from_noise: flag,
  weight_from_nbstack: flag,
  weight_from_wfwhm: flag,
  weight_from_nbstars: flag,
};

export const WEIGHT_HELP =
  "For `rej`, `-weight` favours frames with less `noise`, with more frames stacked into them (`nbstack`), with a smaller weighted FWHM (`wfwhm`) or with more stars (`nbstars`). By the last two, the worst frame counts for nothing. `-weight_from_...` and `-weighted` (by noise) are older spellings.";

export function weightingOf(values: Values<typeof weightOptions>): Weighting | undefined {
  const named = Object.values(WEIGHTINGS).filter(
    (name) => values.weight === name || values[`weight_from_${name}`] || (name === "noise" && values.weighted),
  );
  if (named.length > 1) throw new UserError(`stack: only one weighting can be used, not ${named.join(" and ")}`);
  return named[0];
}

/** From 0 for the least to 1 for the most. */
function spanned(merits: number[]): number[] {
  const [least, most] = [merits.reduce((a, b) => Math.min(a, b)), merits.reduce((a, b) => Math.max(a, b))];
  return merits.map((merit) => (most > least ? (merit - least) / (most - least) : 1));
}

export function weightsOf(weighting: Weighting, opened: MemberFrame[], channel: number | undefined): Weights {
  if (weighting === "noise") return "noise";
  if (weighting === "nbstack")
    return { given: opened.map(({ frame }) => Math.max(exposureOf(frame.header).frames, 1)) };
  const figures = opened.map(({ member, frame }) => {
    const figure = member.registration[channel ?? 0]?.[weighting === "wfwhm" ? "weightedFwhm" : "stars"] ?? 0;
    if (figure > 0) return figure;
    throw new UserError(`-weight=${weighting}: ${frame.name} has no such registration data; run register first`);
  });
  if (weighting === "wfwhm") return { given: spanned(figures.map((fwhm) => fwhm ** -2)) };
  return { given: spanned(figures).map((share) => share ** 2) };
}
