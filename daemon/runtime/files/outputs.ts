import * as fs from "node:fs";
import { rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { attempt, causeText, errorText, isSystemError, reworded, UserError } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { copiesPath, formatCopies, readCopies, type Copies } from "./copies.js";
import { inheritAccess, syncFiles, syncFolder } from "./durability.js";
import { isUnmarkedFits, Provenance } from "./provenance.js";
import { removeQuickly } from "./remove.js";
import { quickDigest } from "./sample.js";
import { temporaryPath, withoutTemporaryNames } from "./temporary.js";
import { requirePlainFolderName } from "./typed-path.js";

interface Staged {
  temporary: string;
  path: string;
  /** Of the file that has this name now. */
  old: fs.Stats | undefined;
}

/**
 * A command's new files. Each is written under a temporary name, and all get their own names together once all are
 * whole. A rename replaces a symbolic link and never writes through it.
 */
export class Outputs {
  /** Final names by temporary name. Scratch files have none. */
  private readonly staged = new Map<string, string | undefined>();
  private readonly obsolete = new Set<string>();
  private readonly newFolders: string[] = [];
  /** The final names of the staged files. */
  private readonly targets = new Set<string>();
  /** Old files that give up their names, and are kept under others. */
  private readonly displaced = new Set<string>();
  private readonly checked = new Set<string>();
  /** The original of each staged file that is a film, or a copy in the place of a link. */
  private readonly copies = new Map<string, string>();
  provenance = new Provenance();
  /** For files that are replaced again and again, and can be made anew. They take their names without a flush. */
  areProvisional = false;
  /** The files that have got their names so far, without Starpipe's own records. */
  readonly written = new Set<string>();

  /** Commits what `write` stages, or nothing if it fails. */
  static async write(write: (outputs: Outputs) => Promise<void> | void): Promise<void> {
    const outputs = new Outputs();
    try {
      await write(outputs);
      await outputs.commit();
    } catch (error) {
      throw reworded(error, outputs.failureText(error));
    } finally {
      outputs.discard();
    }
  }

  /**
   * Must come before staging a file whose name the command has made up, such as a frame of a sequence. It refuses to
   * replace a file of the user's.
   */
  protect(...paths: string[]): void {
    for (const path of paths.filter((path) => !this.checked.has(path))) {
      const origin = this.provenance.originOf(path);
      if (origin === "foreign") throw refusalToReplace(path);
      if (origin === "doubtful") this.displaced.add(path);
      this.checked.add(path);
    }
  }

  /** The name to write `path` under. Missing folders are made. */
  stage(path: string): string {
    if (fs.lstatSync(path, { throwIfNoEntry: false })?.isDirectory())
      throw new UserError(`${path} is a folder`, { kind: "io", path });
    const temporary = this.scratch(dirname(path));
    this.staged.set(temporary, path);
    this.targets.add(path);
    return temporary;
  }

  has(path: string): boolean {
    return this.targets.has(path);
  }

  /** Whether the file that is at `path` now will be replaced or deleted. */
  removes(path: string): boolean {
    return this.has(path) || this.obsolete.has(path);
  }

  /** Notes that the file staged for `path` is a copy or a film, which bear no mark, so that a later run may replace it. */
  noteCopy(path: string, original: string): void {
    this.copies.set(path, original);
  }

  /** A name for a file that goes when the command ends. */
  scratch(folder: string): string {
    this.makeFolder(folder);
    const temporary = temporaryPath(folder);
    this.staged.set(temporary, undefined);
    return temporary;
  }

  writeText(path: string, text: string): void {
    fs.writeFileSync(this.stage(path), text, { flag: "wx" });
  }

  /** Deletes `path` when the new files take their names, unless it is a file of the user's. */
  supersede(path: string): void {
    const origin = this.provenance.originOf(path);
    if (origin === "product") this.obsolete.add(path);
    if (origin === "doubtful") this.displaced.add(path);
  }

  /** Keeps the file that is at `path` under another name, in place of replacing or deleting it. A link is not kept. */
  setAside(path: string): void {
    if (fs.lstatSync(path).isFile()) this.displaced.add(path);
  }

  /** Every path that `commit` will write, rename or delete. */
  affectedPaths(): string[] {
    const records = [...this.copies.keys()].map((path) => copiesPath(dirname(path)));
    return [...new Set([...this.targets, ...this.obsolete, ...this.displaced, ...records])];
  }

  /**
   * A new file is on the disk before an old one goes, so that a power cut leaves one of the two.
   * Gives a warning for each file that was set aside.
   */
  async commit(): Promise<string[]> {
    const outputs: Staged[] = [];
    for (const [temporary, path] of this.staged) {
      if (path !== undefined) outputs.push({ temporary, path, old: fs.lstatSync(path, { throwIfNoEntry: false }) });
      await yieldIfBusy();
    }
    const files = [...this.stageRecordsOfCopies(outputs), ...outputs];
    const obsolete = [...this.obsolete].filter((path) => !this.has(path) && !this.displaced.has(path));
    // Any of the new files may be the one that takes over from an obsolete file.
    const urgent = files.filter(({ old }) => old !== undefined || obsolete.length > 0);
    if (!this.areProvisional) await syncFiles(urgent.map(({ temporary }) => temporary));

    const warnings = [...this.displaced].map(keepUnderAnotherName);
    for (const { temporary, path, old } of files) {
      if (old) inheritAccess(temporary, old);
      // Freeing a large old file takes a while; a plain rename takes less time than handing it to another thread.
      if (old?.isFile()) await rename(temporary, path);
      else fs.renameSync(temporary, path);
      await yieldIfBusy();
      this.staged.delete(temporary);
    }
    for (const { path } of outputs) this.written.add(path);
    for (const folder of new Set(obsolete.map((path) => dirname(path)))) await syncFolder(folder);
    for (const path of obsolete) await rm(path, { force: true });
    this.forgetPlans();
    this.newFolders.length = 0;
    return warnings;
  }

  private forgetPlans(): void {
    for (const plan of [this.obsolete, this.targets, this.displaced, this.checked, this.copies]) plan.clear();
    this.provenance = new Provenance();
  }

  /** A link or a copy whose header is edited becomes a copy too. */
  private originalOfCopy({ temporary, path, old }: Staged): string | undefined {
    if (this.copies.has(path) || !old) return this.copies.get(path);
    if (!fs.lstatSync(temporary).isFile() || !isUnmarkedFits(temporary)) return undefined;
    return this.provenance.originOf(path) === "product" ? this.provenance.originalOf(path) : undefined;
  }

  private stageRecordsOfCopies(files: Staged[]): Staged[] {
    const records = new Map<string, Copies>();
    for (const file of files) {
      const original = this.originalOfCopy(file);
      if (original === undefined) continue;
      const folder = dirname(file.path);
      // Read afresh, as another session may have added to it since this command began.
      const copies =
        records.get(folder) ?? new Map([...readCopies(folder)].filter(([name]) => fs.existsSync(join(folder, name))));
      const previous = copies.get(basename(file.path))?.digests.slice(0, 1) ?? [];
      copies.set(basename(file.path), { original, digests: [quickDigest(file.temporary), ...previous] });
      records.set(folder, copies);
    }
    return [...records].map(([folder, copies]) => {
      const path = copiesPath(folder);
      const temporary = this.stage(path);
      fs.writeFileSync(temporary, formatCopies(copies), { flag: "wx" });
      return { temporary, path, old: fs.lstatSync(path, { throwIfNoEntry: false }) };
    });
  }

  /** Removes the staged files and keeps the scratch files, for a command that goes on after a part of it has failed. */
  unstage(): void {
    const temporaries = [...this.staged].flatMap(([temporary, path]) => (path === undefined ? [] : [temporary]));
    removeQuickly(temporaries);
    for (const temporary of temporaries) this.staged.delete(temporary);
    this.forgetPlans();
  }

  /** Removes whatever has not been committed. */
  discard(): void {
    removeQuickly([...this.staged.keys()]);
    this.staged.clear();
    this.forgetPlans();
    for (const folder of this.newFolders.splice(0).reverse()) attempt(() => fs.rmdirSync(folder));
  }

  /** The error's text in terms of the files' final names, which are those that users know. */
  failureText(error: unknown): string {
    // A failed write names no file. It is the newest one, as each is written as soon as it is staged.
    const isNameless = isSystemError(error) && !error.path && /^(write|close|f\w*sync)/.test(error.syscall ?? "");
    const newest = isNameless ? [...this.staged.keys()].at(-1) : undefined;
    let text = newest ? `${newest}: ${causeText(error)}` : errorText(error);
    for (const [temporary, path] of this.staged) text = text.replaceAll(temporary, () => path ?? temporary);
    return withoutTemporaryNames(text);
  }

  makeFolder(folder: string): void {
    if (fs.existsSync(folder)) return;
    requirePlainFolderName(folder);
    if (dirname(folder) !== folder) this.makeFolder(dirname(folder));
    fs.mkdirSync(folder);
    this.newFolders.push(folder);
  }
}

export function refusalToReplace(path: string): UserError {
  return new UserError(
    `${path} was not written by Starpipe and would be replaced; move it away, or choose another name or folder`,
  );
}

function keepUnderAnotherName(path: string): string {
  let kept = `${path}.kept`;
  for (let number = 2; fs.lstatSync(kept, { throwIfNoEntry: false }); number++) kept = `${path}.kept${number}`;
  fs.renameSync(path, kept);
  return `Warning: the earlier ${basename(path)} may be the only copy of something, and is kept as ${kept}`;
}
