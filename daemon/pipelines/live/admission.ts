// What happens to each frame that is offered to a live session, and what the log says of it.
import { statSync } from "node:fs";
import { basename } from "node:path";
import { attempt, errorKind, errorPath, errorText, present, UserError } from "../../base/errors.js";
import type { Capture } from "../../imaging/inventory/capture.js";
import { filterKey } from "../../imaging/inventory/filters.js";
import { identityOf } from "../../imaging/inventory/identity.js";
import type { Role } from "../../imaging/inventory/master-fit.js";
import { roleOf } from "../../imaging/inventory/master-sets.js";
import type { Frame } from "../../model/frame.js";
import type { LiveOutcome, LiveStackSummary } from "../../model/live-view.js";
import { fileVersion } from "../../runtime/files/identity.js";
import type { Logger, Task } from "../../runtime/task.js";
import { isWatched, nameOf, reportOf, type Entry } from "./entry.js";
import type { OutputFolder } from "./folder.js";
import { TooFewStars } from "./gates.js";
import { logNewMasters, warnOfLateMaster } from "./hindsight.js";
import type { Intake } from "./intake.js";
import type { Journal } from "./journal.js";
import { openSent } from "./opening.js";
import type { Pictures } from "./pictures.js";
import type { Stack } from "./stack.js";
import type { Stacks } from "./stacks.js";

/** A file for the session. */
export interface Offer {
  path: string;
  /** What the watch of a folder has found out. A client's file is opened by the session. */
  watched?: { root: string; capture: Capture; mayBeUnfinished: boolean };
  /** One image of a film. */
  image?: { index: number; frame: Frame };
}

/** The pixels of a watched file cannot be read yet. Nothing is recorded, and it is to be offered again. */
export class Unfinished extends Error {}

/** The parts of a session that a frame passes through. */
interface Parts {
  folder: OutputFolder;
  journal: Journal;
  intake: Intake;
  stacks: Stacks;
  pictures: Pictures;
}

/** Takes frames, one at a time. */
export class Admission {
  /** The frames that have been measured or kept for a master, by `keysOf`. */
  private readonly known = new Map<string, Entry>();
  private resumed = new Set<Entry>();
  /** The masters that have been said to come too late. */
  private readonly lateRoles = new Set<Role>();

  constructor(
    private readonly parts: Parts,
    /** Told of each frame once its stack's picture is written. `picture` is the frame itself, if it could be read. */
    private readonly onFrame: (entry: Entry, picture: Frame | undefined) => void,
  ) {}

  /** Takes note of the frames that came before a resume. */
  async resume(task: Task): Promise<void> {
    const { journal, intake } = this.parts;
    this.resumed = new Set(journal.entries);
    for (const entry of journal.entries) {
      if (entry.calibrates) await intake.library.restore(entry, task);
      this.remember(entry);
    }
  }

  /** Stacks a frame, or logs why not. */
  async add(offer: Offer, task: Task): Promise<LiveOutcome> {
    const { intake, stacks } = this.parts;
    const { path, image, watched } = offer;
    const entry: Entry = { path, image: image?.index, version: fileVersion(path), time: Date.now() };
    let light: Frame;
    let picture: Frame | undefined;
    try {
      const capture = await this.open(offer, entry, task);
      const earlier = await this.earlierOf(entry, capture, task);
      if (earlier) return this.repeat(entry, earlier, capture, task);
      if (capture.type !== "light") return await this.keepForMaster(entry, capture, task);
      entry.masters = await intake.mastersFor(capture, entry, task);
      using candidate = await intake.measure(capture.frame, entry, task);
      light = capture.frame;
      picture = candidate.frame;
      await stacks.add(candidate, entry, task);
    } catch (error) {
      const isUnreadable = errorKind(error) === "bad_file" && errorPath(error) === path;
      if (isUnreadable && watched?.mayBeUnfinished) throw new Unfinished();
      return this.skip(entry, error, picture, task);
    }
    // From here on the frame is in the stack, whatever else fails or is cancelled.
    await intake.compareWithStack(light, present(entry.stack), task);
    return this.publish(entry, picture, task);
  }

  /** Opens the file unless the watch has, and fills in what it says of itself. */
  private async open({ path, image, watched }: Offer, entry: Entry, task: Task): Promise<Capture> {
    const { folder, intake } = this.parts;
    if (!entry.version) throw new UserError(`Could not open file: ${path}`, { kind: "not_found", path });
    if (!image) folder.noteFrame(attempt(() => statSync(path).size) ?? 0);
    entry.root = watched?.root;
    const whole = watched?.capture ?? (await openSent(entry, !intake.library.isEmpty, task));
    const capture = { ...whole, frame: { ...whole.frame, ...image?.frame } };
    const { header } = capture.frame;
    entry.content = image ? `${capture.identity} ${image.index}` : capture.identity;
    entry.observed = header.text("DATE-OBS");
    entry.exposure = header.number("EXPTIME");
    entry.gain = header.number("GAIN") ?? header.number("ISOSPEED");
    entry.filter = header.text("FILTER");
    return capture;
  }

  /** The entry of this exposure, if it has come before. */
  private async earlierOf(entry: Entry, { frame }: Capture, task: Task): Promise<Entry | undefined> {
    // A file that is rewritten in place with its old DATE-OBS is the same exposure, even if its pixels have changed.
    const rewritten = isWatched(entry) && entry.observed ? this.known.get(placeKeyOf(entry)) : undefined;
    if (rewritten && !rewritten.skipped) return rewritten;
    const entries = keysOf(entry).flatMap((key) => this.known.get(key) ?? []);
    const earlier = entries.find((other) => isWatched(entry) || this.isFinal(other));
    if (!earlier || earlier.path === entry.path || entry.image !== undefined) return earlier;
    if (fileVersion(earlier.path) !== earlier.version) return earlier;
    // An identity is of a sample of the pixels. While both files are there, all can be compared.
    const wholeIdentity = ({ path }: Entry): Promise<string> => identityOf(path, frame, task.signal, true);
    return (await wholeIdentity(earlier)) === (await wholeIdentity(entry)) ? earlier : undefined;
  }

  /**
   * A client may have a skipped frame judged again. But one that sends its frames anew after a resume must not bring
   * back those that came before the stack started again.
   */
  private isFinal(entry: Entry): boolean {
    const { skipped, calibrates, discarded, foreign } = entry;
    return !skipped || !!calibrates || (this.resumed.has(entry) && (!!discarded || !!foreign));
  }

  private remember(entry: Entry): void {
    if (!entry.figures && !entry.calibrates) return;
    if (entry.skipped && !entry.content) return;
    this.known.set(present(keysOf(entry)[0]), entry);
    this.known.set(placeKeyOf(entry), entry);
  }

  private repeat(entry: Entry, earlier: Entry, capture: Capture, task: Task): LiveOutcome {
    const stack = earlier.skipped ? undefined : this.parts.stacks.find(earlier.stack);
    const alias = earlier.path === entry.path ? "" : `, as ${earlier.path}`;
    const report = reportOf(earlier);
    if (!stack) {
      task.log(`${nameOf(entry)} has come before${alias}: ${earlier.skipped}`);
      // Its master can then be made from where it is now.
      if (capture.type !== "light") this.parts.intake.library.add(capture, present(entry.root));
      return { report, failure: "skipped" };
    }
    task.log(`${nameOf(entry)} is in the ${this.resumed.has(earlier) ? "resumed " : ""}stack already${alias}`);
    // The watch of a folder has no client that waits for an answer.
    if (!isWatched(entry)) announce(stack, task);
    return { report, stack: this.summaryOf(stack), repeated: true };
  }

  private async keepForMaster(entry: Entry, capture: Capture, task: Task): Promise<LiveOutcome> {
    this.parts.intake.library.add(capture, present(entry.root));
    entry.calibrates = true;
    entry.skipped = `it is a ${capture.isMaster ? "master " : ""}${capture.type}, as ${capture.reason}`;
    await this.record(entry, task);
    task.log(`${nameOf(entry)} is kept for calibration: ${entry.skipped}`);
    const role = roleOf(capture);
    if (!this.lateRoles.has(role) && warnOfLateMaster(role, this.parts.journal.entries, task)) this.lateRoles.add(role);
    return { report: reportOf(entry), failure: "skipped" };
  }

  /** Records and logs a frame that `error` kept out of the stack. */
  private async skip(entry: Entry, error: unknown, picture: Frame | undefined, task: Task): Promise<LiveOutcome> {
    entry.skipped = task.signal.aborted ? "it was cancelled" : errorText(error);
    entry.stack ??= entry.figures ? undefined : this.parts.stacks.latest?.id;
    await this.record(entry, task);
    await this.parts.pictures.openResting();
    this.onFrame(entry, picture);
    const headline = error instanceof TooFewStars ? "Not enough stars. " : "";
    task.log(`${headline}Image ${this.parts.journal.entries.length} skipped: ${nameOf(entry)}: ${entry.skipped}`);
    return { report: reportOf(entry), failure: errorKind(error) };
  }

  private async publish(entry: Entry, picture: Frame, task: Task): Promise<LiveOutcome> {
    const stack = present(this.parts.stacks.find(entry.stack));
    logNewMasters(entry, stack, task);
    await this.record(entry, task);
    const summary = this.summaryOf(stack);
    const { stars, fwhm } = present(entry.figures);
    task.log(`${nameOf(entry)}: ${stars} stars, FWHM ${fwhm.toFixed(2)} px, into ${basename(summary.path)}`);
    await this.parts.pictures.update(task);
    this.onFrame(entry, picture);
    announce(stack, task);
    return { report: reportOf(entry), stack: summary, repeated: false };
  }

  /** Puts a frame that has been dealt with into the journal. A failure to write that does not end the night. */
  private async record(entry: Entry, task: Task): Promise<void> {
    const { folder, journal, stacks } = this.parts;
    journal.entries.push(entry);
    stacks.note(entry);
    this.remember(entry);
    try {
      await folder.claim(journal, task);
      await journal.write();
      task.outputs.written.add(journal.path);
      // A command's log names every file. Doing that here keeps the line that clients wait for the last.
      if (!isWatched(entry)) task.log(`Wrote ${journal.path}`);
    } catch (error) {
      task.log(`Warning: The journal was not written: ${errorText(error)}`);
    }
  }

  private summaryOf(stack: Stack): LiveStackSummary {
    return { path: this.parts.pictures.pathOf(stack), frames: stack.added, exposureSeconds: stack.exposure.seconds };
  }
}

/** What an exposure is known by. A journal of version 1 has no content, but a rename keeps a file's size and time. */
function keysOf({ content, filter = "", version, observed }: Entry): string[] {
  const byFile = `${version} ${observed}`;
  return content ? [`${content} ${filterKey(filter)}`, byFile] : [byFile];
}

function placeKeyOf({ path, image, observed }: Entry): string {
  return `${observed} ${image} ${path}`;
}

/** Logs the line that clients wait for after a stacked frame. */
function announce({ added }: Stack, logger: Logger): void {
  logger.log(added === 1 ? "Waiting for second image" : `Stacked image ${added}`);
}
