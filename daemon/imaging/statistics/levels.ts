// What is wrong with the levels of frames.
import type { Levels } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { sampleEach, type Sampled } from "../../io/images/sample.js";
import type { Frame } from "../../model/frame.js";
import { frameTypeOf } from "../../model/headers/acquisition.js";
import type { Task } from "../../runtime/task.js";

/** Of a longer sequence, this many frames are looked at, evenly spread. */
const MAX_SAMPLED_FRAMES = 256;

/** Stars never saturate this share of a frame. */
const SATURATED_SHARE = 0.05;
/** Where sensors of 16, 14 and 12 bits clip, with 1 as full scale. */
const CEILINGS = [1, 1 / 4, 1 / 16];
/** A clipped level lies up to this share below its ceiling, by the camera's own limit or by a bias. */
const CEILING_SLACK = 0.07;
/** Rounding may put it above the ceiling by this factor. */
const CEILING_ROUNDING = 1.001;
/** A frame with more zeros than this share is clipped, and not just short of a border. */
const CLIPPED_SHARE = 0.3;
/** A stack with fewer pixels than this share above 0 is black. */
const MIN_LIT_SHARE = 0.05;
/** A dark without its bias is half negative, so only a larger share shows a fault. */
const NEGATIVE_SHARE_OF_DARK = 0.75;

/** The levels of some frames of a sequence. It passes over frames that would have to be computed, or read whole, for a few patches. */
export function sampleSequence(frames: Frame[], task: Task): Promise<Sampled[]> {
  const cheap = frames.filter(({ recipe }) => recipe.steps.every(({ kind }) => kind === "flip"));
  const stride = Math.ceil(cheap.length / MAX_SAMPLED_FRAMES);
  return sampleEach(
    cheap.filter((_, index) => index % stride === 0),
    task,
  );
}

/** A share from 0 to 1 as whole percent, for messages. */
export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

/** Whether many pixels are at a level where sensors clip. */
export function isSaturated({ top, plateau }: Levels): boolean {
  const atCeiling = CEILINGS.some(
    (ceiling) => top <= ceiling * CEILING_ROUNDING && top >= ceiling * (1 - CEILING_SLACK),
  );
  return atCeiling && plateau > SATURATED_SHARE;
}

/** Whether its header calls the frame a dark or a bias. */
export function isUnlit({ header }: Frame): boolean {
  const type = frameTypeOf(header);
  return type === "dark" || type === "bias";
}

/** The first frame's name, and how many more there are. */
export function nameSome(some: Sampled[]): string {
  return present(some[0]).frame.name + (some.length > 1 ? ` (and ${some.length - 1} more)` : "");
}

/** A sentence if any of the frames is saturated. */
export function saturationFaults(sampled: Sampled[]): string[] {
  const saturated = sampled.filter(({ levels }) => isSaturated(levels));
  if (!saturated[0]) return [];
  const share = percent(saturated[0].levels.plateau);
  return [`${nameSome(saturated)} is saturated in ${share} of its pixels: it was overexposed, and is no use as a flat`];
}

/** A sentence if frames, as the camera gave them, are clipped at 0. */
export function clippingFaults(sampled: Sampled[]): string[] {
  const clipped = sampled.filter(({ frame, levels }) => frame.bits < 32 && levels.missing > CLIPPED_SHARE);
  if (!clipped[0]) return [];
  const share = percent(clipped[0].levels.missing);
  return [
    `${nameSome(clipped)} is clipped to zero in ${share} of its pixels, which count as missing: the camera offset may be too low`,
  ];
}

/** A sentence if a stack, as it was combined, is black, negative or white. `clipped` says that what lies outside 0 to 1 will be lost. */
export function stackFaults({ frame, levels }: Sampled, clipped: boolean): string[] {
  const { negative, missing, median } = levels;
  const cause = "too much was subtracted, as by a bias with a dark that still holds it, or by a dark of another offset";
  if (missing > 1 - MIN_LIT_SHARE)
    return [`${percent(missing)} of the stack is zero: the frames are blank, or ${cause}`];
  if (negative > (1 - missing) * (isUnlit(frame) ? NEGATIVE_SHARE_OF_DARK : CLIPPED_SHARE))
    return [`${percent(negative)} of the stack is negative${clipped ? ", and is clipped to zero" : ""}: ${cause}`];
  if (clipped && median > 1)
    return [
      "most of the stack is above 1, and is clipped to white: if its floats are counts, the hint upper-range gives their scale",
    ];
  return [];
}
