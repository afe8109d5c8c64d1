import { freemem, totalmem } from "node:os";

/** The machine's, or a container's limit. */
export function memoryCeiling(): number {
  return Math.min(process.constrainedMemory() || Infinity, totalmem());
}

/** Counts what this process holds already. */
export function availableMemory(): number {
  return Math.min(freemem() + process.memoryUsage.rss(), memoryCeiling());
}
