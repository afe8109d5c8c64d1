// The options that pick frames by what `register` measured of them.
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { meanOf, medianOf, sumOf } from "../../base/numbers.js";
import { flag, type Values } from "../../base/schemas.js";
import { openMembers } from "../../io/sequences/members.js";
import { fullScale } from "../../model/frame.js";
import type { Member, Registration, Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";

interface Limit {
  value: number;
  unit: string;
}

const error = "must be a number above 0, a percentage such as 90%, or sigmas such as 3k";
const limit = z
  .string({ error })
  .regex(/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[%k]?$/, error)
  .transform((word): Limit => ({ value: parseFloat(word), unit: /[%k]$/.exec(word)?.[0] ?? "" }))
  .refine(({ value, unit }) => value > 0 && value <= (unit === "%" ? 100 : Number.MAX_VALUE), error)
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

/** `worse` is the direction in which a figure gets worse. */
const FIGURES = [
  { option: "filter-fwhm", figure: "fwhm", worse: 1 },
  { option: "filter-wfwhm", figure: "weightedFwhm", worse: 1 },
  { option: "filter-round", figure: "roundness", worse: -1 },
  { option: "filter-bkg", figure: "background", worse: 1 },
  { option: "filter-nbstars", figure: "stars", worse: -1 },
  { option: "filter-quality", figure: "quality", worse: -1 },
] as const satisfies { option: string; figure: keyof Registration; worse: number }[];

/** The last of `sorted` that is left by clipping at `sigmas` above the median, again and again. */
function clippedEnd(sorted: number[], sigmas: number): number {
  for (let kept = sorted; ;) {
    const { length } = kept;
    const [median, mean] = [medianOf(kept), meanOf(kept)];
    const variance = sumOf(kept.map((value) => (value - mean) ** 2)) / Math.max(length - 1, 1);
    kept = kept.filter((value) => value <= median + sigmas * Math.sqrt(variance));
    if (kept.length === length) return present(kept.at(-1));
  }
}

/** The worst figure that passes. */
function threshold(figures: number[], { value, unit }: Limit, worse: number): number {
  const sorted = figures.map((figure) => worse * figure).sort((a, b) => a - b);
  if (unit === "k") return worse * clippedEnd(sorted, value);
  if (unit !== "%") return value;
  // As in Siril, a percentile between two frames is the smaller figure.
  const rank = (worse > 0 ? Math.floor : Math.ceil)((value * (sorted.length - 1)) / 100);
  return worse * present(sorted[rank]);
}

/**
 * What one unit of a `-filter-bkg` limit is in the stored figures. A level above 1 is in ADU, and any other a share of
 * full scale. Siril's .seq files hold either kind, and so do its users' scripts.
 */
async function backgroundUnit(sequence: Sequence, given: Limit, figures: number[], context: Context): Promise<number> {
  const limitInAdu = given.value > 1;
  const figuresInAdu = medianOf(figures) > 1;
  if (given.unit || limitInAdu === figuresInAdu) return 1;
  const [first] = await openMembers(sequence, sequence.members.slice(0, 1), context);
  const adu = fullScale(present(first).frame);
  return limitInAdu ? 1 / adu : adu;
}

/** The members that pass every filter. Each filter's limit comes from the whole sequence, so their order is no matter. */
export async function filterMembers(
  sequence: Sequence,
  channel: number | undefined,
  values: Values<typeof filterOptions>,
  context: Context,
): Promise<Member[]> {
  const onlyIncluded = values["filter-included"] || values["filter-incl"];
  let members = sequence.members.filter((member) => member.included || !onlyIncluded);
  for (const { option, figure, worse } of FIGURES) {
    const given = values[option];
    if (!given) continue;
    // A figure of 0 was not measured.
    const figureOf = ({ registration }: Member): number => registration[channel ?? 0]?.[figure] ?? 0;
    const figures = sequence.members.map(figureOf).filter((value) => value > 0);
    if (figures.length === 0)
      throw new UserError(`-${option}: the registration data of ${sequence.name} has no such figure, or is missing`);
    const unit = figure === "background" ? await backgroundUnit(sequence, given, figures, context) : 1;
    const worst = threshold(figures, { ...given, value: given.value * unit }, worse);
    members = members.filter((member) => figureOf(member) > 0 && worse * figureOf(member) <= worse * worst);
    const bound = `${worse > 0 ? "at most" : "at least"} ${Number((worst / unit).toPrecision(6))}`;
    if (members.length === 0) throw new UserError(`-${option}: no image of ${sequence.name} is left with ${bound}`);
    context.log(`-${option}: ${bound}, which leaves ${members.length} image(s)`);
  }
  return members;
}
