// The journal: a line of JSON with the session's settings, and then one for each frame as it is dealt with.
import { randomUUID } from "node:crypto";
import { closeSync, existsSync, fdatasync, ftruncateSync, openSync, statSync, writeSync } from "node:fs";
import * as z from "zod";
import { attempt, causeText, isSystemError, reworded, UserError } from "../../base/errors.js";
import { readText } from "../../base/text/read.js";
import { syncFiles } from "../../runtime/files/durability.js";
import { Outputs } from "../../runtime/files/outputs.js";
import { entrySchema, type Entry } from "./entry.js";
import { liveSettingsSchema, type LiveSettings } from "./options.js";

const FORMAT = "starpipe-live-journal";
const VERSION = 2;

const headingSchema = z.object({
  /** Pairs the journal with its checkpoints. */
  session: z.string(),
  settings: liveSettingsSchema,
  /** The ids of the stacks, in the order of their files. Those that are not listed follow in the order of their ids. */
  order: z.array(z.int()).default([]),
});
/** The journal's first line. */
type Heading = z.infer<typeof headingSchema>;

/** A session's record of its frames, in memory and on the disk. */
export class Journal {
  /** How many entries the file has. It is undefined while the file must be written whole. */
  private written: number | undefined;

  private constructor(
    readonly path: string,
    private current: Heading,
    readonly entries: Entry[],
    /** The version of the format that it was read from. */
    readonly version = VERSION,
  ) {}

  /** The journal of a new session. Nothing is written yet. */
  static create(path: string, settings: LiveSettings): Journal {
    return new Journal(path, { session: randomUUID(), settings, order: [] }, []);
  }

  /** A power cut can leave the last line unfinished; a line that does not parse is passed over. */
  static read(path: string): Journal {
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
    const entries = lines.flatMap((line) => parseLine(entrySchema, line) ?? []);
    return new Journal(path, heading, entries, version);
  }

  get heading(): Readonly<Heading> {
    return this.current;
  }

  /** Changes the heading. Changes to entries that are written already reach the file with it. */
  revise(changes: Partial<Heading>): void {
    this.current = { ...this.current, ...changes };
    this.written = undefined;
  }

  /** Whether the file at its path is this session's. */
  get ownsFile(): boolean {
    return attempt(() => Journal.read(this.path))?.heading.session === this.current.session;
  }

  /** Brings the file up to date. It is safe from a crash at once, and from a power cut a moment later. */
  async write(): Promise<void> {
    const written = existsSync(this.path) ? this.written : undefined;
    this.written = undefined;
    if (written === undefined) {
      const text = formatLines([{ format: FORMAT, version: VERSION, ...this.current }, ...this.entries]);
      await Outputs.write((outputs) => outputs.writeText(this.path, text));
    } else if (written < this.entries.length) {
      append(this.path, formatLines(this.entries.slice(written)));
    }
    this.written = this.entries.length;
  }

  /** Like `write`, but it waits for the disk. */
  async sync(): Promise<void> {
    await this.write();
    await syncFiles([this.path]);
  }
}

function parseLine<T>(schema: z.ZodType<T>, line: string): T | undefined {
  return attempt(() => schema.parse(JSON.parse(line)));
}

function formatLines(values: object[]): string {
  return values.map((value) => `${JSON.stringify(value)}\n`).join("");
}

/** Adds all of the text or none. It does not wait for the disk. */
function append(path: string, text: string): void {
  const { size } = statSync(path);
  const descriptor = openSync(path, "a");
  try {
    const bytes = Buffer.from(text);
    if (writeSync(descriptor, bytes) < bytes.length)
      throw new UserError(`${path}: the disk is full`, { kind: "io", path });
    fdatasync(descriptor, () => closeSync(descriptor));
  } catch (error) {
    ftruncateSync(descriptor, size);
    closeSync(descriptor);
    throw isSystemError(error) ? reworded(error, `${path}: ${causeText(error)}`, path) : error;
  }
}
