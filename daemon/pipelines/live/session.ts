// Live stacking: frames arrive one at a time, and each is added to a running stack within moments.
// A frame passes through `Intake`, which calibrates and measures it, and `Stacks`, which judges, matches and adds it.
// `LiveStore` records it, so that the session can be resumed after a crash.
import { basename, join } from "node:path";
import { errorKind, errorText, present, reworded, UserError } from "../../base/errors.js";
import { openFrames } from "../../io/images/open.js";
import { stageFitsFiles } from "../../io/images/save.js";
import type { Bits } from "../../model/frame.js";
import type { FrameReport, LiveOutcome, LiveStackSummary } from "../../model/live-view.js";
import { Context } from "../../runtime/context.js";
import { fileVersion } from "../../runtime/files/identity.js";
import type { Logger, Task } from "../../runtime/task.js";
import { TooFewStars } from "./gates.js";
import { Intake } from "./intake.js";
import type { Entry } from "./journal.js";
import { DEFAULT_LIVE_SETTINGS, type LiveSettings } from "./options.js";
import { disposeStack, pictureOf, Stacks, type Stack } from "./stacks.js";
import { LiveStore } from "./store.js";

/** Clients wait for this line after a frame that was not stacked. */
export const FRAME_FAILED = "Sequence processing partially succeeded, with 1 images that failed.";

/** How a session is to start. */
export interface LiveStart {
  /** The settings that the user gave. The others are the defaults or, on resuming, the stored ones. */
  settings: Partial<LiveSettings>;
  /** The depth of the pictures that are written. */
  bits: Bits;
  /** Whether to go on with the session that was last in this folder. */
  resume: boolean;
}

/** A night's live stacking. Frames come from the queue and from a watched folder, and take turns. */
export class LiveSession {
  private readonly reports: FrameReport[] = [];
  /** The frames that were in the stack when it was resumed: a client that starts over sends them again. */
  private readonly resumed = new Map<string, Entry>();
  /** Settles when all work that has been queued so far is done. */
  private turn: Promise<unknown> = Promise.resolve();
  /** The stack that grew last. */
  private latest: Stack | undefined;
  /** Ends whatever else feeds the session. */
  stopFeeding: (() => Promise<void>) | undefined;

  private constructor(
    private readonly folder: string,
    private readonly bits: Bits,
    private readonly store: LiveStore,
    private readonly stacks: Stacks,
    private readonly intake: Intake,
    /** For work that no command is waiting for. */
    private readonly background: Context,
  ) {}

  /** Opens the masters and, on resuming, restores the stacks. It works in the current folder. */
  static async start({ settings, bits, resume }: LiveStart, context: Context): Promise<LiveSession> {
    const { session, reporter } = context;
    const store = new LiveStore(session.directory, DEFAULT_LIVE_SETTINGS);
    if (resume && !store.exists) context.log("There is no live stack to resume here, so a new one starts");
    const { stacks, later } = resume && store.exists ? await store.restore(context) : { stacks: [], later: [] };
    let intake: Intake | undefined;
    try {
      store.settings = { ...store.settings, ...settings };
      intake = await Intake.open(store.settings, context);
      const background = new Context(session, reporter, new AbortController().signal);
      const running = new Stacks(stacks, store.settings);
      const live = new LiveSession(session.directory, bits, store, running, intake, background);
      await live.catchUp(later, context);
      return live;
    } catch (error) {
      for (const stack of stacks) disposeStack(stack);
      intake?.[Symbol.dispose]();
      throw error;
    }
  }

  /** Every frame so far, also from before a resume. */
  get entries(): readonly Entry[] {
    return this.store.entries;
  }

  /** Stacks a frame, or logs why not. After a stacked frame, the last line of the log is one that clients wait for. */
  add(path: string, task: Task): Promise<LiveOutcome> {
    const outcome = this.inTurn(() => this.addNow(path, task));
    // The checkpoint comes after the answer, so that no frame waits for its own.
    void this.inTurn(() => (this.store.checkpointDue ? this.checkpoint() : undefined));
    return outcome;
  }

  /** Lets the frames that have arrived finish, writes a checkpoint, and frees the stacks. */
  async stop(task?: Task): Promise<void> {
    await this.stopFeeding?.();
    await this.inTurn(() => this.checkpoint(task));
    const { session } = this.background;
    // The viewer shows the file from now on, so that the memory can be freed.
    const [stack] = this.latest ? await openFrames([this.pathOf(this.latest)], this.background).catch(() => []) : [];
    session.showLive({ running: false, stack, reports: this.reports });
    for (const stack of this.stacks.all) disposeStack(stack);
    this.intake[Symbol.dispose]();
  }

  /** Runs `work` after all that was queued before it, even if some of that failed. */
  private inTurn<T>(work: () => Promise<T> | undefined): Promise<T> {
    const result = this.turn.then(work) as Promise<T>;
    this.turn = result.catch(() => undefined);
    return result;
  }

  private async addNow(path: string, task: Task): Promise<LiveOutcome> {
    const entry: Entry = { path, version: fileVersion(path), time: Date.now() };
    const earlier = this.resumed.get(fileKey(entry));
    if (this.latest && earlier) {
      task.log(`${basename(path)} is in the resumed stack already`);
      announce(this.latest, task);
      return { report: reportOf(earlier), stack: this.summaryOf(this.latest), repeated: true };
    }
    let stack: Stack;
    try {
      stack = await this.stackFrame(entry, task);
    } catch (error) {
      return this.skip(entry, error, task);
    }
    // From here on the frame is in the stack, whatever else fails or is cancelled.
    const report = await this.record(entry, task);
    const summary = this.summaryOf(stack);
    const { stars, fwhm } = present(entry.figures);
    task.log(`${basename(path)}: ${stars} stars, FWHM ${fwhm.toFixed(2)} px, into ${basename(summary.path)}`);
    await warnOnFailure("The frame is in the stack, but the picture was not written", this.publish(stack, task), task);
    this.tellSubscribers(entry, summary);
    announce(stack, task);
    return { report, stack: summary, repeated: false };
  }

  /** Records and logs a frame that `error` kept out of the stack. */
  private async skip(entry: Entry, error: unknown, task: Task): Promise<LiveOutcome> {
    entry.skipped = task.signal.aborted ? "it was cancelled" : errorText(error);
    const report = await this.record(entry, task);
    this.tellSubscribers(entry);
    const headline = error instanceof TooFewStars ? "Not enough stars. " : "";
    task.log(`${headline}Image ${this.store.entries.length} skipped: ${basename(entry.path)}: ${entry.skipped}`);
    return { report, failure: errorKind(error) };
  }

  /** Measures a frame and adds it to its stack, or throws why not. It fills in `entry` as far as the frame gets. */
  private async stackFrame(entry: Entry, task: Task): Promise<Stack> {
    if (!entry.version)
      throw new UserError(`Could not open file: ${entry.path}`, { kind: "not_found", path: entry.path });
    const light = present((await openFrames([entry.path], task))[0]);
    entry.observed = light.header.text("DATE-OBS");
    using candidate = await this.intake.measure(light, task);
    entry.figures = candidate.figures;
    this.latest = await this.stacks.add(candidate, task);
    return this.latest;
  }

  /** Stacks the frames that came after the checkpoint again. The same frames in the same order give the same stack. */
  private async catchUp(later: Entry[], task: Task): Promise<void> {
    for (const [index, entry] of later.entries()) {
      task.progress((100 * index) / later.length);
      // A frame that was never measured changed nothing.
      if (!entry.figures) continue;
      try {
        if (fileVersion(entry.path) !== entry.version) throw new UserError("it has vanished or changed");
        await this.stackFrame(entry, task);
        entry.skipped = undefined;
      } catch (error) {
        task.signal.throwIfAborted();
        if (!entry.skipped) task.log(`Warning: ${entry.path} is no longer in the stack: ${errorText(error)}`);
        entry.skipped ??= errorText(error);
      }
    }
    this.latest ??= this.stacks.all.at(-1);
    for (const stack of this.stacks.all) await this.publish(stack, task);
    for (const entry of this.store.entries) {
      if (!entry.skipped) this.resumed.set(fileKey(entry), entry);
      this.reports.push(reportOf(entry));
    }
    if (this.latest) task.log(`Resumed the live stack with ${this.resumed.size} frame(s)`);
    this.show();
  }

  private pathOf(stack: Stack): string {
    const number = String(this.stacks.all.indexOf(stack) + 1).padStart(5, "0");
    return join(this.folder, `live_stack_${number}${this.background.session.settings.get("core.extension")}`);
  }

  private summaryOf(stack: Stack): LiveStackSummary {
    return { path: this.pathOf(stack), frames: stack.added, exposureSeconds: stack.exposure.seconds };
  }

  /** Writes a stack's picture. Cancelling `task` does not stop that, but the file counts among those that it wrote. */
  private async publish(stack: Stack, task: Task): Promise<void> {
    const reporter = { log: (text: string) => task.log(text), progress: () => undefined };
    const writer = new Context(this.background.session, reporter, new AbortController().signal);
    const path = this.pathOf(stack);
    try {
      await stageFitsFiles([{ frame: pictureOf(stack, this.bits), path }], writer);
      await writer.commit();
      task.outputs.written.add(path);
    } catch (error) {
      throw reworded(error, writer.outputs.failureText(error));
    } finally {
      writer.outputs.discard();
    }
  }

  /** Cancelling `task` does not stop this either. */
  private checkpoint(task: Task = this.background): Promise<void> {
    const written = this.store.checkpoint(this.stacks.all, this.background).then((isNew) => {
      if (isNew) task.outputs.written.add(this.store.checkpointPath);
    });
    return warnOnFailure("The checkpoint was not written", written, task);
  }

  private tellSubscribers(entry: Entry, stack?: LiveStackSummary): void {
    const { stars = null, fwhm = null, roundness = null, background = null, noise = null } = reportOf(entry);
    this.background.session.emit("liveFrame", {
      file: entry.path,
      skipped: entry.skipped ?? null,
      stack: stack?.path ?? null,
      stacked: stack?.frames ?? null,
      stars,
      fwhm,
      roundness,
      background,
      noise,
    });
  }

  /** Puts a frame that has been dealt with into the journal, and into the view that clients see. */
  private async record(entry: Entry, task: Task): Promise<FrameReport> {
    const { journalPath } = this.store;
    const written = this.store.record(entry).then(() => {
      task.outputs.written.add(journalPath);
      // The log names every file. Doing that here keeps the line that clients wait for the last.
      task.log(`Wrote ${journalPath}`);
    });
    await warnOnFailure("The journal was not written", written, task);
    const report = reportOf(entry);
    this.reports.push(report);
    const { session } = this.background;
    // A skipped frame leaves the picture as it is, so viewers need not draw it again.
    if (entry.skipped) session.showLive({ running: true, stack: session.liveView?.stack, reports: this.reports });
    else this.show();
    return report;
  }

  private show(): void {
    const stack = this.latest && pictureOf(this.latest, this.bits);
    this.background.session.showLive({ running: true, stack, reports: this.reports });
  }
}

/** Tells one state of a file from every other file, and from its own other states. */
function fileKey({ version, path }: Entry): string {
  return `${version} ${path}`;
}

/** For work whose failure must not end the night. */
function warnOnFailure(what: string, work: Promise<void>, logger: Logger): Promise<void> {
  return work.catch((error: unknown) => logger.log(`Warning: ${what}: ${errorText(error)}`));
}

function reportOf({ path, time, skipped, figures }: Entry): FrameReport {
  // Without stars there is nothing that the other figures were measured on.
  const measured = figures?.stars === 0 ? { stars: 0, noise: figures.noise } : figures;
  return { file: basename(path), time, skipped, ...measured };
}

/** Logs the line that clients wait for after a stacked frame. */
function announce({ added }: Stack, logger: Logger): void {
  logger.log(added === 1 ? "Waiting for second image" : `Stacked image ${added}`);
}
