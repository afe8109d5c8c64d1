// What `register`, `seqapplyreg` and `stack` tell clients about each frame of a sequence.
import type * as z from "zod";
import { present } from "../../base/errors.js";
import type { JudgedMember } from "../../imaging/registration/stored.js";
import { memberFiles } from "../../io/sequences/members.js";
import { fullScale, type Frame } from "../../model/frame.js";
import type { Sequence } from "../../model/sequence.js";
import type { Workspace } from "../../runtime/task.js";
import { figure, frameNumberField, known, label } from "../framework/data.js";

export const frameFields = {
  number: frameNumberField,
  file: label("The absolute path of the file that holds the frame; null if that is missing").nullable(),
  leftOut: label("Why the frame is left out; null if it is used").nullable(),
  stars: figure("How many stars registration found"),
  fwhm: figure("The stars' FWHM, in pixels"),
  weightedFwhm: figure("The FWHM, raised for a frame that has lost stars against the reference, in pixels"),
  roundness: figure("The stars' roundness, from 0 to 1 for round"),
  background: figure("The sky's level, with 1 as full scale"),
};

export type FrameData = z.input<z.ZodObject<typeof frameFields>>;

/** An entry for each member. `judged` has them all, and `sample` is any of their frames. */
export function framesData(
  sequence: Sequence,
  judged: JudgedMember[],
  sample: Frame,
  workspace: Workspace,
): FrameData[] {
  // A .seq file has 0 for what was not measured.
  const measured = (value: number | undefined): number | null => known(value || undefined);
  // Siril's .seq files may have the background in ADU.
  const asShare = (level = 0): number => (level > 1 ? level / fullScale(sample) : level);
  return memberFiles(sequence, sequence.members, workspace).map((file, index) => {
    const { registration, leftOut } = present(judged[index]);
    return {
      number: index + 1,
      file: file ?? null,
      leftOut: leftOut ?? null,
      stars: known(registration?.stars),
      fwhm: measured(registration?.fwhm),
      weightedFwhm: measured(registration?.weightedFwhm),
      roundness: measured(registration?.roundness),
      background: measured(asShare(registration?.background)),
    };
  });
}
