// Chooses the part of the reference's plane that the stacks show.
import { spreadOver } from "../../../base/batches.js";
import { meanOf, medianOf } from "../../../base/numbers.js";
import { centreOnGrid, pixelSide, shareWithin } from "../../../model/footprint.js";
import { framed, type Box } from "../../../model/framing.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import type { StackingOptions } from "./options.js";
import { SAME_SCALE, type Referenced } from "./reference.js";
import type { MatchedSubframe } from "./subframe.js";

/** Dither and a little rotation put less than this share of the exposure outside the reference, in a thin, noisy rim. */
const MAX_LOST_SHARE = 0.2;
/** A frame with less than this share of its area within the reference shows another panel of a mosaic. */
const PANEL_SHARE = 0.5;
/** So many frames in one place were pointed there on purpose. */
const MIN_PANEL_FRAMES = 3;
/** Frames are in one place if their centres are within this share of a frame's shorter side. */
const SAME_PLACE = 0.25;
/** The usual number of frames in one place is judged from this many. */
const PROBED_FRAMES = 50;

const DESCRIPTIONS = {
  current: "the reference's area",
  min: "the area that all frames share",
  max: "all that the frames show",
};

/** The box is in the reference's pixels. */
export function chooseCanvas({ subframes, reference }: Referenced, options: StackingOptions, choices: Choices): Box {
  // A wider instrument adds depth to the field of the finer one, and does not widen it.
  const deciding = options.framing
    ? subframes
    : withoutStrays(
        subframes.filter((each) => pixelSide(each) < SAME_SCALE * pixelSide(reference)),
        reference,
      );
  const { framing, reason } = options.framing
    ? { framing: options.framing, reason: AS_ASKED }
    : judgeOverlap(deciding, reference);
  choices.add({ subject: "Canvas", value: DESCRIPTIONS[framing], reason, option: "-framing=" });
  return framed(framing, deciding, reference.frame);
}

function judgeOverlap(
  subframes: MatchedSubframe[],
  reference: MatchedSubframe,
): { framing: "current" | "max"; reason: string } {
  const shares = subframes.map((each) => shareWithin(each, reference));
  const elsewhere = shares.filter((share) => share < PANEL_SHARE).length;
  const held = meanOf(shares);
  const percent = `${Math.round(100 * held)}% of the exposure`;
  if (elsewhere >= MIN_PANEL_FRAMES)
    return { framing: "max", reason: `${elsewhere} frames lie mostly outside the reference` };
  if (held < 1 - MAX_LOST_SHARE) return { framing: "max", reason: `the reference's area holds only ${percent}` };
  return { framing: "current", reason: `it holds ${percent}` };
}

/** A stray is nearly alone in its place, where frames usually are not. It is stacked as far as it is on the canvas. */
function withoutStrays(subframes: MatchedSubframe[], reference: MatchedSubframe): MatchedSubframe[] {
  const reach = SAME_PLACE * Math.min(reference.frame.width, reference.frame.height);
  const centres = subframes.map(centreOnGrid);
  const hasCompany = (subframe: MatchedSubframe): boolean => {
    const [x, y] = centreOnGrid(subframe);
    let near = 0;
    return centres.some((other) => Math.hypot(other[0] - x, other[1] - y) < reach && ++near >= MIN_PANEL_FRAMES);
  };
  const isCompanyUsual = medianOf(spreadOver(subframes, PROBED_FRAMES).map((each) => Number(hasCompany(each)))) === 1;
  return isCompanyUsual ? subframes.filter((each) => each === reference || hasCompany(each)) : subframes;
}
