// Nothing in a SER film, or in a copy that stands where a link cannot, says who wrote it. A record in its folder does.
import { join } from "node:path";
import * as z from "zod";
import { readText } from "../../base/text/read.js";
import { parseVersioned } from "../../base/text/versioned.js";
import { isFile } from "./names.js";

const FORMAT = { format: "starpipe-copies", version: 1 };

/** `digests` are those of the copy and of the one before it, which stays if the command is killed as it commits. */
const copySchema = z.object({ original: z.string(), digests: z.array(z.string()) });
const recordSchema = z.object({ copies: z.record(z.string(), copySchema) });

/** The copies in one folder, by name. */
export type Copies = Map<string, z.infer<typeof copySchema>>;

export function copiesPath(folder: string): string {
  return join(folder, ".starpipe-copies");
}

export function readCopies(folder: string): Copies {
  const path = copiesPath(folder);
  const text = isFile(path) ? readText(path) : "";
  // A power cut may leave a new file empty, or full of zeros.
  if (/^\0*$/.test(text)) return new Map();
  return new Map(Object.entries(parseVersioned(text, path, "record of copies", FORMAT, recordSchema).copies));
}

export function formatCopies(copies: Copies): string {
  return `${JSON.stringify({ ...FORMAT, copies: Object.fromEntries(copies) })}\n`;
}
