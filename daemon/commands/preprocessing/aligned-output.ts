// What `register` and `seqapplyreg` share: writing the frames, moved onto the reference.
import { present, UserError } from "../../base/errors.js";
import { asThemselves, choice, flag, integer, number, optionalFile, prefix, type Values } from "../../base/schemas.js";
import { logPatterns } from "../../imaging/inventory/guesses.js";
import {
  aligned,
  alignedHeader,
  matrixToAligned,
  type BentFrame,
  type Resampling,
} from "../../imaging/registration/alignment.js";
import { drizzled, weightingFlat, weightSequence, type Drizzling } from "../../imaging/registration/drizzle.js";
import { requireRoomForSequence, stageIntermediates, workingBits } from "../../io/images/save.js";
import type { MemberFrame } from "../../io/sequences/members.js";
import { outputsOf } from "../../io/sequences/write.js";
import { isMosaic } from "../../model/bayer.js";
import type { Bits, Frame } from "../../model/frame.js";
import { framed, into, type Framing } from "../../model/framing.js";
import { IDENTITY, isShift, multiply, scaling, translation } from "../../model/matrix.js";
import { derive, withSizes, type Registration, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { writeSequence } from "../framework/saving-sequences.js";

// prettier-ignore
const INTERPOLATIONS = {
  lanczos4: "lanczos4", cubic: "cubic", linear: "linear", nearest: "nearest", none: "none",
  la: "lanczos4", cu: "cubic", li: "linear", ne: "nearest", no: "none", area: "linear", ar: "linear",
} as const;

const KERNELS = asThemselves("square", "point", "turbo", "gaussian", "lanczos2", "lanczos3");

export const outputOptions = {
  prefix: prefix.default("r_"),
  layer: integer(0, 2).describe("0|1|2").optional(),
  scale: number(0.1, 3).describe("FACTOR").optional(),
  interp: choice(INTERPOLATIONS).optional(),
  noclamp: flag,
  drizzle: flag,
  pixfrac: number(0.1, 10).describe("FRACTION").optional(),
  kernel: choice(KERNELS).optional(),
  flat: optionalFile,
};

export const OUTPUT_HELP = [
  "`-scale` resizes the frames by 0.1 to 3. Cubic and Lanczos interpolation are clamped against ringing, unless `-noclamp` is given. `-interp=none` shifts by whole pixels.",
  "`-drizzle` takes the place of interpolation for mono and raw colour frames, and makes the latter RGB. `-pixfrac` is a drop's width in pixels (1), `-kernel` its shape, and `-flat` weighs each pixel. The weights go to the folder `drizztmp`, for `stack`. On RGB frames `-drizzle` doubles the size.",
];

/** How the frames are written, once it has been checked against them. */
export interface Rendering {
  prefix: string;
  scale: number;
  resampling: Resampling;
  drizzling?: Drizzling;
}

export async function renderingOf(
  values: Values<typeof outputOptions>,
  frames: Frame[],
  context: Context,
): Promise<Rendering> {
  const { prefix, drizzle, pixfrac, kernel, flat, interp, noclamp } = values;
  const drizzles = drizzle && frames.every((frame) => frame.channels === 1);
  const scale = values.scale ?? (drizzle && !drizzles ? 2 : 1);
  if (drizzle && !drizzles) context.log(`The frames are RGB, so -drizzle scales them by ${scale}, by interpolation`);
  const idle = Object.entries(drizzles ? { interp, noclamp } : { pixfrac, kernel, flat }).filter(([, given]) => given);
  for (const [name] of idle)
    context.log(`Warning: -${name} does not apply, as the frames are ${drizzles ? "" : "not "}drizzled`);
  const rendering = { prefix, scale, resampling: { interpolation: interp ?? "lanczos4", clamp: !noclamp } } as const;
  if (!drizzles) {
    if (interp === "none" && scale !== 1) throw new UserError("-interp=none cannot change the scale");
    return rendering;
  }
  logPatterns(frames.filter(isMosaic), context);
  const weights = flat === undefined ? undefined : await weightingFlat(flat, frames, context);
  const drops = { shape: kernel ?? "square", fraction: pixfrac ?? 1, tails: true };
  return { ...rendering, drizzling: { drops, scale, flat: weights } };
}

/** Rounding an aligned frame to its input's depth would leave steps in a quiet sky, which no stack averages out. */
function alignedBits({ bits }: Frame, context: Context): Bits {
  return bits === 32 ? bits : workingBits(context);
}

export async function writeAligned(
  input: Sequence,
  opened: BentFrame[],
  reference: MemberFrame,
  channel: number,
  { prefix, scale, resampling, drizzling, framing = "current" }: Rendering & { framing?: Framing },
  context: Context,
): Promise<void> {
  const placed = opened.map((each) => ({ ...each, matrix: matrixToAligned(reference, each, channel) }));
  const onlyShifts = placed.every(({ matrix, bends }) => isShift(matrix) && bends.length === 0);
  if (resampling.interpolation === "none" && !drizzling && !onlyShifts)
    throw new UserError("-interp=none needs a registration by shifts only");
  const scaled = (length: number): number => Math.round(scale * length);
  // Whole-pixel shifts and magnified frames could not fill the overhang.
  const overhang = framing === "min" && scale <= 1 && resampling.interpolation !== "none";
  const whole = framed(framing, placed, reference.frame, overhang);
  const moved = placed.map((each) => {
    // The panels of a mosaic keep their own sizes, and a shift says where each belongs.
    const box = framing === "max" ? framed("max", [each], each.frame) : whole;
    const [x, y] = [scaled(box.x - whole.x), scaled(box.y - whole.y)];
    const [width, height] = [Math.max(1, scaled(box.width)), Math.max(1, scaled(box.height))];
    const ontoResult = multiply(translation(-x, -y), multiply(scaling(scale, scale), into(whole, IDENTITY)));
    const geometry = { matrix: multiply(ontoResult, each.matrix), bends: each.bends, width, height };
    const { frame, weights } = drizzling
      ? drizzled(each.frame, geometry, drizzling, context)
      : { frame: aligned(each.frame, geometry, { ...resampling, overhang }), weights: undefined };

    const old = present(each.member.registration[channel]);
    const shift = translation(x, Math.max(1, scaled(whole.height)) - y - height);
    const registration: Registration[] = [];
    registration[frame.channels > each.frame.channels ? 1 : channel] = {
      ...old,
      fwhm: scale * old.fwhm,
      weightedFwhm: scale * old.weightedFwhm,
      matrix: shift,
    };
    return {
      frame: { ...frame, bits: alignedBits(frame, context), header: alignedHeader(frame.header, geometry, ontoResult) },
      weights,
      member: { number: each.member.number, included: true, registration },
    };
  });
  const [frames, members] = [moved.map(({ frame }) => frame), moved.map(({ member }) => member)];
  const derived = derive(input, prefix, withSizes(members, frames), present(frames[0]).channels);
  const output = { ...derived, drizzled: drizzling !== undefined };
  const weights = outputsOf(
    weightSequence(output),
    moved.flatMap((each) => each.weights ?? []),
    context,
  );
  requireRoomForSequence([...outputsOf(output, frames, context), ...weights], context);
  const from = context.inJob ? 30 : 0;
  if (!context.inJob) context.beginJob();
  if (drizzling) await stageIntermediates(weights, context, [from, from + 20]);
  await writeSequence(output, frames, context, drizzling ? from + 20 : from);
}
