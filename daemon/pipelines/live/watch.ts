// Feeds a live session from a folder. It polls, because change notices are not sent on network shares.
import { closeSync, fstatSync, openSync, readdirSync, readSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorText } from "../../base/errors.js";
import { formatOfName } from "../../io/formats/table.js";
import { openFrames } from "../../io/images/open.js";
import { Context } from "../../runtime/context.js";
import { fileVersion } from "../../runtime/files/identity.js";
import { naturalOrder } from "../../runtime/files/names.js";
import type { Entry } from "./journal.js";
import { FRAME_FAILED, type LiveSession } from "./session.js";

/** Short beside any exposure, and long enough that listing a folder costs nothing. */
const POLL_MS = 250;
/** A file that looks whole must also have stayed unchanged for this long. */
const SETTLED_MS = 750;
/** One that does not look whole is given up on, and reported, once it has been unchanged for this long. */
const ABANDONED_MS = 60_000;
/** More than the padding of a FITS file, so some pixels are in it. */
const TAIL_BYTES = 2880 + 1024;

/** Starts to feed `live` from a folder, and gives the function that ends the watch. */
export function watchFolder(folder: string, live: LiveSession, { session, reporter }: Context): () => Promise<void> {
  const stop = new AbortController();
  // Ending the watch lets the current frame finish, so each frame's signal is one that is never aborted.
  const newContext = (): Context => new Context(session, reporter, new AbortController().signal);
  const watching = new Watch(folder, live, newContext).run(stop.signal);
  return () => {
    stop.abort();
    return watching;
  };
}

class Watch {
  /** The latest entry for each path. */
  private readonly dealtWith = new Map<string, Pick<Entry, "version" | "observed" | "skipped">>();
  /** How many of the session's entries are in `dealtWith`. */
  private entriesSeen = 0;
  /** The new files, and since when each has been unchanged. */
  private waiting = new Map<string, { version: string; since: number }>();
  /** The last failure to read the folder. It is logged once, and not at every poll. */
  private lastFailure: string | undefined;

  constructor(
    private readonly folder: string,
    private readonly live: LiveSession,
    private readonly newContext: () => Context,
  ) {}

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        for (const path of this.settledFiles()) if (!signal.aborted) await this.offer(path);
        this.lastFailure = undefined;
      } catch (error) {
        if (this.lastFailure !== errorText(error))
          this.newContext().log(`Warning: still watching, but ${errorText(error)}`);
        this.lastFailure = errorText(error);
      }
      await sleep(POLL_MS, undefined, { signal }).catch(() => undefined);
    }
  }

  /** The new files that have stopped changing, in natural order. */
  private settledFiles(): string[] {
    for (const entry of this.live.entries.slice(this.entriesSeen)) this.dealtWith.set(entry.path, entry);
    this.entriesSeen = this.live.entries.length;
    const names = readdirSync(this.folder).filter(
      (name) => formatOfName(name)?.captured && !/^(\.|live_stack_)/.test(name),
    );
    const files = names.map((name) => join(this.folder, name)).map((path) => ({ path, version: fileVersion(path) }));
    const fresh = files.filter(({ path, version }) => version && this.dealtWith.get(path)?.version !== version);
    const before = this.waiting;
    this.waiting = new Map(
      fresh.map(({ path, version }) => {
        const known = before.get(path);
        return [path, known?.version === version ? known : { version, since: Date.now() }];
      }),
    );
    return [...this.waiting]
      .filter(([, { since }]) => Date.now() - since >= SETTLED_MS)
      .map(([path]) => path)
      .sort(naturalOrder);
  }

  /** Gives a file to the session, unless it is still being written or has been stacked already. */
  private async offer(path: string): Promise<void> {
    const { version, since = 0 } = this.waiting.get(path) ?? {};
    const context = this.newContext();
    const [frame] = await openFrames([path], context).catch(() => []);
    if (version !== fileVersion(path)) return;
    const looksWhole = frame !== undefined && hasPixelsAtItsEnd(path);
    if (!looksWhole && Date.now() - since < ABANDONED_MS) return;

    // A stacked file changes again when a plate solver adds to its header. Its exposure must not count twice.
    const earlier = this.dealtWith.get(path);
    if (earlier?.observed && !earlier.skipped && earlier.observed === frame?.header.text("DATE-OBS")) {
      this.dealtWith.set(path, { ...earlier, version });
    } else if ("failure" in (await this.live.add(path, context))) {
      context.log(FRAME_FAILED);
    }
  }
}

/** Some programs, and copies over a network, give a file its full length first and fill it in afterwards. */
function hasPixelsAtItsEnd(path: string): boolean {
  const descriptor = openSync(path, "r");
  try {
    const tail = Buffer.alloc(TAIL_BYTES);
    readSync(descriptor, tail, 0, TAIL_BYTES, Math.max(fstatSync(descriptor).size - TAIL_BYTES, 0));
    return tail.some((byte) => byte !== 0);
  } finally {
    closeSync(descriptor);
  }
}
