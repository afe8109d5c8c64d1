import { existsSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import { UserError } from "../../base/errors.js";
import { removeStaleFiles } from "./temporary.js";

export function formatBytes(bytes: number): string {
  return bytes >= 1e9 ? `${(bytes / 1e9).toFixed(1)} GB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** Refuses a job whose files will not fit in `folder`. */
export function requireDiskSpace(folder: string, bytes: number, advice = ""): void {
  if (!existsSync(folder) && dirname(folder) !== folder) return requireDiskSpace(dirname(folder), bytes, advice);
  removeStaleFiles(folder);
  const { bavail, bsize, blocks } = statfsSync(folder);
  // Some network file systems report no size at all.
  if (blocks === 0 || bavail * bsize >= bytes) return;
  const sizes = `${formatBytes(bytes)} are needed and ${formatBytes(bavail * bsize)} are free`;
  throw new UserError(`Not enough disk space in ${folder}: ${sizes}.${advice}`, { kind: "io", path: folder });
}
