// The words and options of `stack` and `stackall`, and what they mean.
import type { MapFile, Method } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { NUMBER } from "../../base/numbers.js";
import { choice, flag, integer, number, parseWord, remaining, text, type Values } from "../../base/schemas.js";
import { isAverage, rejects } from "../../imaging/stacking/method.js";
import type { StackOptions } from "../../imaging/stacking/stack.js";
import type { Weighting } from "../../imaging/stacking/weights.js";
import { FITS_EXTENSION } from "../../io/images/open.js";
import type { Logger } from "../../runtime/task.js";
import { filterOptions } from "./filter-options.js";
import { movingOptions, validateMoving } from "./stack-moving.js";
import { luckyStackOptions, refuseOptions } from "./lucky-options.js";

export const DEFAULT_STACK_NAME = "$seqname$stacked";

// prettier-ignore
const METHODS = { sum: "sum", min: "min", max: "max", med: "median", rej: "mean", median: "median", mean: "mean", lucky: "lucky" } as const;

// prettier-ignore
const REJECTIONS = {
  winsorized: "winsorized", sigma: "sigma", mad: "mad", median: "medianSigma", linear: "linearFit",
  percentile: "percentile", generalized: "esd", none: "none", local: "local",
  w: "winsorized", s: "sigma", a: "mad", m: "medianSigma", l: "linearFit", p: "percentile", g: "esd", n: "none",
} as const;

const NORMALISATIONS = {
  add: { multiplicative: false, scale: false },
  addscale: { multiplicative: false, scale: true },
  mul: { multiplicative: true, scale: false },
  mulscale: { multiplicative: true, scale: true },
  local: "local",
  quadric: "quadric",
} as const;

const WEIGHTINGS = { noise: "noise", nbstack: "nbstack", wfwhm: "wfwhm", nbstars: "nbstars" } as const;

export const methodWords = {
  method: choice(METHODS).default("sum"),
  rest: remaining(`[${choice(REJECTIONS).description}] [LOW HIGH]`),
};

export const stackOptions = {
  nonorm: flag,
  norm: choice(NORMALISATIONS).optional(),
  fastnorm: flag,
  rgb_equal: flag,
  output_norm: flag,
  "32b": flag,
  rejmap: flag,
  rejmaps: flag,
  maximize: flag,
  upscale: flag,
  overlap_norm: flag,
  feather: integer(0, 10_000).describe("PIXELS").default(0),
  weight: choice({ ...WEIGHTINGS, local: "local" } as const).optional(),
  weighted: flag,
  weight_from_noise: flag,
  weight_from_nbstack: flag,
  weight_from_wfwhm: flag,
  weight_from_nbstars: flag,
  ...movingOptions,
  ...luckyStackOptions,
  ...filterOptions,
  out: text.describe("FILE").default(DEFAULT_STACK_NAME),
};

export type StackArguments = Values<typeof methodWords> & Values<typeof stackOptions>;

export const METHOD_HELP = [
  "`sum` (the default) is scaled to fit. `rej` (or `mean`) averages the samples within LOW and HIGH sigmas of their median. The sigma is `winsorized` unless `sigma` (the plain one) or `mad` (the median absolute deviation) is named. `median` puts the median in each outlier's place, and `linear` measures from a line through the sorted samples.",
  "For `percentile`, LOW and HIGH are shares of the median. For `generalized`, the extreme Studentized deviate test, they are the largest share of outliers and the significance, such as 0.3 0.05.",
];

export const WEIGHT_HELP =
  "For `rej`, `-weight` favours frames with less `noise`, with more frames stacked into them (`nbstack`), with a smaller weighted FWHM (`wfwhm`) or with more stars (`nbstars`). By the last two, the worst frame counts for nothing. `-weight_from_...` and `-weighted` (by noise) are older spellings.";

export const LOCAL_HELP =
  "`-norm=local` brings every frame to the sky that all show together, place by place, in background and in transparency. `-norm=quadric` does so with a smooth background only. `-weight=local` weighs each place by the signal to noise of its faint stars, and leaves out what a tree or a roof hides. With both, `rej local` rejects by each sample's own noise, which spares the cores of stars and works from 3 frames on.";

/** Throws for words that are wrong together. */
export function validateStack(values: StackArguments): void {
  if (values.method === "lucky") {
    const obeyed = ["out", "32b", "nonorm", ...Object.keys({ ...luckyStackOptions, ...filterOptions })];
    const others = Object.keys(stackOptions).filter((name) => !obeyed.includes(name));
    refuseOptions(values, others, "a lucky stack");
  } else refuseOptions(values, Object.keys(luckyStackOptions), "any stack but a lucky one");
  validateLocal(values, methodOf(values), weightingOf(values));
  validateMoving(values);
}

/** What the arguments ask of a stack. `greyChannel` is the one that `-rgb_equal` matches the others to. */
export function stackOptionsOf(values: StackArguments, greyChannel: number, logger: Logger): StackOptions {
  const method = methodOf(values);
  return {
    method,
    ...normalisationOf(values, method, greyChannel, logger),
    weighting: weightingOf(values),
    featherPixels: values.feather,
    maximize: values.maximize,
    upscale: values.upscale,
    stretch: values.output_norm,
    forceFloats: values["32b"],
  };
}

/** The rejection maps that go with the result at `path`, under their final names. */
export function rejectionMapsOf(
  { rejmap, rejmaps }: StackArguments,
  method: Method,
  path: string,
  logger: Logger,
): MapFile[] {
  const sides = [...(rejmap ? ["low+high"] : []), ...(rejmaps ? ["low", "high"] : [])];
  if (sides.length > 0 && !rejects(method)) {
    logger.log("Warning: rejection maps do not apply, as this stack rejects nothing");
    return [];
  }
  return sides.map((side) => ({
    path: path.replace(FITS_EXTENSION, `_${side}_rejmap$&`),
    low: side !== "high",
    high: side !== "low",
    cards: [`HISTORY Share of samples rejected: ${side}`],
  }));
}

function validateLocal(values: StackArguments, method: Method, weighting: Weighting | undefined): void {
  const isNormalised = typeof values.norm === "string" && !values.nonorm;
  if (method.kind === "local" && !(isNormalised && weighting === "local"))
    throw new UserError("stack: rej local needs -weight=local, and -norm=local or quadric", { kind: "bad_argument" });
}

function methodOf({ method, rest }: StackArguments): Method {
  const unread = [...rest];
  const chosen: Method = method === "mean" ? takeRejection(unread) : { kind: method === "lucky" ? "mean" : method };
  if (unread.length > 0) throw new UserError(`stack: unexpected argument '${unread[0]}'`);
  return chosen;
}

/** Takes the kind of rejection and its limits off the front of `words`. */
function takeRejection(words: string[]): Method {
  const isKindOmitted = NUMBER.test(words[0] ?? "0");
  const kind = parseWord("stack: the rejection", choice(REJECTIONS), isKindOmitted ? "winsorized" : words.shift());
  if (kind === "none" && words.length === 0) return { kind: "mean" };
  const limit = number(0, kind === "percentile" || kind === "esd" ? 1 : 1000);
  const low = parseWord("stack: LOW", limit, words.shift());
  const high = parseWord("stack: HIGH", limit, words.shift());
  // Some clients send the limits whatever the rejection.
  if (kind === "none") return { kind: "mean" };
  return kind === "esd" ? { kind, share: low, significance: high } : { kind, low, high };
}

function weightingOf(values: StackArguments): Weighting | undefined {
  const named: Weighting[] = Object.values(WEIGHTINGS).filter(
    (name) => values.weight === name || values[`weight_from_${name}`] || (name === "noise" && values.weighted),
  );
  if (values.weight === "local") named.push("local");
  if (named.length > 1) throw new UserError(`stack: only one weighting can be used, not ${named.join(" and ")}`);
  return named[0];
}

function normalisationOf(
  values: StackArguments,
  method: Method,
  greyChannel: number,
  logger: Logger,
): Pick<StackOptions, "normalisation" | "localNormalisation"> {
  const { norm, nonorm, fastnorm, rgb_equal, overlap_norm } = values;
  function warnOf(options: Record<string, unknown>, reason: string): void {
    for (const [name, given] of Object.entries(options)) {
      if (given) logger.log(`Warning: -${name} does not apply, as this stack is ${reason}`);
    }
  }
  if (!norm || nonorm || !isAverage(method)) {
    warnOf({ norm, fastnorm, rgb_equal, overlap_norm }, "not normalised");
    return {};
  }
  if (typeof norm === "string") {
    warnOf({ fastnorm, rgb_equal, overlap_norm }, "normalised locally");
    return { localNormalisation: norm };
  }
  const equaliseTo = rgb_equal ? greyChannel : null;
  return { normalisation: { ...norm, fast: fastnorm, overlaps: overlap_norm, equaliseTo } };
}
