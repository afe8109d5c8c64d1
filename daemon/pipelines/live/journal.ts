// The journal: a line of JSON with the session's settings, and then one for each frame as it is dealt with.
import { closeSync, fdatasync, ftruncateSync, openSync, statSync, writeSync } from "node:fs";
import * as z from "zod";
import { attempt, causeText, isSystemError, reworded, UserError } from "../../base/errors.js";
import { readText } from "../../base/text/read.js";
import { figuresSchema } from "./gates.js";
import { liveSettingsSchema } from "./options.js";

const FORMAT = "starpipe-live-journal";
const VERSION = 1;

const headingSchema = z.object({
  /** Pairs the journal with its checkpoints. */
  session: z.string(),
  settings: liveSettingsSchema,
});
/** The journal's first line. */
export type Heading = z.infer<typeof headingSchema>;

const entrySchema = z.object({
  path: z.string(),
  /** From `fileVersion`. */
  version: z.string(),
  /** Its DATE-OBS. */
  observed: z.string().optional(),
  /** When it was taken in, in milliseconds since 1970. */
  time: z.number(),
  /** Why it is not in the stack, if it is not. */
  skipped: z.string().optional(),
  figures: figuresSchema.optional(),
});
/** What became of one frame. */
export type Entry = z.infer<typeof entrySchema>;

function parseLine<T>(schema: z.ZodType<T>, line: string): T | undefined {
  return attempt(() => schema.parse(JSON.parse(line)));
}

/** Reads a journal. A power cut can leave the last line unfinished; a line that does not parse is passed over. */
export function readJournal(path: string): { heading: Heading; entries: Entry[] } {
  const [first = "", ...lines] = readText(path).split("\n");
  const version = parseLine(z.object({ format: z.literal(FORMAT), version: z.int() }), first)?.version;
  if (version !== undefined && version > VERSION)
    throw new UserError(`${path} is of version ${version}, which needs a newer Starpipe`, {
      kind: "newer_version",
      path,
    });
  const heading = parseLine(headingSchema, first);
  if (version === undefined || !heading)
    throw new UserError(`${path} is damaged, or not a live-stack journal`, { kind: "bad_file", path });
  return { heading, entries: lines.flatMap((line) => parseLine(entrySchema, line) ?? []) };
}

/** The text of a whole journal. */
export function formatJournal(heading: Heading, entries: Entry[]): string {
  return [{ format: FORMAT, version: VERSION, ...heading }, ...entries]
    .map((line) => `${JSON.stringify(line)}\n`)
    .join("");
}

/** Adds a line. It is safe from a crash at once, and from a power cut a moment later; the frame does not wait for that. */
export function appendToJournal(path: string, entry: Entry): void {
  const { size } = statSync(path);
  const descriptor = openSync(path, "a");
  try {
    const line = Buffer.from(`${JSON.stringify(entry)}\n`);
    if (writeSync(descriptor, line) < line.length)
      throw new UserError(`${path}: the disk is full`, { kind: "io", path });
    fdatasync(descriptor, () => closeSync(descriptor));
  } catch (error) {
    ftruncateSync(descriptor, size);
    closeSync(descriptor);
    throw isSystemError(error) ? reworded(error, `${path}: ${causeText(error)}`, path) : error;
  }
}
