// The words of `stack` that say how samples are combined.
import type { Method } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { NUMBER } from "../../base/numbers.js";
import { parseWord, choice, number, remaining, type Values } from "../../base/schemas.js";

// prettier-ignore
const METHODS = { sum: "sum", min: "min", max: "max", med: "median", rej: "mean", median: "median", mean: "mean" } as const;

// prettier-ignore
const REJECTIONS = {
  winsorized: "winsorized", sigma: "sigma", mad: "mad", median: "medianSigma", linear: "linearFit",
  percentile: "percentile", generalized: "esd", none: "none",
  w: "winsorized", s: "sigma", a: "mad", m: "medianSigma", l: "linearFit", p: "percentile", g: "esd", n: "none",
} as const;

const NAMES: Partial<Record<Method["kind"], string>> = {
  mad: "MAD",
  medianSigma: "median sigma",
  linearFit: "linear fit",
};

export const methodWords = {
  method: choice(METHODS).default("sum"),
  rest: remaining(`[${choice(REJECTIONS).description}] [LOW HIGH]`),
};

export const METHOD_HELP = [
  "`sum` (the default) is scaled to fit. `rej` (or `mean`) averages the samples within LOW and HIGH sigmas of their median. The sigma is `winsorized` unless `sigma` (the plain one) or `mad` (the median absolute deviation) is named. `median` puts the median in each outlier's place, and `linear` measures from a line through the sorted samples.",
  "For `percentile`, LOW and HIGH are shares of the median. For `generalized`, the extreme Studentized deviate test, they are the largest share of outliers and the significance, such as 0.3 0.05.",
];

export function methodOf({ method, rest }: Values<typeof methodWords>): Method {
  const unread = [...rest];
  let chosen: Method = { kind: method };
  if (method === "mean") {
    const word = NUMBER.test(unread[0] ?? "0") ? "winsorized" : unread.shift();
    const kind = parseWord("stack: the rejection", choice(REJECTIONS), word);
    const range = number(0, kind === "percentile" || kind === "esd" ? 1 : 1000);
    // Some clients send the limits whatever the rejection.
    if (kind !== "none" || unread.length > 0) {
      const low = parseWord("stack: LOW", range, unread.shift());
      const high = parseWord("stack: HIGH", range, unread.shift());
      if (kind === "esd") chosen = { kind, share: low, significance: high };
      else if (kind !== "none") chosen = { kind, low, high };
    }
  }
  if (unread.length > 0) throw new UserError(`stack: unexpected argument '${unread[0]}'`);
  return chosen;
}

export function rejects(method: Method): boolean {
  return "low" in method || method.kind === "esd";
}

export function describeMethod(method: Method): string {
  if (method.kind === "esd") return `mean with generalised ESD rejection (${method.share}, ${method.significance})`;
  if (!("low" in method)) return method.kind;
  return `mean with ${NAMES[method.kind] ?? method.kind} rejection (${method.low}, ${method.high})`;
}
