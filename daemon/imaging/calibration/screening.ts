// Finds the darks, flats and biases that would spoil their master.
import type { Levels } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { quantile } from "../../base/numbers.js";
import type { Sampled } from "../../io/images/sample.js";
import { fullScale } from "../../model/frame.js";
import { MIN_FLAT_LEVEL } from "../inventory/appearance.js";
import { isSaturated, percent } from "../statistics/levels.js";

/** Above this share of full scale a sensor is no longer linear. */
const MAX_FLAT_LEVEL = 0.95;
/** A flat with less light than this many sigmas of its noise would add more noise than it corrects. */
const MIN_FLAT_SIGMAS = 10;
/** A flat with less than this share of the light of the others was taken while the lamp was off or covered. */
const MIN_SHARE_OF_OTHER_FLATS = 0.1;
/** Light has leaked into a dark whose median is this many sigmas of noise above the others'. */
const LEAK_MEDIAN_SIGMAS = 2;
/** The same for its brightest percent, which shows a leak into one corner. */
const LEAK_TOP_SIGMAS = 5;
/** Dark current differs by this share between frames whose temperatures count as the same. */
const DARK_CURRENT_SPREAD = 0.5;
/** A frame with this share of zeros is blank, unless the camera clips all its frames so. */
const BLANK_SHARE = 0.98;

function isBlank({ missing }: Levels): boolean {
  return missing > BLANK_SHARE;
}

/** For each dark or bias, why it is left out, if it is. Light only adds, so the darker frames are the standard. */
export function screenUnlit(sampled: Sampled[]): (string | undefined)[] {
  const filled = sampled.map(({ levels }) => levels).filter((levels) => !isBlank(levels));
  if (filled.length === 0) return sampled.map(() => undefined);
  const usual = (figure: keyof Levels): number =>
    quantile(
      filled.map((levels) => levels[figure]),
      0.25,
    );
  const median = usual("median");
  const top = usual("top");
  const usualNoise = usual("noise");
  return sampled.map(({ frame, levels }) => {
    if (isBlank(levels)) return "it is blank";
    if (isSaturated(levels)) return "it is saturated";
    const noise = Math.max(usualNoise, 1 / fullScale(frame));
    const slack = DARK_CURRENT_SPREAD * (top - median);
    const overall = levels.median - median;
    const inPart = levels.top - top;
    if (overall <= LEAK_MEDIAN_SIGMAS * noise + slack && inPart <= LEAK_TOP_SIGMAS * noise + slack) return undefined;
    const excess = Math.round(Math.max(overall, inPart) * fullScale(frame));
    return `light has leaked in: it is up to ${excess} ADU brighter than the others`;
  });
}

/** For each flat, why it is left out, if it is. `offsets` are the levels that will be taken off them, where known. */
export function screenFlats(sampled: Sampled[], offsets: (number | undefined)[]): (string | undefined)[] {
  const signals = sampled.map(({ levels }, index) => levels.median - (offsets[index] ?? 0));
  const isOverexposed = (levels: Levels): boolean => isSaturated(levels) || levels.median > MAX_FLAT_LEVEL;
  const exposed = signals.filter((_, index) => !isOverexposed(present(sampled[index]).levels));
  const usual = exposed.length > 0 ? quantile(exposed, 0.75) : 0;
  return sampled.map(({ levels }, index) => {
    if (isSaturated(levels)) return `it is saturated in ${percent(levels.plateau)} of its pixels`;
    if (isOverexposed(levels)) return "it is nearly saturated";
    const least = offsets[index] === undefined ? MIN_FLAT_LEVEL : MIN_FLAT_SIGMAS * levels.noise;
    const signal = present(signals[index]);
    return signal <= Math.max(least, MIN_SHARE_OF_OTHER_FLATS * usual) ? "it holds almost no light" : undefined;
  });
}
