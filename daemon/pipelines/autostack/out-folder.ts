// The folder of the results. A record in it says which files are Starpipe's, so that a run neither takes them for
// frames nor replaces a file of the user's.
import { existsSync, lstatSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import * as z from "zod";
import { attempt, errorKind, UserError } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { safeFileName } from "../../base/text/file-names.js";
import { parseVersioned } from "../../base/text/versioned.js";
import type { Exclusion } from "../../imaging/inventory/walk.js";
import type { Context } from "../../runtime/context.js";
import { isFile } from "../../runtime/files/names.js";
import { Outputs } from "../../runtime/files/outputs.js";
import { quickDigest } from "../../runtime/files/sample.js";

const RECORD_NAME = ".starpipe-results.json";
const FORMAT = { format: "starpipe-results", version: 1 };
/** The files that a stack's name is used for. */
const RESULT_EXTENSIONS = [".fit", ".jpg", ".tif"];
const MASTERS = "masters";
const SURVEYS = "surveys";

const recordSchema = z.object({
  /** Whether the folder was empty when it was first used, so that no frames are looked for in it. */
  isDedicated: z.boolean(),
  /** The digest of each file as it was written, by its path within the folder, with / between the parts. */
  files: z.record(z.string(), z.string()),
});
type ResultsRecord = z.infer<typeof recordSchema>;

/** Undefined if there is none, or a damaged one. The folder's files then count as the user's. */
function readRecord(folder: string): ResultsRecord | undefined {
  const path = join(folder, RECORD_NAME);
  if (!isFile(path)) return undefined;
  try {
    return parseVersioned(readFileSync(path, "utf8"), path, "record of results", FORMAT, recordSchema);
  } catch (error) {
    if (errorKind(error) === "newer_version") throw error;
    return undefined;
  }
}

function keyOf(folder: string, path: string): string {
  return relative(folder, path).split(sep).join("/");
}

/** Keeps an inventory away from the results of earlier runs, whichever folder they are in. */
export function earlierResults(): Exclusion {
  const records = new Map<string, ResultsRecord | undefined>();
  const recordOf = (folder: string): ResultsRecord | undefined => {
    if (!records.has(folder))
      records.set(
        folder,
        attempt(() => readRecord(folder)),
      );
    return records.get(folder);
  };
  return (path, isFolder) => {
    if (isFolder)
      return recordOf(path)?.isDedicated
        ? { path, kind: "result", reason: "it holds the results of autostack" }
        : undefined;
    // Masters and parts are one folder down.
    const isListed = [dirname(path), dirname(dirname(path))].some(
      (folder) => recordOf(folder)?.files[keyOf(folder, path)],
    );
    return isListed ? { path, kind: "result", reason: "autostack wrote it" } : undefined;
  };
}

/** Whether a folder is missing, or holds only what a run that was stopped early leaves. */
function isUnused(folder: string): boolean {
  return !existsSync(folder) || readdirSync(folder).every((name) => name === SURVEYS || name.startsWith("."));
}

/** Keeps other runs out of the folder. It locks the folder of the surveys, as a live stack may have locked the other. */
async function lockResults(folder: string, context: Context): Promise<Disposable> {
  const surveys = join(folder, SURVEYS);
  context.outputs.makeFolder(surveys);
  const lock = await context.run("lockFolder", { folder: surveys, fallback: join(surveys, ".lock") });
  if (lock) return lock;
  throw new UserError(`Another autostack is writing to ${folder}; wait for it, or give another -out`, { path: folder });
}

/** Names and commits the results of one run. */
export class OutFolder {
  readonly masters: string;
  readonly surveys: string;
  private readonly record: ResultsRecord;
  /** In lower case, as some file systems do not tell the cases apart. */
  private readonly takenNames = new Set<string>();

  private constructor(
    readonly path: string,
    private readonly lock: Disposable | undefined,
    private readonly context: Context,
  ) {
    this.masters = join(path, MASTERS);
    this.surveys = join(path, SURVEYS);
    this.record = readRecord(path) ?? { isDedicated: isUnused(path), files: {} };
  }

  /** If the run `writes`, the folder is made, and is this run's alone until it is disposed of. */
  static async open(path: string, writes: boolean, context: Context): Promise<OutFolder> {
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory() === false)
      throw new UserError(`-out: ${path} is not a folder`, { kind: "io", path });
    const lock = writes ? await lockResults(path, context) : undefined;
    try {
      return new OutFolder(path, lock, context);
    } catch (error) {
      lock?.[Symbol.dispose]();
      throw error;
    }
  }

  [Symbol.dispose](): void {
    this.lock?.[Symbol.dispose]();
  }

  /** A safe name like `wanted` that no other stack of this run has, and that no file of the user's has. */
  freeName(wanted: string): string {
    for (let number = 1; ; number++) {
      const name = number === 1 ? wanted : `${wanted}_${number}`;
      const isUsers = RESULT_EXTENSIONS.some((extension) => this.isUsers(join(this.path, name + extension)));
      if (isUsers || this.takenNames.has(name.toLowerCase())) continue;
      this.takenNames.add(name.toLowerCase());
      return name;
    }
  }

  /** Where an image that goes with a stack is saved. */
  partPath(stackName: string, part: string): string {
    return join(this.path, "parts", `${stackName}_${safeFileName(part)}.fit`);
  }

  /** Gives the staged files their names, and records them. A file of the user's that is in the way is kept beside them. */
  async commit(): Promise<void> {
    const { context } = this;
    const { outputs } = context;
    const staged = outputs.affectedPaths().filter((path) => outputs.has(path));
    const results = staged.filter((path) => dirname(path) !== this.surveys);
    for (const path of results) if (this.isUsers(path)) outputs.setAside(path);
    await context.commit();
    for (const path of staged) if (dirname(path) === this.surveys) outputs.written.delete(path);
    if (results.length === 0) return;

    const { files } = this.record;
    await mapYielding(results, undefined, (path) => (files[keyOf(this.path, path)] = quickDigest(path)));
    const recordPath = join(this.path, RECORD_NAME);
    // This is written even after a cancel, or the files would count as the user's.
    await Outputs.write((own) =>
      own.writeText(recordPath, `${JSON.stringify({ ...FORMAT, ...this.record }, undefined, 1)}\n`),
    );
  }

  /** Whether something is at `path` that no run has written, or that has been changed since. */
  private isUsers(path: string): boolean {
    if (!lstatSync(path, { throwIfNoEntry: false })) return false;
    const written = this.record.files[keyOf(this.path, path)];
    return written === undefined || written !== attempt(() => quickDigest(path));
  }
}
