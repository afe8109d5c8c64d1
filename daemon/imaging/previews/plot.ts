import type { Graph } from "../../base/core-types.js";
import type { Task } from "../../runtime/task.js";

/** Stages a PNG file of a graph. All its numbers must be finite. */
export async function stagePlot(
  path: string,
  graph: Graph,
  task: Task,
  size = { width: 1100, height: 680 },
): Promise<void> {
  await task.run("plot", { path: task.outputs.stage(path), graphs: [graph], ...size });
}
