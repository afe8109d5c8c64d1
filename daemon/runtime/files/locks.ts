// Keeps the sessions of one process from writing the same file at once.
import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt, UserError } from "../../base/errors.js";

/** The pictures, journal and checkpoints of a live stack. */
export const LIVE_FILE = /^live_((stack|colour)_\d+\.f\w+(\.fz)?|stack\.journal|stack(\.\d+)?\.state)$/i;
/** Files. It bounds the memory of a daemon that runs for weeks. */
const MAX_REMEMBERED = 50_000;
const IGNORES_CASE = ["win32", "darwin"].includes(process.platform);

/** A session. Only its identity matters here. */
export type Owner = object;

export interface Lock {
  /** The files that another session has written since `timeMs`, a time as from `performance.now`. */
  writtenByOthersSince(timeMs: number): string[];
  release(): void;
}

export class FileLocks {
  /** For each locked file, a promise that settles on its release. */
  private readonly locked = new Map<string, Promise<void>>();
  private readonly lastWrites = new Map<string, { owner: Owner; timeMs: number }>();
  private readonly liveFolders = new Map<string, Owner>();

  /** Waits until all the files are free, and takes them together. Nobody holds one while waiting, so none deadlocks. */
  async lock(paths: string[], owner: Owner, signal: AbortSignal): Promise<Lock> {
    const keys = keysOf(paths);
    for (let busy = this.firstLocked(keys); busy; busy = this.firstLocked(keys)) await untilAborted(busy, signal);
    for (const path of paths) this.refuseLiveFile(path, owner);

    let announce = (): void => undefined;
    const released = new Promise<void>((resolve) => (announce = resolve));
    for (const key of keys.keys()) this.locked.set(key, released);
    return {
      writtenByOthersSince: (timeMs) =>
        [...keys].flatMap(([key, path]) => {
          const last = this.lastWrites.get(key);
          return last && last.owner !== owner && last.timeMs > timeMs ? [path] : [];
        }),
      release: () => {
        if (this.lastWrites.size >= MAX_REMEMBERED) this.lastWrites.clear();
        const write = { owner, timeMs: performance.now() };
        for (const key of keys.keys()) {
          this.locked.delete(key);
          this.lastWrites.set(key, write);
        }
        announce();
      },
    };
  }

  /** A live stack has its files all night, so another session is refused them and does not wait. */
  reserveLiveFolder(folder: string, owner: Owner): void {
    const key = folderKey(folder);
    if ((this.liveFolders.get(key) ?? owner) !== owner) {
      throw new UserError(`Another session is live stacking in ${folder}`, { path: folder });
    }
    this.liveFolders.set(key, owner);
  }

  releaseLiveFolder(owner: Owner): void {
    for (const [key, holder] of this.liveFolders) if (holder === owner) this.liveFolders.delete(key);
  }

  refuseLiveFile(path: string, owner: Owner): void {
    if (this.liveFolders.size === 0 || !LIVE_FILE.test(basename(path))) return;
    if ((this.liveFolders.get(folderKey(dirname(path))) ?? owner) !== owner) {
      throw new UserError(`${path} belongs to the live stack of another session`, { path });
    }
  }

  private firstLocked(keys: Map<string, string>): Promise<void> | undefined {
    for (const key of keys.keys()) if (this.locked.has(key)) return this.locked.get(key);
    return undefined;
  }
}

/** The same for every spelling of a folder, through links too. */
function folderKey(folder: string): string {
  return foldCase(attempt(() => realpathSync.native(folder)) ?? folder);
}

function foldCase(name: string): string {
  return IGNORES_CASE ? name.toLowerCase() : name;
}

/** The paths by their keys. A file that is a link is replaced and not followed, so only its folder is resolved. */
function keysOf(paths: string[]): Map<string, string> {
  const folders = new Map([...new Set(paths.map(dirname))].map((folder) => [folder, folderKey(folder)]));
  return new Map(paths.map((path) => [join(folders.get(dirname(path)) ?? "", foldCase(basename(path))), path]));
}

async function untilAborted(wait: Promise<void>, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  let wake = (): void => undefined;
  const aborted = new Promise<void>((resolve) => (wake = resolve));
  signal.addEventListener("abort", wake);
  await Promise.race([wait, aborted]);
  signal.removeEventListener("abort", wake);
  signal.throwIfAborted();
}
