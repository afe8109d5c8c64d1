// What a run says of its files, its stacks and their masters.
import { relative } from "node:path";
import { groupedBy } from "../../base/batches.js";
import { present } from "../../base/errors.js";
import { isLoss, type Capture, type PassedOver } from "../../imaging/inventory/capture.js";
import type { Logger } from "../../runtime/task.js";
import type { RunOutcome, StackOutcome } from "./outcome.js";
import { duration } from "./report/figures.js";

/** Of more lost files than this, the rest are counted. The result and the report have them all. */
const MAX_NAMED_LOSSES = 50;

function shortPath(path: string, input: string): string {
  const within = relative(input, path);
  return within && !within.startsWith("..") ? within : path;
}

/** One line for each type of frame, with how the first of them is known. */
export function logCaptures(captures: Capture[], input: string, logger: Logger): void {
  for (const alike of groupedBy(captures, ({ type, isMaster }) => `${isMaster} ${type}`)) {
    const { type, isMaster, path, reason } = present(alike[0]);
    logger.log(
      `Found ${alike.length} ${isMaster ? "master " : ""}${type} file(s), like ${shortPath(path, input)}: ${reason}`,
    );
  }
}

/** Names each file that is lost, and counts the others by their kind. */
export function logPassedOver(passedOver: PassedOver[], input: string, logger: Logger): void {
  const lost = passedOver.filter(isLoss);
  for (const { path, reason } of lost.slice(0, MAX_NAMED_LOSSES))
    logger.log(`Warning: ${shortPath(path, input)} cannot be read, and is left out: ${reason}`);
  if (lost.length > MAX_NAMED_LOSSES) logger.log(`Warning: ${lost.length - MAX_NAMED_LOSSES} more cannot be read`);
  const others = passedOver.filter((file) => !isLoss(file));
  for (const alike of groupedBy(others, ({ kind, reason }) => (kind === "unused" ? reason : kind))) {
    const { kind, path, reason } = present(alike[0]);
    logger.log(`Passing over ${alike.length} (${kind}), like ${shortPath(path, input)}: ${reason}`);
  }
}

/** The line that begins a stack's part of the log. */
export function describeStack({ name, target, filter }: StackOutcome, files: number): string {
  return `Stack ${name}: ${files} file(s) of '${target}'${filter ? ` through '${filter}'` : ""}`;
}

/** A stack's masters with their reasons, and its warnings. */
export function logMasters({ name, masters, warnings }: StackOutcome, logger: Logger): void {
  for (const master of masters)
    logger.log(
      `  ${master.role} for ${master.lights} light(s): ${master.name} of ${master.frames} frame(s), as ${master.reason}`,
    );
  for (const warning of warnings) logger.log(`Warning: ${name}: ${warning}`);
}

/** One line for each stack, so that the end of a long log says how the run went. */
export function logSummary({ stacks }: RunOutcome, logger: Logger): void {
  for (const { name, file, failure, frames, exposureSeconds } of stacks) {
    const stacked = frames.filter(({ leftOut }) => !leftOut).length;
    const exposure = exposureSeconds > 0 ? `, ${duration(exposureSeconds)}` : "";
    if (file) logger.log(`Stacked ${stacked} of ${frames.length} frame(s)${exposure}: ${file}`);
    else logger.log(`Warning: there is no stack ${name}: ${failure}`);
  }
}
