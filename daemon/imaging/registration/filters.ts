// Picks frames by the figures that registration measured of them.
import { present, UserError } from "../../base/errors.js";
import { meanOf, medianOf, sumOf } from "../../base/numbers.js";
import type { Registration } from "../../model/sequence.js";
import type { Logger } from "../../runtime/task.js";

/** The worst figure that passes: the value itself, a percentile of all frames, or sigmas from their median. */
export interface Limit {
  value: number;
  unit: "value" | "percent" | "sigmas";
}

/** `worse` is the direction in which a figure gets worse. Messages name a filter by its option. */
const FIGURES = [
  { figure: "fwhm", option: "-filter-fwhm", name: "FWHM", worse: 1 },
  { figure: "weightedFwhm", option: "-filter-wfwhm", name: "weighted FWHM", worse: 1 },
  { figure: "roundness", option: "-filter-round", name: "roundness", worse: -1 },
  { figure: "background", option: "-filter-bkg", name: "background", worse: 1 },
  { figure: "stars", option: "-filter-nbstars", name: "star count", worse: -1 },
  { figure: "quality", option: "-filter-quality", name: "quality", worse: -1 },
] as const satisfies { figure: keyof Registration; option: string; name: string; worse: 1 | -1 }[];

/** A limit for any of the figures. A frame must pass them all. */
export type FrameFilters = Partial<Record<(typeof FIGURES)[number]["figure"], Limit>>;

export interface FilterCandidate {
  registration?: Registration;
  /** Why it is left out, if it is. */
  leftOut?: string;
}

/** What the filters need to know of the frames as a whole. */
export interface FilteredSet {
  /** For messages. */
  name: string;
  /** The frames' full scale in ADU. It is asked for only if a background has to be converted. */
  fullScale(): Promise<number>;
}

/**
 * The candidates, with a reason in `leftOut` for each that fails a filter. Every limit comes from all candidates, also
 * those that are left out already, so the order of the filters does not matter.
 */
export async function filterFrames<Candidate extends FilterCandidate>(
  candidates: Candidate[],
  filters: FrameFilters,
  set: FilteredSet,
  logger: Logger,
): Promise<(Candidate & FilterCandidate)[]> {
  let judged = candidates;
  for (const { figure, option, name, worse } of FIGURES) {
    const limit = filters[figure];
    if (!limit) continue;
    // A figure of 0 was not measured.
    const figureOf = ({ registration }: Candidate): number => registration?.[figure] ?? 0;
    const measured = candidates.map(figureOf).filter((value) => value > 0);
    if (measured.length === 0)
      throw new UserError(`${option}: the registration data of ${set.name} has no such figure, or is missing`);

    const unit = figure === "background" ? await backgroundUnit(limit, measured, set) : 1;
    const worst = worstPassing(measured, { ...limit, value: limit.value * unit }, worse);
    const shown = (value: number): number => Number((value / unit).toPrecision(6));
    const bound = `${worse > 0 ? "at most" : "at least"} ${shown(worst)}`;
    judged = judged.map((candidate) => {
      const own = figureOf(candidate);
      if (candidate.leftOut || (own > 0 && worse * own <= worse * worst)) return candidate;
      const leftOut = `its ${name} is ${own > 0 ? shown(own) : "unknown"}, and ${option} asks for ${bound}`;
      return { ...candidate, leftOut };
    });
    const remaining = judged.filter(({ leftOut }) => !leftOut).length;
    if (remaining === 0) throw new UserError(`${option}: no image of ${set.name} is left with ${bound}`);
    logger.log(`${option}: ${bound}, which leaves ${remaining} image(s)`);
  }
  return judged;
}

function worstPassing(figures: number[], { value, unit }: Limit, worse: 1 | -1): number {
  if (unit === "value") return value;
  const bestFirst = figures.map((figure) => worse * figure).sort((a, b) => a - b);
  if (unit === "sigmas") return worse * largestAfterClipping(bestFirst, value);
  // As in Siril, a percentile between two frames is the smaller figure.
  const round = worse > 0 ? Math.floor : Math.ceil;
  return worse * present(bestFirst[round((value * (bestFirst.length - 1)) / 100)]);
}

/** Drops the values that are more than `sigmas` above the median, until none is, and gives the largest that remains. */
function largestAfterClipping(sorted: number[], sigmas: number): number {
  const median = medianOf(sorted);
  const mean = meanOf(sorted);
  const variance = sumOf(sorted.map((value) => (value - mean) ** 2)) / Math.max(sorted.length - 1, 1);
  const kept = sorted.filter((value) => value <= median + sigmas * Math.sqrt(variance));
  return kept.length === sorted.length ? present(kept.at(-1)) : largestAfterClipping(kept, sigmas);
}

/**
 * What one unit of a background limit is in the stored figures. A level above 1 is in ADU, and any other a share of
 * full scale. Siril's .seq files hold either kind, and so do its users' scripts.
 */
async function backgroundUnit(limit: Limit, figures: number[], set: FilteredSet): Promise<number> {
  const limitIsInAdu = limit.value > 1;
  const figuresAreInAdu = medianOf(figures) > 1;
  if (limit.unit !== "value" || limitIsInAdu === figuresAreInAdu) return 1;
  const fullScale = await set.fullScale();
  return limitIsInAdu ? 1 / fullScale : fullScale;
}
