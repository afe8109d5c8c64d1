import { basename, join } from "node:path";
import { errorText, present, reworded, UserError } from "../../base/errors.js";
import { openFrames } from "../../io/images/open.js";
import { stageFitsFiles } from "../../io/images/save.js";
import type { Bits } from "../../model/frame.js";
import type { FrameReport } from "../../model/live-view.js";
import { Context } from "../../runtime/context.js";
import { fileVersion } from "../../runtime/files/identity.js";
import { TooFewStars } from "./gates.js";
import { Intake } from "./intake.js";
import type { Entry } from "./journal.js";
import { DEFAULT_LIVE_SETTINGS, type LiveSettings } from "./options.js";
import { disposeStack, pictureOf, Stacks, type Stack } from "./stacks.js";
import { LiveStore } from "./store.js";

/** Clients wait for this line after a frame that was not stacked. */
export const FRAME_FAILED = "Sequence processing partially succeeded, with 1 images that failed.";

export interface LiveStart {
  /** Those that the user gave. The others are the defaults or, on resuming, the stored ones. */
  settings: Partial<LiveSettings>;
  bits: Bits;
  resume: boolean;
}

/** A night's live stacking. Frames come from the queue and from a watched folder, and take turns. */
export class LiveSession {
  private readonly reports: FrameReport[] = [];
  /** The frames that were in the stack when it was resumed: a client that starts over sends them again. */
  private readonly resumed = new Set<string>();
  private turn: Promise<unknown> = Promise.resolve();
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
      const live = new LiveSession(
        session.directory,
        bits,
        store,
        new Stacks(stacks, store.settings),
        intake,
        background,
      );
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

  /** Stacks a frame or says why not, and ends with a line that clients wait for unless it gives false. */
  add(path: string, context: Context): Promise<boolean> {
    const outcome = this.inTurn(() => this.addNow(path, context));
    void this.inTurn(() => (this.store.checkpointDue ? this.checkpoint() : undefined));
    return outcome;
  }

  async stop(): Promise<void> {
    await this.stopFeeding?.();
    await this.inTurn(() => this.checkpoint());
    const { session } = this.background;
    // Onlookers go on with the file, so that the memory can go.
    const [stack] = this.latest ? await openFrames([this.pathOf(this.latest)], this.background).catch(() => []) : [];
    session.showLive({ running: false, stack, reports: this.reports });
    for (const stack of this.stacks.all) disposeStack(stack);
    this.intake[Symbol.dispose]();
  }

  private inTurn<T>(work: () => Promise<T> | undefined): Promise<T> {
    const result = this.turn.then(work) as Promise<T>;
    this.turn = result.catch(() => undefined);
    return result;
  }

  private async addNow(path: string, context: Context): Promise<boolean> {
    const entry: Entry = { path, version: fileVersion(path), time: Date.now() };
    if (this.latest && this.resumed.has(`${entry.version} ${path}`)) {
      context.log(`${basename(path)} is in the resumed stack already`);
      announce(this.latest, context);
      return true;
    }
    let prefix = "";
    const stack = await this.stack(entry, context).catch((error: unknown) => {
      if (error instanceof TooFewStars) prefix = "Not enough stars. ";
      entry.skipped = context.signal.aborted ? "it was cancelled" : errorText(error);
    });
    // From here on the frame is in the stack or out of it, whatever else fails or is cancelled.
    await this.warnOnFailure("The journal was not written", this.store.record(entry));
    this.report(entry);
    if (!stack) {
      const number = this.store.entries.length;
      context.log(`${prefix}Image ${number} skipped: ${basename(path)}: ${entry.skipped}`);
      return false;
    }
    const { stars, fwhm } = present(entry.figures);
    context.log(`${basename(path)}: ${stars} stars, FWHM ${fwhm.toFixed(2)} px, into ${basename(this.pathOf(stack))}`);
    await this.warnOnFailure("The frame is in the stack, but the picture was not written", this.publish(stack));
    announce(stack, context);
    return true;
  }

  /** Fills in the entry as far as the frame gets. */
  private async stack(entry: Entry, context: Context): Promise<Stack> {
    if (!entry.version)
      throw new UserError(`Could not open file: ${entry.path}`, { kind: "not_found", path: entry.path });
    const light = present((await openFrames([entry.path], context))[0]);
    entry.observed = light.header.text("DATE-OBS");
    using candidate = await this.intake.measure(light, context);
    entry.figures = candidate.figures;
    this.latest = await this.stacks.add(candidate, context);
    return this.latest;
  }

  /** Stacks the frames that came after the checkpoint again. The same frames in the same order give the same stack. */
  private async catchUp(later: Entry[], context: Context): Promise<void> {
    for (const [index, entry] of later.entries()) {
      context.reporter.progress((100 * index) / later.length);
      // A frame that was never measured changed nothing.
      if (!entry.figures) continue;
      try {
        if (fileVersion(entry.path) !== entry.version) throw new UserError("it has vanished or changed");
        await this.stack(entry, context);
        entry.skipped = undefined;
      } catch (error) {
        context.signal.throwIfAborted();
        if (!entry.skipped) context.log(`Warning: ${entry.path} is no longer in the stack: ${errorText(error)}`);
        entry.skipped ??= errorText(error);
      }
    }
    this.latest ??= this.stacks.all.at(-1);
    for (const stack of this.stacks.all) await this.publish(stack);
    for (const entry of this.store.entries) {
      if (!entry.skipped) this.resumed.add(`${entry.version} ${entry.path}`);
      this.reports.push(reportOf(entry));
    }
    if (this.latest) context.log(`Resumed the live stack with ${this.resumed.size} frame(s)`);
    this.show();
  }

  private pathOf(stack: Stack): string {
    const number = String(this.stacks.all.indexOf(stack) + 1).padStart(5, "0");
    return join(this.folder, `live_stack_${number}${this.background.session.settings.get("core.extension")}`);
  }

  private async publish(stack: Stack): Promise<void> {
    const { background } = this;
    try {
      await stageFitsFiles([{ frame: pictureOf(stack, this.bits), path: this.pathOf(stack) }], background);
      await background.commit();
    } catch (error) {
      throw reworded(error, background.outputs.failureText(error));
    } finally {
      background.outputs.discard();
    }
  }

  private checkpoint(): Promise<void> {
    return this.warnOnFailure(
      "The checkpoint was not written",
      this.store.checkpoint(this.stacks.all, this.background),
    );
  }

  private warnOnFailure(what: string, work: Promise<void>): Promise<void> {
    return work.catch((error: unknown) => this.background.log(`Warning: ${what}: ${errorText(error)}`));
  }

  private report(entry: Entry): void {
    this.reports.push(reportOf(entry));
    const { session } = this.background;
    // The same picture need not be drawn again.
    if (entry.skipped) session.showLive({ running: true, stack: session.liveView?.stack, reports: this.reports });
    else this.show();
  }

  private show(): void {
    const stack = this.latest && pictureOf(this.latest, this.bits);
    this.background.session.showLive({ running: true, stack, reports: this.reports });
  }
}

function reportOf({ path, time, skipped, figures }: Entry): FrameReport {
  // Without stars there is nothing that the other figures were measured on.
  const measured = figures?.stars === 0 ? { stars: 0, noise: figures.noise } : figures;
  return { file: basename(path), time, skipped, ...measured };
}

function announce({ added }: Stack, context: Context): void {
  context.log(added === 1 ? "Waiting for second image" : `Stacked image ${added}`);
}
