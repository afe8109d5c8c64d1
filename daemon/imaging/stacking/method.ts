// What kind of combination a method is, and how logs and headers describe it.
import type { Method, Normalisation } from "../../base/core-types.js";

/** Of two samples that disagree, either may be the outlier. */
export const MIN_FRAMES_TO_REJECT = 3;

/** The rejections whose names differ from their kinds. */
const REJECTION_NAMES: Partial<Record<Method["kind"], string>> = {
  mad: "MAD",
  medianSigma: "median sigma",
  linearFit: "linear fit",
};

/** Whether the method rejects outliers. */
export function rejects(method: Method): boolean {
  return "low" in method || method.kind === "esd";
}

/** Whether the method is a mean, with or without rejection. Only those take weights. */
export function isMean(method: Method): boolean {
  return method.kind === "mean" || rejects(method);
}

/** Whether the method is a mean or a median. Only those are normalised. */
export function isAverage(method: Method): boolean {
  return isMean(method) || method.kind === "median";
}

/** Such as "mean with sigma rejection (3, 3)". */
export function describeMethod(method: Method): string {
  if (method.kind === "esd") return `mean with generalised ESD rejection (${method.share}, ${method.significance})`;
  if (!("low" in method)) return method.kind;
  return `mean with ${REJECTION_NAMES[method.kind] ?? method.kind} rejection (${method.low}, ${method.high})`;
}

/** Such as "additive normalisation with scaling". */
export function describeNormalisation(normalisation: Normalisation | "local" | "quadric" | null): string {
  if (!normalisation) return "not normalised";
  if (typeof normalisation === "string") return `${normalisation} normalisation`;
  const kind = normalisation.multiplicative ? "multiplicative" : "additive";
  const scaling = normalisation.scale ? " with scaling" : "";
  const equalising = normalisation.equaliseTo === null ? "" : ", equalised channels";
  return `${kind} normalisation${scaling}${equalising}`;
}
