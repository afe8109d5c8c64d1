// Finds new and changed files below a folder by polling, because change notices are not sent on network shares.
// The work of a poll does not grow with the tree: what changed lately is looked at each time, and the rest in turns.
import type { Stats } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { errorKind } from "../../base/errors.js";
import { versionOf } from "../../runtime/files/identity.js";

/** How many of the files that changed last, and of the folders, each poll looks at. */
const RECENT_PATHS = 16;
/** How many of the other files, and of the other folders, each poll looks at. */
const PATHS_PER_TURN = 50;
/** FAT keeps times in steps of 2 s, so a folder is listed once more this long after it has changed. */
const TIME_STEP_MS = 2500;
/** Some shares and camera cards never change a folder's time, so each is listed this often in any case. */
const LIST_ANYWAY_MS = 20_000;

/** Paths that are looked at again and again. */
class Rota<T> {
  private readonly items = new Map<string, T>();
  private readonly recent = new Set<string>();
  private turn: Iterator<string, undefined> = this.items.keys();

  get(path: string): T | undefined {
    return this.items.get(path);
  }

  /** Adds a path, or notes that it has changed. */
  set(path: string, item: T): void {
    this.items.set(path, item);
    this.recent.delete(path);
    this.recent.add(path);
    const [oldest] = this.recent;
    if (oldest && this.recent.size > RECENT_PATHS) this.recent.delete(oldest);
  }

  delete(path: string): void {
    this.items.delete(path);
    this.recent.delete(path);
  }

  /** The paths for this poll. */
  due(): Set<string> {
    const paths = new Set(this.recent);
    for (let count = 0; count < PATHS_PER_TURN; count++) {
      const { value } = this.turn.next();
      if (value === undefined) {
        this.turn = this.items.keys();
        break;
      }
      paths.add(value);
    }
    return paths;
  }
}

interface Folder {
  /** Its device and inode. */
  identity: string;
  /** Its identity and times when it was listed. */
  stamp: string;
  /** When it is listed again even if its stamp is the same, by `performance.now`. */
  listAtMs: number;
}

/** What a tree tells its owner, and asks of it. */
export interface TreeObserver {
  /** Whether a file or folder of this name is looked at. */
  wants(name: string): boolean;
  /** A file is new or has changed. `version` is as from `fileVersion`. */
  changed(path: string, version: string): void;
  /** A file or folder is there, but cannot be read. */
  unreadable(path: string, error: unknown): void;
}

/** The files below one folder. */
export class Tree {
  private readonly folders = new Rota<Folder>();
  /** The version of each file. */
  private readonly files = new Rota<string>();
  /** The path of each folder, by its identity. Links may lead to a folder twice, or in a circle. */
  private readonly folderPaths = new Map<string, string>();

  constructor(
    private readonly root: string,
    private readonly observer: TreeObserver,
  ) {}

  /** Tells the observer of what has changed. Gives whether the root is there. */
  async poll(signal: AbortSignal): Promise<boolean> {
    const paths = new Set([this.root, ...this.folders.due(), ...this.files.due()]);
    // New paths join the set while it is walked.
    for (const path of paths) {
      if (signal.aborted) break;
      for (const found of await this.look(path)) paths.add(found);
    }
    return this.folders.get(this.root) !== undefined;
  }

  /** Looks at one path, and gives the unknown ones in it. */
  async look(path: string): Promise<string[]> {
    try {
      const stats = await stat(path);
      if (stats.isDirectory()) return await this.list(path, stats);
      if (stats.isFile() && this.files.get(path) !== versionOf(stats)) {
        this.files.set(path, versionOf(stats));
        this.observer.changed(path, versionOf(stats));
      }
    } catch (error) {
      this.forget(path);
      if (errorKind(error) !== "not_found") this.observer.unreadable(path, error);
    }
    return [];
  }

  has(path: string): boolean {
    return this.files.get(path) !== undefined;
  }

  private async list(path: string, stats: Stats): Promise<string[]> {
    const identity = `${stats.dev} ${stats.ino}`;
    const stamp = `${identity} ${stats.mtimeMs} ${stats.ctimeMs}`;
    const known = this.folders.get(path);
    const now = performance.now();
    if (known?.stamp === stamp && now < known.listAtMs) return [];
    // Some network file systems give every folder the inode 0.
    if (stats.ino !== 0 && (await this.isKnownElsewhere(path, identity))) return [];

    const names = await readdir(path);
    this.folderPaths.set(identity, path);
    if (known?.stamp === stamp) known.listAtMs = now + LIST_ANYWAY_MS;
    else this.folders.set(path, { identity, stamp, listAtMs: now + TIME_STEP_MS });
    return names
      .filter((name) => this.observer.wants(name))
      .map((name) => join(path, name))
      .filter((inner) => !this.has(inner) && !this.folders.get(inner));
  }

  /** Whether the folder is known under another path that still leads to it. */
  private async isKnownElsewhere(path: string, identity: string): Promise<boolean> {
    const other = this.folderPaths.get(identity);
    if (other === undefined || other === path) return false;
    const stats = await stat(other).catch(() => undefined);
    return stats !== undefined && `${stats.dev} ${stats.ino}` === identity;
  }

  private forget(path: string): void {
    const identity = this.folders.get(path)?.identity ?? "";
    if (this.folderPaths.get(identity) === path) this.folderPaths.delete(identity);
    this.folders.delete(path);
    this.files.delete(path);
  }
}
