// Leaves out the frames that would harm a stack at any weight. Poorer frames than the rest only get less weight.
import { medianOf } from "../../../base/numbers.js";
import { pixelSide } from "../../../model/footprint.js";
import type { Logger } from "../../../runtime/task.js";
import { askedReference, SAME_SCALE } from "./reference.js";
import type { StackingOptions } from "./options.js";
import { leaveOut, type MatchedSubframe } from "./subframe.js";

/** Stars this many times longer than usual are out of focus or trailed. They would give every bright star a halo. */
const MAX_LENGTH_RATIO = 2.5;

/** Frames are compared with those of their own filter and scale. */
export function withoutHopeless(
  subframes: MatchedSubframe[],
  options: StackingOptions,
  logger: Logger,
): MatchedSubframe[] {
  if (options.keepall) return subframes;
  const asked = askedReference(subframes, options);
  const hopeless = new Set<MatchedSubframe>();
  for (const peers of peerSets(subframes)) {
    const usual = medianOf(peers.map(starLength));
    for (const subframe of peers) {
      const length = starLength(subframe);
      if (subframe === asked || !(length > MAX_LENGTH_RATIO * usual)) continue;
      hopeless.add(subframe);
      const lengths = `its stars are ${length.toFixed(1)} px long, against the usual ${usual.toFixed(1)} px`;
      leaveOut(subframe, `${lengths} (-keepall overrules)`, logger);
    }
  }
  return subframes.filter((subframe) => !hopeless.has(subframe));
}

function peerSets(subframes: MatchedSubframe[]): MatchedSubframe[][] {
  const sets: { first: MatchedSubframe; peers: MatchedSubframe[] }[] = [];
  for (const subframe of subframes) {
    const isPeer = (other: MatchedSubframe): boolean =>
      other.group === subframe.group &&
      Math.abs(Math.log(pixelSide(other) / pixelSide(subframe))) < Math.log(SAME_SCALE);
    const set = sets.find(({ first }) => isPeer(first));
    if (set) set.peers.push(subframe);
    else sets.push({ first: subframe, peers: [subframe] });
  }
  return sets.map(({ peers }) => peers);
}

/** The FWHM along the stars' long axis, in the frame's pixels. */
function starLength({ survey: { quality } }: MatchedSubframe): number {
  return (2 * quality.fwhm) / (1 + quality.roundness);
}
