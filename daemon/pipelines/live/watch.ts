// Feeds a live session from a folder: it waits until each file is whole, and says what becomes of every image.
import { statSync } from "node:fs";
import { basename, extname, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { groupedBy } from "../../base/batches.js";
import { attempt, errorText, present } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { isCapture, isFilm, type Capture, type PassedOver } from "../../imaging/inventory/capture.js";
import { framesOf } from "../../imaging/inventory/examine.js";
import { SYSTEM_NAME } from "../../imaging/inventory/walk.js";
import { formatOfName } from "../../io/formats/table.js";
import type { Context } from "../../runtime/context.js";
import { fileVersion } from "../../runtime/files/identity.js";
import { readPart } from "../../runtime/files/sample.js";
import { Unfinished, type Offer } from "./admission.js";
import { Arrivals, type Arrival } from "./arrivals.js";
import { isLiveProduct } from "./folder.js";
import { warnOfLateReject } from "./hindsight.js";
import { FRAME_FAILED } from "./options.js";
import type { LiveSession } from "./session.js";
import { Sorter } from "./sorting.js";
import { Tree } from "./tree.js";

/** Short beside any exposure, and long enough that polling costs nothing. */
const POLL_MS = 250;
/** More than the padding of a FITS file, so some pixels are in it. */
const TAIL_BYTES = 2880 + 1024;
/** A film is given up if none of this many images at its start can be stacked. It may show a planet. */
const TRIED_FILM_IMAGES = 10;

/** Starts to feed `live` from a folder, and gives the function that ends the watch. */
export function watchFolder(folder: string, live: LiveSession): () => Promise<void> {
  const stop = new AbortController();
  const watching = new Watch(folder, live, stop.signal).run();
  return () => {
    stop.abort();
    return watching;
  };
}

/** A file that has been examined. Its context holds the scratch files that opening it needed. */
interface Examined {
  arrival: Arrival;
  capture: Capture;
  context: Context;
}

class Watch {
  private readonly tree: Tree;
  private readonly arrivals: Arrivals;
  private readonly sorter: Sorter;
  /** The versions of the images that the present poll has found to be new or changed. */
  private readonly changes = new Map<string, string>();
  private folderState: "unknown" | "awaited" | "there" | "missing" = "unknown";
  /** What has been logged, and is not to be logged again at every poll or for every file. */
  private readonly said = new Set<string>();

  constructor(
    private readonly folder: string,
    private readonly live: LiveSession,
    /** Ending the watch lets the current frame finish. */
    private readonly signal: AbortSignal,
  ) {
    this.arrivals = new Arrivals(live.entries);
    const lights = live.entries.filter(({ figures }) => figures).map(({ path }) => path);
    this.sorter = new Sorter(folder, lights);
    this.tree = new Tree(folder, {
      wants: (name) => !SYSTEM_NAME.test(name) && !isLiveProduct(name),
      changed: (path, version) => this.noteFile(path, version),
      unreadable: (path, error) => this.sayOnce(path, `Warning: still watching, but ${errorText(error)}`),
    });
  }

  async run(): Promise<void> {
    while (!this.signal.aborted) {
      try {
        await this.poll();
        await this.takeSettled();
      } catch (error) {
        this.sayOnce(errorText(error), `Warning: still watching, but ${errorText(error)}`);
      }
      await sleep(POLL_MS, undefined, { signal: this.signal }).catch(() => undefined);
    }
    const [first, ...others] = this.arrivals.paths();
    const more = others.length > 0 ? ` and ${others.length} more` : "";
    if (first) this.log(`The watch ends without ${this.nameOf(first)}${more}, which -resume would take`);
  }

  private async poll(): Promise<void> {
    const { tree, arrivals } = this;
    this.noteFolder(await tree.poll(this.signal));
    for (const path of arrivals.paths()) {
      await tree.look(path);
      if (!tree.has(path)) arrivals.drop(path);
    }
    arrivals.note(this.changes);
    this.changes.clear();
    const writing = arrivals.beingWritten();
    for (const path of writing) if (arrivals.isNewlySlow(path)) this.log(`${this.nameOf(path)} is still being written`);
    const isMissing = this.folderState === "missing";
    this.live.noteWatch({ folder: this.folder, isMissing, writing: writing.map((path) => basename(path)) });
  }

  private noteFolder(isThere: boolean): void {
    const { folder, folderState: before } = this;
    const hasBeenThere = before === "there" || before === "missing";
    const absence = hasBeenThere ? "missing" : "awaited";
    this.folderState = isThere ? "there" : absence;
    if (this.folderState === before || this.signal.aborted) return;
    if (isThere) this.log(`Watching ${folder}`);
    else if (hasBeenThere) this.log(`Warning: ${folder} has been renamed or has vanished; waiting for it to come back`);
    else this.log(`${folder} does not exist yet; waiting for it`);
  }

  private noteFile(path: string, version: string): void {
    if (formatOfName(path)) return void this.changes.set(path, version);
    const extension = extname(path).toLowerCase();
    this.sayOnce(extension, `Passing over files like ${this.nameOf(path)}: they are in no format of images`);
  }

  /** Darks, flats and biases go first, so that the lights that lie there with them are calibrated. */
  private async takeSettled(): Promise<void> {
    const passedOver: PassedOver[] = [];
    const examined: Examined[] = [];
    try {
      this.sorter.beginBatch();
      for (const arrival of this.arrivals.settled()) {
        if (this.signal.aborted) break;
        await yieldIfBusy();
        const found = await this.examine(arrival);
        if (found && "capture" in found) examined.push(found);
        else if (found) passedOver.push(found);
      }
      this.logPassedOver(passedOver);
      const isLight = ({ capture }: Examined): number => Number(capture.type === "light");
      for (const file of examined.toSorted((a, b) => isLight(a) - isLight(b)))
        if (!this.signal.aborted) await this.take(file);
    } finally {
      for (const { context } of examined) context.outputs.discard();
    }
  }

  /** Gives nothing for a file that is unfinished, or so damaged that it has been skipped. */
  private async examine(arrival: Arrival): Promise<Examined | PassedOver | undefined> {
    const { path } = arrival;
    const context = this.live.newContext();
    const found = this.sorter.byProduct(path) ?? (await this.sorter.examine(path, context));
    const looksWhole = isCapture(found) ? hasPixelsAtItsEnd(path) : found.kind !== "damaged";
    const isAwaited = !looksWhole && !arrival.isAbandoned;
    if (isCapture(found) && !isAwaited) return { arrival, capture: found, context };
    context.outputs.discard();
    if (isAwaited) return void this.arrivals.postpone(arrival);
    this.arrivals.finish(arrival);
    if (!isCapture(found) && found.kind === "reject")
      warnOfLateReject(this.nameOf(path), arrival.version, this.live.entries, context);
    if (looksWhole && !isCapture(found)) return found;
    // The session tries it, so that it is among the skipped frames with its reason.
    await this.offer({ path }, context);
    return undefined;
  }

  private async take({ arrival, capture, context }: Examined): Promise<void> {
    const { path, version, isAbandoned } = arrival;
    // It may have changed while the frames before it were stacked. The next poll then starts its wait again.
    if (fileVersion(path) !== version) return;
    const offer = { path, watched: { root: this.folder, capture, mayBeUnfinished: !isAbandoned } };
    try {
      const hasSeveral = capture.frame.count > 1 || isFilm(capture.frame);
      await (capture.type === "light" && hasSeveral
        ? this.takeFilm(offer, capture, context)
        : this.offer(offer, context));
    } catch (error) {
      if (error instanceof Unfinished) return this.arrivals.postpone(arrival);
      this.log(`Warning: ${this.nameOf(path)} is not stacked: ${errorText(error)}`);
    }
    this.arrivals.finish(arrival);
  }

  private async takeFilm(offer: Offer, capture: Capture, context: Context): Promise<void> {
    let isAnyStacked = false;
    for (const [index, frame] of (await framesOf(capture, context)).entries()) {
      if (this.signal.aborted) return;
      if (index === TRIED_FILM_IMAGES && !isAnyStacked)
        return this.log(`Passing over the rest of ${this.nameOf(offer.path)}: its first images could not be stacked`);
      if (await this.offer({ ...offer, image: { index, frame } }, context)) isAnyStacked = true;
    }
  }

  /** Gives whether the frame is in a stack. */
  private async offer(offer: Offer, context: Context): Promise<boolean> {
    const isStacked = !("failure" in (await this.live.add(offer, context)));
    if (!isStacked && (offer.watched?.capture.type ?? "light") === "light") context.log(FRAME_FAILED);
    return isStacked;
  }

  private logPassedOver(files: PassedOver[]): void {
    for (const alike of groupedBy(files, ({ reason }) => reason)) {
      const { path, reason } = present(alike[0]);
      const others = alike.length > 1 ? ` and ${alike.length - 1} more` : "";
      this.log(`Passing over ${this.nameOf(path)}${others}: ${reason}`);
    }
  }

  private nameOf(path: string): string {
    return relative(this.folder, path);
  }

  private log(text: string): void {
    this.live.newContext().log(text);
  }

  private sayOnce(key: string, text: string): void {
    if (!this.said.has(key)) this.log(text);
    this.said.add(key);
  }
}

/** Some programs, and copies over a network, give a file its full length first and fill it in afterwards. */
function hasPixelsAtItsEnd(path: string): boolean {
  const tail = attempt(() => readPart(path, Math.max(statSync(path).size - TAIL_BYTES, 0), TAIL_BYTES));
  return tail?.some((byte) => byte !== 0) ?? false;
}
