// The report of a run: report.json for programs, and report.html for people.
import { join } from "node:path";
import type { Task } from "../../../runtime/task.js";
import type { RunOutcome } from "../outcome.js";
import { reportOf } from "./data.js";
import { embedImages } from "./images.js";
import { pageOf } from "./page.js";

/** Stages both files in the run's folder, and gives the page's path. The pictures must have been committed. */
export async function stageReport(outcome: RunOutcome, task: Task): Promise<string> {
  const report = reportOf(outcome, new Date());
  const images = await embedImages(report, outcome, task);
  const page = join(outcome.out, "report.html");
  task.outputs.writeText(join(outcome.out, "report.json"), `${JSON.stringify(report, null, 1)}\n`);
  task.outputs.writeText(page, pageOf(report, images));
  return page;
}
