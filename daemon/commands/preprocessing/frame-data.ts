// What the commands that make, register and stack a sequence tell clients about each of its frames.
import type * as z from "zod";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import type { JudgedMember } from "../../imaging/registration/stored.js";
import { recipePath } from "../../io/images/open.js";
import type { Gathering } from "../../io/sequences/gather.js";
import { memberFiles } from "../../io/sequences/members.js";
import { fullScale, type Frame } from "../../model/frame.js";
import type { Sequence } from "../../model/sequence.js";
import { isFile } from "../../runtime/files/names.js";
import type { Workspace } from "../../runtime/task.js";
import { figure, frameNumberField, known, label, list, type DataOf } from "../framework/data.js";

/** A frame, its figures from registration, and whether it is used. */
export const judgedFrameFields = {
  number: frameNumberField,
  file: label("The absolute path of the file that holds the frame; null if that is missing").nullable(),
  leftOut: label("Why the frame is left out; null if it is used").nullable(),
  stars: figure("How many stars registration found"),
  fwhm: figure("The stars' FWHM, in pixels"),
  weightedFwhm: figure("The FWHM, raised for a frame that has lost stars against the reference, in pixels"),
  roundness: figure("The stars' roundness, from 0 to 1 for round"),
  quality: figure("The sharpness that `register -lucky` found, where its reference has 1"),
  background: figure("The sky's level, with 1 as full scale"),
};

export type FrameData = z.input<z.ZodObject<typeof judgedFrameFields>>;

/** An entry for each member. `judged` has them all, and `sample` is any of their frames. */
export async function framesData(
  sequence: Sequence,
  judged: JudgedMember[],
  sample: Frame,
  workspace: Workspace,
): Promise<FrameData[]> {
  // A .seq file has 0 for what was not measured.
  const measured = (value: number | undefined): number | null => known(value || undefined);
  // Siril's .seq files may have the background in ADU.
  const asShare = (level = 0): number => (level > 1 ? level / fullScale(sample) : level);
  const files = await memberFiles(sequence, sequence.members, workspace);
  return mapYielding(files, undefined, (file, index) => {
    const { registration, leftOut } = present(judged[index]);
    return {
      number: index + 1,
      file: file ?? null,
      leftOut: leftOut ?? null,
      stars: known(registration?.stars),
      fwhm: measured(registration?.fwhm),
      weightedFwhm: measured(registration?.weightedFwhm),
      roundness: measured(registration?.roundness),
      quality: measured(registration?.quality),
      background: measured(asShare(registration?.background)),
    };
  });
}

export const gatheredField = list("Each new frame, in order", {
  input: label("The absolute path of the file that it comes from"),
  file: label("The absolute path of the file that holds it"),
});

/** The value of `gatheredField`, once the files are committed. In lean mode a frame may have become a recipe. */
export function gatheredData({ files }: Gathering): DataOf<typeof gatheredField> {
  return files.map(({ input, path, as }) => ({
    input,
    file: as === "intermediate" && !isFile(path) ? recipePath(path) : path,
  }));
}
