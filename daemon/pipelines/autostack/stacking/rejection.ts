// Chooses how outliers are rejected, by the number of frames.
import type { Method } from "../../../base/core-types.js";
import { describeMethod, MIN_FRAMES_TO_REJECT } from "../../../imaging/stacking/method.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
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

export function chooseRejection(frames: number, sky: SkyTreatment, options: StackingOptions, choices: Choices): Method {
  const knowsNoise = sky.options.localNormalisation !== undefined && sky.options.weighting === "local";
  const usual = knowsNoise ? "local" : "winsorized";
  const method = METHODS[options.rejection ?? (frames < MIN_FRAMES_TO_REJECT ? "none" : usual)];
  const reason = options.rejection ? AS_ASKED : `the stack has ${frames} frame(s)`;
  choices.add({ subject: "Combination", value: describeMethod(method), reason, option: "-rejection=" });
  return method;
}
