// Chooses how raw colour frames are demosaiced.
import { isMosaic, xtransOf } from "../../../model/bayer.js";
import type { Workspace } from "../../../runtime/task.js";
import { AS_ASKED, type Choices } from "./choices.js";
import type { StackingOptions } from "./options.js";
import type { Subframe } from "./subframe.js";

/** Gives the subframes their method. X-Trans sensors have only one, which keeps the colours of stars too. */
export function chooseDemosaic<Each extends Subframe>(
  subframes: Each[],
  options: StackingOptions,
  choices: Choices,
  { settings }: Workspace,
): Each[] {
  const { demosaic = "photometric" } = options;
  if (subframes.some(({ frame }) => isMosaic(frame) && !xtransOf(frame, settings))) {
    const reason = options.demosaic ? AS_ASKED : "it keeps the colours of stars";
    choices.add({ subject: "Demosaicing", value: demosaic, reason, option: "-demosaic=" });
  } else if (options.demosaic) {
    choices.add({ subject: "Demosaicing", value: "none", reason: "no frame is a Bayer mosaic", option: "-demosaic=" });
  }
  return subframes.map((subframe) => ({ ...subframe, demosaic }));
}
