// The files of a watched folder that have not been dealt with, and how long each has been still.
// All times are by `performance.now`, as a small computer sets its clock only once it finds a network.
import { naturalOrder } from "../../runtime/files/names.js";
import type { Entry } from "./entry.js";

/** A file that looks whole must also have stayed unchanged for this long. */
const SETTLED_MS = 750;
/** One that does not look whole is tried as it is, and reported, once it has been unchanged for this long. */
const ABANDONED_MS = 60_000;
/** It is looked at again this often, since a file that is mapped into memory is filled without a sign. */
const RETRY_MS = 5000;
/** Most files are whole sooner than this, and need no line in the log. */
const SLOW_MS = 3000;

/** A file that has stopped changing. */
export interface Arrival {
  path: string;
  version: string;
  /** Whether its writer has had all the time that it gets. */
  isAbandoned: boolean;
}

interface Waiting {
  version: string;
  firstSeenMs: number;
  changedMs: number;
  /** When it is next examined. */
  dueMs: number;
  /** Whether it has been seen to grow, or to lack its end. */
  isBeingWritten: boolean;
  isKnownSlow: boolean;
}

/** The files that are waiting. */
export class Arrivals {
  private readonly waiting = new Map<string, Waiting>();
  /** The version in which each file was dealt with. */
  private readonly finished = new Map<string, string>();

  /** A resumed session may have stopped in the middle of a film, so films are offered again. */
  constructor(earlier: readonly Entry[]) {
    for (const { path, version, image } of earlier) if (image === undefined) this.finished.set(path, version);
  }

  /** Notes the new and changed files of one poll, with their versions. They settle together, and so keep their order. */
  note(changes: Map<string, string>): void {
    const now = performance.now();
    for (const [path, version] of changes) {
      if (this.finished.get(path) === version) continue;
      const before = this.waiting.get(path);
      const history = { firstSeenMs: before?.firstSeenMs ?? now, isKnownSlow: before?.isKnownSlow ?? false };
      this.waiting.set(path, {
        ...history,
        version,
        changedMs: now,
        dueMs: now + SETTLED_MS,
        isBeingWritten: !!before,
      });
    }
  }

  paths(): string[] {
    return [...this.waiting.keys()];
  }

  beingWritten(): string[] {
    return this.paths().filter((path) => this.waiting.get(path)?.isBeingWritten);
  }

  /** True once for each file that takes long. */
  isNewlySlow(path: string): boolean {
    const file = this.waiting.get(path);
    if (!file || file.isKnownSlow || performance.now() - file.firstSeenMs < SLOW_MS) return false;
    file.isKnownSlow = true;
    return true;
  }

  /** The files that are to be examined now, in natural order. */
  settled(): Arrival[] {
    const now = performance.now();
    return [...this.waiting]
      .filter(([, { dueMs }]) => now >= dueMs)
      .map(([path, { version, changedMs }]) => ({ path, version, isAbandoned: now - changedMs >= ABANDONED_MS }))
      .sort((a, b) => naturalOrder(a.path, b.path));
  }

  /** Lets a file that is not whole wait longer. */
  postpone({ path }: Arrival): void {
    const file = this.waiting.get(path);
    if (file) this.waiting.set(path, { ...file, dueMs: performance.now() + RETRY_MS, isBeingWritten: true });
  }

  finish({ path, version }: Arrival): void {
    this.waiting.delete(path);
    this.finished.set(path, version);
  }

  /** Forgets a file that has gone. */
  drop(path: string): void {
    this.waiting.delete(path);
  }
}
