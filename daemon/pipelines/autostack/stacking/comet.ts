// Finds the way of a comet across the target's grid. All filters share it, so their stacks show it at one place.
import { groupedBy } from "../../../base/batches.js";
import { cometMotion, describeMotion, NOTHING_MOVES, type CometMotion } from "../../../imaging/comet/motion.js";
import { wantsComet } from "../../../imaging/comet/options.js";
import { multiply } from "../../../model/matrix.js";
import type { Task } from "../../../runtime/task.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import type { Grid } from "./geometry.js";
import type { StackingOptions } from "./options.js";
import { onGrid } from "./resampling.js";
import type { MatchedSubframe, Transfer } from "./subframe.js";

/** The search bins the frames, so the cheapest smooth interpolation serves. */
const FOR_SEARCH: Transfer = { kind: "interpolation", interpolation: "linear", clamp: false };

/** Gives nothing unless the options ask for a comet and there is one. The stacks are then aligned on the stars alone. */
export async function findComet(
  subframes: MatchedSubframe[],
  { fromPlane, width, height }: Grid,
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<CometMotion | undefined> {
  if (!wantsComet(options)) return undefined;
  const groups = groupedBy(subframes, ({ group }) => group).map((ofGroup) =>
    ofGroup.map((subframe) => {
      const matrix = multiply(fromPlane, subframe.matrix);
      const geometry = { matrix, distortions: subframe.distortions, width, height };
      const { frame } = onGrid({ ...subframe, geometry, transfer: FOR_SEARCH, demosaic: "photometric" }, task);
      return { frame, original: { frame: subframe.frame, matrix } };
    }),
  );
  const motion = await cometMotion(groups, options, task);
  const value = motion ? describeMotion(motion) : "none";
  const reason = motion ? (motion.evidence ?? AS_ASKED) : NOTHING_MOVES;
  choices.add({ subject: "Comet", value, reason, option: "-comet-at=" });
  if (!motion) task.log("Warning: -comet finds no moving object, so the stack shows the stars alone");
  return motion;
}
