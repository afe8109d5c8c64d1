// The options of `stack` and `seqapplyreg` that pick frames by what `register` measured of them.
import * as z from "zod";
import { flag, type Values } from "../../base/schemas.js";
import type { Limit } from "../../imaging/registration/filters.js";
import type { MemberFilters } from "../../imaging/registration/stored.js";

function parseLimit(word: string): Limit {
  const unit = word.endsWith("%") ? "percent" : word.endsWith("k") ? "sigmas" : "value";
  return { value: parseFloat(word), unit };
}

const error = "must be a number above 0, a percentage such as 90%, or sigmas such as 3k";
const limit = z
  .string({ error })
  .regex(/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[%k]?$/, error)
  .transform(parseLimit)
  .refine(({ value, unit }) => value > 0 && value <= (unit === "percent" ? 100 : Number.MAX_VALUE), error)
  .describe("VALUE[%|k]")
  .optional();

export const filterOptions = {
  "filter-fwhm": limit,
  "filter-wfwhm": limit,
  "filter-round": limit,
  "filter-bkg": limit,
  "filter-nbstars": limit,
  "filter-quality": limit,
  "filter-included": flag,
  "filter-incl": flag,
};

export const FILTER_HELP =
  "The `-filter` options keep the frames whose FWHM, weighted FWHM, roundness, background, star count or quality is no worse than VALUE, is among the best `VALUE%`, or is within `VALUEk` sigmas of the median. A background above 1 is in ADU. `-filter-included` leaves out excluded frames. A frame must pass them all.";

/** The filters that the options ask for. */
export function filtersOf(values: Values<typeof filterOptions>): MemberFilters {
  return {
    includedOnly: values["filter-included"] || values["filter-incl"],
    fwhm: values["filter-fwhm"],
    weightedFwhm: values["filter-wfwhm"],
    roundness: values["filter-round"],
    background: values["filter-bkg"],
    stars: values["filter-nbstars"],
    quality: values["filter-quality"],
  };
}
