// Chooses how outliers are rejected, by the number of frames.
import type { Method } from "../../../base/core-types.js";
import { UserError } from "../../../base/errors.js";
import { describeMethod } from "../../../imaging/stacking/method.js";
import { AS_ASKED, type Choices } from "./choices.js";
import type { StackingOptions } from "./options.js";
import type { SkyTreatment } from "./sky.js";

type Rejection = NonNullable<StackingOptions["rejection"]>;

const METHODS: Record<Rejection, Method> = {
  // Clipping normal noise at 3 sigmas costs 1.5% of the depth, and at 3.5 only 0.3%.
  local: { kind: "local", low: 3.5, high: 3.5 },
  none: { kind: "mean" },
  percentile: { kind: "percentile", low: 0.2, high: 0.1 },
  sigma: { kind: "sigma", low: 3, high: 3 },
  winsorized: { kind: "winsorized", low: 3, high: 3 },
  median: { kind: "median" },
};

/** Of two samples that disagree, either may be the outlier. */
const MIN_FRAMES_TO_REJECT = 3;

export function chooseRejection(frames: number, sky: SkyTreatment, options: StackingOptions, choices: Choices): Method {
  const knowsNoise = sky.options.localNormalisation !== undefined && sky.options.weighting === "local";
  if (options.rejection === "local" && !knowsNoise)
    throw new UserError("-rejection=local needs local weights, and -norm=local or quadric", { kind: "bad_argument" });
  const usual = knowsNoise ? "local" : "winsorized";
  const method = METHODS[options.rejection ?? (frames < MIN_FRAMES_TO_REJECT ? "none" : usual)];
  const reason = options.rejection ? AS_ASKED : `the stack has ${frames} frame(s)`;
  choices.add({ subject: "Combination", value: describeMethod(method), reason, option: "-rejection=" });
  return method;
}
