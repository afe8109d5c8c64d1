// The folder that a live session writes to: its lock, its earlier files, and the room on its disk.
import { existsSync, mkdirSync, readdirSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { attempt, UserError } from "../../base/errors.js";
import { formatBytes, requireDiskSpace } from "../../runtime/files/disk-space.js";
import { LIVE_FILE } from "../../runtime/files/locks.js";
import type { Logger, Task } from "../../runtime/task.js";
import type { Journal } from "./journal.js";

/** Whether a file or folder of this name is one that live stacking makes. Such are never taken for frames. */
export function isLiveProduct(name: string): boolean {
  return /^live_(stack[_.]|colour_|masters$)/i.test(name);
}

/** Tells a folder from another that later has its name. A missing one has none. */
function identityOf(folder: string): string | undefined {
  const stats = attempt(() => statSync(folder));
  return stats?.isDirectory() ? `${stats.dev} ${stats.ino}` : undefined;
}

async function lockFolder(folder: string, task: Task): Promise<Disposable> {
  const lock = await task.run("lockFolder", { folder, fallback: join(folder, ".live_stack.lock") });
  if (lock) return lock;
  throw new UserError(`Another Starpipe is live stacking in ${folder}; start this one in another folder, as with -d`, {
    path: folder,
  });
}

/** It is this session's alone until it is disposed of. */
export class OutputFolder {
  /** The size of the largest frame so far, in bytes. The capture program needs as much for each of its next ones. */
  private frameBytes = 0;
  /** Whether the live files in it are known to be this session's. */
  private isClaimed = false;

  private constructor(
    readonly path: string,
    private identity: string | undefined,
    private lock: Disposable,
  ) {}

  /** Fails if another process is live stacking there. */
  static async open(path: string, task: Task): Promise<OutputFolder> {
    return new OutputFolder(path, identityOf(path), await lockFolder(path, task));
  }

  get exists(): boolean {
    return identityOf(this.path) !== undefined;
  }

  get journalPath(): string {
    return join(this.path, "live_stack.journal");
  }

  /** Where masters are kept that the session makes. */
  get mastersPath(): string {
    return join(this.path, "live_masters");
  }

  checkpointPath(stackId: number): string {
    return join(this.path, stackId === 1 ? "live_stack.state" : `live_stack.${stackId}.state`);
  }

  picturePath(kind: "stack" | "colour", number: number, extension: string): string {
    return join(this.path, `live_${kind}_${String(number).padStart(5, "0")}${extension}`);
  }

  /**
   * Must come before each write. It fails while the folder is gone, as making it again would hide that from the user.
   * The files of another session are moved out of the way.
   */
  async claim(journal: Journal, task: Task): Promise<void> {
    const identity = identityOf(this.path);
    if (!identity) {
      this.isClaimed = false;
      throw new UserError(`the folder ${this.path} has been renamed or has vanished`, { kind: "io", path: this.path });
    }
    if (identity !== this.identity) {
      const lock = await lockFolder(this.path, task);
      this.lock[Symbol.dispose]();
      this.lock = lock;
      this.identity = identity;
      this.isClaimed = false;
    }
    if (this.isClaimed) return;
    if (!journal.ownsFile) this.setAside(() => true, task);
    this.isClaimed = true;
  }

  /** Moves the chosen pictures, journals and checkpoints into a new subfolder. */
  setAside(isChosen: (path: string) => boolean, logger: Logger): void {
    const names = readdirSync(this.path, { withFileTypes: true })
      .filter((entry) => entry.isFile() && LIVE_FILE.test(entry.name) && isChosen(join(this.path, entry.name)))
      .map(({ name }) => name);
    if (names.length === 0) return;
    let number = 1;
    const subfolder = (): string => join(this.path, `live_stack_earlier_${number}`);
    while (existsSync(subfolder())) number++;
    mkdirSync(subfolder());
    for (const name of names) renameSync(join(this.path, name), join(subfolder(), name));
    logger.log(`The earlier live stack is kept in ${subfolder()}`);
  }

  /** Notes the size of a frame's file. */
  noteFrame(bytes: number): void {
    this.frameBytes = Math.max(this.frameBytes, bytes);
  }

  /** Refuses a file of this size, unless the disk then still has room for `spareFrames` more frames. */
  requireRoom(bytes: number, spareFrames: number): void {
    const spare = spareFrames * this.frameBytes;
    requireDiskSpace(this.path, bytes + spare, ` Of the need, ${formatBytes(spare)} are kept free for the next frames`);
  }

  [Symbol.dispose](): void {
    this.lock[Symbol.dispose]();
  }
}
