// Chooses how outliers are rejected, by the number of frames.
import type { Method } from "../../../base/core-types.js";
import { describeMethod } from "../../../imaging/stacking/method.js";
import { AS_ASKED, type Choices } from "./choices.js";
import type { StackingOptions } from "./options.js";

type Rejection = NonNullable<StackingOptions["rejection"]>;

const METHODS: Record<Rejection, Method> = {
  none: { kind: "mean" },
  percentile: { kind: "percentile", low: 0.2, high: 0.1 },
  sigma: { kind: "sigma", low: 3, high: 3 },
  winsorized: { kind: "winsorized", low: 3, high: 3 },
  median: { kind: "median" },
};

/** Of two samples that disagree, either may be the outlier. */
const MIN_FRAMES_TO_REJECT = 3;

export function chooseRejection(frames: number, options: StackingOptions, choices: Choices): Method {
  const method = METHODS[options.rejection ?? (frames < MIN_FRAMES_TO_REJECT ? "none" : "winsorized")];
  const reason = options.rejection ? AS_ASKED : `the stack has ${frames} frame(s)`;
  choices.add({ subject: "Combination", value: describeMethod(method), reason, option: "-rejection=" });
  return method;
}
