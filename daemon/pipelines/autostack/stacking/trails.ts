// Decides which of the lines that the surveys found are trails. `combine` gives their samples no weight.
import { present } from "../../../base/errors.js";
import { ontoComet, type CometMotion } from "../../../imaging/comet/motion.js";
import { confirmTrails } from "../../../imaging/trails/confirm.js";
import { logTrails } from "../../../imaging/trails/mask.js";
import { IDENTITY, multiply } from "../../../model/matrix.js";
import type { Task } from "../../../runtime/task.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import type { StackingOptions } from "./options.js";
import type { PlacedSubframe } from "./subframe.js";

/** Gives the subframes of one group their trails. A line is none if it stays on the sky, the sensor or the comet. */
export async function findTrails(
  subframes: PlacedSubframe[],
  comet: CometMotion | undefined,
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<PlacedSubframe[]> {
  const choice = { subject: "Trails", option: "-trails=" };
  if (options.trails === "off") {
    choices.add({ ...choice, value: "not masked", reason: AS_ASKED });
    return subframes;
  }
  const searched = subframes.map(({ frame, geometry: { matrix }, survey }) => ({
    frame,
    lines: survey.lines,
    grids: [matrix, IDENTITY, ...(comet ? [multiply(ontoComet(frame, comet), matrix)] : [])],
  }));
  const found = await confirmTrails(searched, searched, task);
  const withTrails = subframes.map((subframe, index) => ({ ...subframe, trails: present(found[index]) }));
  for (const { frame, record, trails } of withTrails) {
    logTrails(frame, trails, task);
    record.trails = trails.length;
  }
  const crossed = found.filter((trails) => trails.length > 0).length;
  const value = crossed > 0 ? `${found.flat().length} masked` : "none masked";
  const reason = `${crossed > 0 ? `${crossed} frame(s) have` : "no frame has"} a line that the others lack`;
  choices.add({ ...choice, value, reason });
  return withTrails;
}
