// Lucky imaging: aligns ranked frames at many points, and averages the sharpest of each place.
import type { StackedSurface, SurfaceFrame } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import { inMemory, withStep, type Frame } from "../../model/frame.js";
import { addExposures, exposureOf, withExposure } from "../../model/headers/exposure.js";
import type { Logger, Task, Workspace } from "../../runtime/task.js";
import type { MatchedFrame } from "../registration/alignment.js";
import { forSurfaceJobs } from "./rank.js";

/** The share of the frames that is kept at each place, in percent. More blurs, and fewer leave more noise. */
export const USUAL_KEPT_PERCENT = 20;
/** Of a short film at least this many frames are kept, as fewer are too noisy to be sharpened. */
const FEWEST_KEPT = 10;

const KIND_CARD = "STACKTYP";
const LUCKY = "LUCKY";

export interface LuckyOptions {
  /** The index of the frame that gives the stack its grid, level and header. */
  reference: number;
  keptPercent: number;
  /** Whether red and blue are moved onto green. */
  alignsColours: boolean;
}

export interface LuckyStack extends Disposable {
  /** In floats. It can be read until the stack is disposed of. */
  frame: Frame;
  /** How much each frame counts over all places. Their mean is 1. */
  weights: number[];
}

/** The share to keep of this many frames, in percent, unless the user asks for another. */
export function keptPercentOf(frames: number): number {
  return Math.min(100, Math.max(USUAL_KEPT_PERCENT, Math.ceil((100 * FEWEST_KEPT) / frames)));
}

/** Whether a frame is a stack of the Moon or a planet, which has no sky to level and no stars to measure. */
export function isLuckyStack({ header }: Frame): boolean {
  return header.text(KIND_CARD) === LUCKY;
}

/** The size, depth and header of the stack of these frames. Its recipe is still the reference's. */
export function luckyTemplate(frames: Frame[], options: LuckyOptions, workspace: Workspace): Frame {
  const stored = present(frames[options.reference]);
  const reference = isMosaic(stored) ? debayered(stored, workspace.settings, "rcd") : stored;
  const all = frames.map(({ header }) => exposureOf(header)).reduce(addExposures);
  const share = options.keptPercent / 100;
  const exposure = { ...all, frames: Math.max(1, Math.round(share * all.frames)), seconds: share * all.seconds };
  const header = withExposure(reference.header.without("HISTORY"), exposure)
    .with(KIND_CARD, LUCKY, "The sharpest frames of each place")
    .withHistory(`Stack of ${describeLucky(frames.length, options)}`);
  return { ...reference, bits: 32, header };
}

/** Such as "200 images: the sharpest 20% of each place". */
export function describeLucky(frames: number, { keptPercent }: LuckyOptions): string {
  return `${frames} images: the sharpest ${keptPercent}% of each place`;
}

/** Stacks frames of one size whose matrices are shifts. Raw colour frames are demosaiced. */
export async function stackLucky(ranked: MatchedFrame[], options: LuckyOptions, task: Task): Promise<LuckyStack> {
  const template = luckyTemplate(
    ranked.map(({ frame }) => frame),
    options,
    task,
  );
  const job = {
    frames: ranked.map((each) => surfaceFrame(each, task)),
    anchor: options.reference,
    share: options.keptPercent / 100,
    alignColours: options.alignsColours,
  };
  const stacked = await task.run("stackSurface", job, [0, 100]);
  task.log(`Aligned at ${stacked.points} points, ${stacked.spacing} pixels apart`);
  logColours(stacked, task);
  const meanWeight = meanOf(stacked.weights);
  return {
    frame: withStep({ ...template, recipe: inMemory(stacked.pixels) }, { kind: "rescale", low: 0, high: 1 }),
    weights: stacked.weights.map((weight) => weight / meanWeight),
    [Symbol.dispose]: () => stacked.pixels[Symbol.dispose](),
  };
}

function surfaceFrame({ frame, registration }: MatchedFrame, workspace: Workspace): SurfaceFrame {
  const { matrix, quality } = registration;
  const given = forSurfaceJobs(frame, workspace);
  return {
    recipe: given.recipe,
    bayer: isMosaic(given) ? mosaicOf(given, workspace.settings) : undefined,
    shift: [-matrix[2], matrix[5]],
    sharpness: quality,
  };
}

function logColours({ colourShifts }: StackedSurface, logger: Logger): void {
  for (const [index, shift] of (colourShifts ?? []).entries()) {
    const colour = index === 0 ? "red" : "blue";
    if (shift) logger.log(`Moved ${colour} onto green, by ${Math.hypot(...shift).toFixed(2)} pixels`);
    else logger.log(`Warning: ${colour} does not match green, and is not moved`);
  }
}
