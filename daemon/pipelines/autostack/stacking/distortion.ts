// Fits the distortion of the optics and the places of a mosaic's panels, from the stars of all frames together.
import { present } from "../../../base/errors.js";
import { distortionList } from "../../../imaging/registration/distortion.js";
import { describeDistortion, instrumentNumbers } from "../../../imaging/registration/optics.js";
import type { Task } from "../../../runtime/task.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import type { StackingOptions } from "./options.js";
import type { Referenced } from "./reference.js";

/** The reference keeps its own grid, unless it is a panel of a mosaic. It then has a distortion like the others. */
export async function fitDistortion(
  { subframes, reference }: Referenced,
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<Referenced> {
  const instruments = instrumentNumbers(subframes.map(({ frame }) => frame));
  const job = {
    surveys: subframes.map(({ survey }) => survey.path),
    places: subframes.map(({ matrix }, index) => ({ matrix, instrument: present(instruments[index]) })),
    reference: subframes.indexOf(reference),
    fitsDistortion: options.distortion !== "off",
  };
  const adjustment = await task.run("adjustSurveys", job);
  const outcome = job.fitsDistortion ? describeDistortion(adjustment) : { value: "not corrected", reason: AS_ASKED };
  choices.add({ subject: "Distortion", ...outcome, option: "-distortion=" });

  const adjusted = subframes.map((subframe, index) => {
    const place = adjustment.frames[index];
    if (!place) return subframe;
    return { ...subframe, matrix: place.matrix, distortions: distortionList(place.lattice ?? undefined, undefined) };
  });
  return { subframes: adjusted, reference: present(adjusted[job.reference]) };
}
