// How much memory the machine and the container have for this process. All figures are in bytes.
import { freemem, totalmem } from "node:os";
import { findControlGroups, readGroupMemory, readKernelFile, type ControlGroup } from "./control-groups.js";

/** What Node and the core's code take before any pixel. */
export const OWN_BYTES = 96 << 20;
/** Jobs get this much however little there is. With less, hardly any could run. */
export const LEAST_BYTES = 32 << 20;
/** Left free for what the ledger does not see: rows, lists of stars, and the growth of JavaScript's heap. */
const MARGIN_BYTES = 24 << 20;

let groups: ControlGroup[] | undefined;

function container(): { limit: number; free: number } {
  const { limit, free } = readGroupMemory((groups ??= findControlGroups()));
  return { limit: Math.min(limit, process.constrainedMemory() || Infinity), free };
}

/** The machine's memory, or the least limit of the container and its parent groups. */
export function memoryCeiling(): number {
  return Math.min(container().limit, totalmem());
}

/** What is free, and what this process holds already. */
export function availableMemory(): number {
  return withinContainer(freemem(), process.memoryUsage.rss());
}

/** What the core's ledger may hold in all, given what it holds now. With more, the system might kill the daemon. */
export function ledgerLimit(held: number): number {
  const resident = process.memoryUsage.rss();
  const outsideLedger = Math.max(resident - held + MARGIN_BYTES, OWN_BYTES);
  return Math.max(withinContainer(obtainableMemory(), resident) - outsideLedger, LEAST_BYTES);
}

function withinContainer(freeOnMachine: number, resident: number): number {
  const { limit, free } = container();
  return Math.min(Math.min(freeOnMachine, free) + resident, limit);
}

/** What the machine could give, if need be by swapping. Systems other than Linux enlarge their swap on demand. */
function obtainableMemory(): number {
  if (process.platform !== "linux") return totalmem();
  const freeSwapKilobytes = Number(/^SwapFree:\s*(\d+)/m.exec(readKernelFile("/proc/meminfo"))?.[1] ?? 0);
  return freemem() + 1024 * freeSwapKilobytes;
}
