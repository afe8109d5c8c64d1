// Warnings of masters and rejections that come too late: a frame cannot be taken out of a live stack again.
import { ROLES } from "../../imaging/inventory/master-choice.js";
import type { Role } from "../../imaging/inventory/master-fit.js";
import { fileVersion } from "../../runtime/files/identity.js";
import type { Logger } from "../../runtime/task.js";
import { nameOf, type Entry } from "./entry.js";
import type { Stack } from "./stack.js";

/** Says so if the entry has a master of a role that the frame before it in its stack lacked. */
export function logNewMasters(entry: Entry, { entries }: Stack, logger: Logger): void {
  const before = entries.findLast(({ skipped }) => !skipped)?.masters;
  const roles = ROLES.filter((role) => before && !before[role] && entry.masters?.[role]);
  if (roles.length > 0) logger.log(`${nameOf(entry)} is the first frame of its stack with a ${roles.join(" and a ")}`);
}

/** Warns if frames were stacked without a master of this role, and gives whether it did. A dark holds the bias. */
export function warnOfLateMaster(role: Role, entries: readonly Entry[], logger: Logger): boolean {
  const lacking = entries.filter(({ skipped, masters }) => {
    return !skipped && !masters?.[role] && !(role === "bias" && masters?.dark);
  });
  if (lacking.length === 0) return false;
  logger.log(
    `Warning: the ${role} comes too late for ${lacking.length} stacked frame(s); autostack calibrates them all`,
  );
  return true;
}

/** Warns if a file that is marked as rejected is a stacked frame under a new name. A rename keeps its `version`. */
export function warnOfLateReject(name: string, version: string, entries: readonly Entry[], logger: Logger): void {
  const stacked = entries.find(
    (entry) => entry.version === version && !entry.skipped && fileVersion(entry.path) !== version,
  );
  if (stacked)
    logger.log(`Warning: ${name} was stacked as ${nameOf(stacked)}, and stays in the stack; autostack leaves it out`);
}
