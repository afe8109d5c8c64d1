// The record beside a master that Starpipe has made. It lets a later run use the master again.
import { readFileSync } from "node:fs";
import * as z from "zod";
import { attempt } from "../../base/errors.js";
import { parseVersioned } from "../../base/text/versioned.js";
import { quickDigest } from "../../runtime/files/sample.js";

const FORMAT = { format: "starpipe-master", version: 1 };

const recordSchema = z.object({
  /** Stands for all that the master was made from. */
  identity: z.string(),
  /** Of the master's file, which shows whether that is still as it was written. */
  digest: z.string(),
  /** The files that were offered for it. `identity` is that of a file's content. */
  files: z.array(
    z.object({
      name: z.string(),
      identity: z.string(),
      leftOut: z.object({ kind: z.enum(["damaged", "reject"]), reason: z.string() }).optional(),
    }),
  ),
});

export type MasterRecord = z.infer<typeof recordSchema>;

export function recordPath(masterPath: string): string {
  return masterPath.replace(/\.fit$/, ".json");
}

export function formatRecord(record: MasterRecord): string {
  return `${JSON.stringify({ ...FORMAT, ...record }, undefined, 1)}\n`;
}

/** The record of the master at this path, if both are whole and of this identity. Otherwise the master is made anew. */
export function validRecord(masterPath: string, identity: string): MasterRecord | undefined {
  return attempt(() => {
    const path = recordPath(masterPath);
    const record = parseVersioned(readFileSync(path, "utf8"), path, "record of a master", FORMAT, recordSchema);
    return record.identity === identity && record.digest === quickDigest(masterPath) ? record : undefined;
  });
}
