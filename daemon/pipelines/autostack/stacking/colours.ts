// Chooses how raw colour frames are demosaiced.
import { isMosaic, xtransOf } from "../../../model/bayer.js";
import type { Task } from "../../../runtime/task.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import type { StackingOptions } from "./options.js";
import type { PlacedSubframe } from "./subframe.js";

/** Gives the subframes their method. X-Trans sensors have only one, which keeps the colours of stars too. */
export function chooseDemosaic<Each extends PlacedSubframe>(
  subframes: Each[],
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Each[] {
  const { demosaic = "photometric" } = options;
  const hasChoice = ({ frame, transfer }: Each): boolean =>
    transfer.kind !== "drizzle" && isMosaic(frame) && !xtransOf(frame, task.settings);
  if (subframes.some(hasChoice)) {
    const reason = options.demosaic ? AS_ASKED : "it keeps the colours of stars";
    choices.add({ subject: "Demosaicing", value: demosaic, reason, option: "-demosaic=" });
  } else if (options.demosaic) {
    task.log("Warning: -demosaic does not apply, as the frames are drizzled or have no Bayer pattern");
  }
  return subframes.map((subframe) => ({ ...subframe, demosaic }));
}
