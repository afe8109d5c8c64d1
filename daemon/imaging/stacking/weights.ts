// How much each frame counts in a mean.
import type { Weights } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { exposureOf } from "../../model/headers/exposure.js";
import type { StackInput } from "./placement.js";

/**
 * What a frame is favoured for: less `noise`, more frames stacked into it (`nbstack`), a smaller weighted FWHM
 * (`wfwhm`) or more stars (`nbstars`). The names are Siril's, and go into the stack's header. Our own, `local`,
 * favours the places where a frame shows faint stars best.
 */
export type Weighting = "noise" | "nbstack" | "wfwhm" | "nbstars" | "local";

/** The weights for the core's job. It measures the noise itself. */
export function frameWeights(weighting: Exclude<Weighting, "local">, inputs: StackInput[]): Weights {
  switch (weighting) {
    case "noise":
      return "noise";
    case "nbstack":
      return { given: inputs.map(({ frame }) => Math.max(exposureOf(frame.header).frames, 1)) };
    case "wfwhm":
      return { given: stretchedFromZeroToOne(figuresOf(inputs, "weightedFwhm", weighting).map((fwhm) => fwhm ** -2)) };
    case "nbstars":
      return { given: stretchedFromZeroToOne(figuresOf(inputs, "stars", weighting)).map((share) => share ** 2) };
  }
}

/** The core's weights, which are by channel, by frame instead. In each channel their mean is 1. */
export function relativeWeights(byChannel: number[][]): number[][] {
  const means = byChannel.map(meanOf);
  return present(byChannel[0]).map((_, frame) =>
    byChannel.map((weights, channel) => present(weights[frame]) / present(means[channel])),
  );
}

function figuresOf(inputs: StackInput[], figure: "weightedFwhm" | "stars", weighting: Weighting): number[] {
  return inputs.map(({ frame, registration }) => {
    const value = registration?.[figure] ?? 0;
    if (value > 0) return value;
    throw new UserError(`-weight=${weighting}: ${frame.name} has no such registration data; run register first`);
  });
}

/** The smallest value becomes 0, and the largest 1. If all are equal, all become 1. */
function stretchedFromZeroToOne(values: number[]): number[] {
  const smallest = values.reduce((a, b) => Math.min(a, b));
  const largest = values.reduce((a, b) => Math.max(a, b));
  return values.map((value) => (largest > smallest ? (value - smallest) / (largest - smallest) : 1));
}
