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

const POLL_MS = 250;
/** A file that looks whole must also have stayed unchanged for this long. */
const SETTLED_MS = 750;
/** One that does not look whole is given up on, and reported, once it has been unchanged for this long. */
const ABANDONED_MS = 60_000;
/** More than the padding of a FITS file, so some pixels are in it. */
const TAIL_BYTES = 2880 + 1024;

/** Gives the function that ends the watch. */
export function watchFolder(folder: string, live: LiveSession, { session, reporter }: Context): () => Promise<void> {
  const stop = new AbortController();
  const watching = new Watch(folder, live, () => new Context(session, reporter, new AbortController().signal)).run(
    stop.signal,
  );
  return () => {
    stop.abort();
    return watching;
  };
}

class Watch {
  /** The latest entry for each path. */
  private readonly dealtWith = new Map<string, Pick<Entry, "version" | "observed" | "skipped">>();
  private entriesSeen = 0;
  private waiting = new Map<string, { version: string; since: number }>();
  private trouble: string | undefined;

  constructor(
    private readonly folder: string,
    private readonly live: LiveSession,
    private readonly newContext: () => Context,
  ) {}

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        for (const path of this.settledFiles()) if (!signal.aborted) await this.offer(path);
        this.trouble = undefined;
      } catch (error) {
        if (this.trouble !== errorText(error))
          this.newContext().log(`Warning: still watching, but ${errorText(error)}`);
        this.trouble = errorText(error);
      }
      await sleep(POLL_MS, undefined, { signal }).catch(() => undefined);
    }
  }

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

  private async offer(path: string): Promise<void> {
    const { version, since = 0 } = this.waiting.get(path) ?? {};
    const context = this.newContext();
    const [frame] = await openFrames([path], context).catch(() => []);
    if (version !== fileVersion(path)) return;
    if (!(frame && hasPixelsAtItsEnd(path)) && Date.now() - since < ABANDONED_MS) return;

    // The same exposure again, as after a plate solver has added to its header.
    const earlier = this.dealtWith.get(path);
    if (earlier?.observed && !earlier.skipped && earlier.observed === frame?.header.text("DATE-OBS")) {
      this.dealtWith.set(path, { ...earlier, version });
    } else if (!(await this.live.add(path, context))) {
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
