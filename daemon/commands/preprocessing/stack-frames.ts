import { present } from "../../base/errors.js";
import type { Values } from "../../base/schemas.js";
import { warnOfMixtures } from "../../imaging/inventory/guesses.js";
import {
  aligned,
  alignedHeader,
  DEFAULT_RESAMPLING,
  matrixToAligned,
  withStoredBends,
} from "../../imaging/registration/alignment.js";
import { openWeights } from "../../imaging/registration/drizzle.js";
import { sampleSequence, saturationFaults } from "../../imaging/statistics/levels.js";
import { openMembers, referenceOf, type MemberFrame } from "../../io/sequences/members.js";
import { requireSameSize, type Frame } from "../../model/frame.js";
import { framed, into } from "../../model/framing.js";
import { IDENTITY, isShift, multiply, scaling } from "../../model/matrix.js";
import { registeredChannel, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { filterMembers, type filterOptions } from "./frame-filters.js";

export interface StackFrames {
  opened: MemberFrame[];
  reference: number;
  /** For each frame of a drizzled sequence, the weights of its pixels. */
  coverage: Frame[];
}

/** The frames to stack, moved by any stored transforms. */
export async function framesOf(
  sequence: Sequence,
  values: Values<typeof filterOptions> & { maximize: boolean; upscale: boolean },
  context: Context,
): Promise<StackFrames> {
  const channel = registeredChannel(sequence);
  const wanted = await filterMembers(sequence, channel, values, context);
  const members = wanted.filter((member) => channel === undefined || member.registration[channel]?.matrix);
  if (members.length < wanted.length)
    context.log(`${wanted.length - members.length} image(s) did not register and are left out`);
  const originals = await openMembers(sequence, members, context);
  const frames = originals.map(({ frame }) => frame);
  warnOfMixtures(sequence.name, frames, context);
  const fromCamera = frames.filter(({ bits }) => bits < 32);
  for (const fault of saturationFaults(await sampleSequence(fromCamera, context))) context.log(`Warning: ${fault}`);
  const weights = sequence.drizzled ? await openWeights(sequence, members, context) : [];
  weights.forEach((map, index) => requireSameSize([map], present(originals[index]).frame));
  const anchor = referenceOf(sequence, originals);
  const reference = originals.indexOf(anchor);
  if (channel === undefined) {
    for (const option of ["maximize", "upscale"] as const)
      if (values[option])
        context.log(`Warning: -${option} does not apply, as ${sequence.name} has no registration data`);
    return { opened: originals, reference, coverage: weights };
  }

  const bent = await withStoredBends(sequence, originals, channel, context);
  const placed = bent.map((each) => ({ ...each, matrix: matrixToAligned(anchor, each, channel) }));
  // This is what `seqapplyreg -framing=max` leaves: panels of their own sizes, and a shift for each.
  const arePanels = sequence.members.some(({ size }) => size) && placed.every(({ matrix }) => isShift(matrix));
  if (arePanels && !values.maximize) context.log("The frames differ in size, so the stack covers them all");
  const box = framed(values.maximize || arePanels ? "max" : "current", placed, anchor.frame);
  const factor = values.upscale ? 2 : 1;
  const ontoResult = multiply(scaling(factor, factor), into(box, IDENTITY));
  const byWholePixels = { interpolation: values.upscale ? "nearest" : "none", clamp: false } as const;
  const coverage: Frame[] = [];
  const opened = placed.map(({ member, frame, matrix, bends }, index) => {
    const resampling = isShift(matrix) && bends.length === 0 ? byWholePixels : DEFAULT_RESAMPLING;
    const geometry = {
      matrix: multiply(ontoResult, matrix),
      bends,
      width: factor * box.width,
      height: factor * box.height,
    };
    if (weights[index]) coverage.push(aligned(weights[index], geometry, resampling));
    const header = alignedHeader(frame.header, geometry, ontoResult);
    return { member, frame: { ...aligned(frame, geometry, resampling), header } };
  });
  return { opened, reference, coverage };
}
