// Live stacking: frames arrive one at a time, and each is added to a running stack within moments.
// `Watch` finds them, `Admission` takes each through `Intake` into `Stacks`, and `Pictures` and `Colours` write the
// results. The `Journal` and the `Checkpoints` let a session be resumed after a crash.
import { existsSync } from "node:fs";
import { errorText } from "../../base/errors.js";
import { openFrames } from "../../io/images/open.js";
import type { Bits } from "../../model/frame.js";
import type { LiveOutcome, LivePhase, LiveView } from "../../model/live-view.js";
import { Context } from "../../runtime/context.js";
import type { Task } from "../../runtime/task.js";
import { Admission, type Offer } from "./admission.js";
import { Colours } from "./colours.js";
import type { Entry } from "./entry.js";
import { OutputFolder } from "./folder.js";
import { Intake } from "./intake.js";
import { Journal } from "./journal.js";
import { DEFAULT_LIVE_SETTINGS, type LiveSettings } from "./options.js";
import { Pictures } from "./pictures.js";
import { Resumption } from "./resume.js";
import { freePixels, type Stack } from "./stack.js";
import { Stacks } from "./stacks.js";
import { Reports, type WatchState } from "./view.js";

// A checkpoint is several times the size of a frame, so it is written only after this many frames or this long.
// A resumed session stacks the frames since the last one again.
const CHECKPOINT_FRAMES = 100;
const CHECKPOINT_MS = 10 * 60_000;
/** A stack that has had no frame for this long is probably finished, and gives its memory back at a checkpoint. */
const IDLE_MS = 60 * 60_000;
/** The colour compositions wait for a pause this long, so that a backlog of frames does not write them each time. */
const PAUSE_MS = 500;

/** How a session is to start. */
export interface LiveStart {
  /** The settings that the user gave. The others are the defaults or, on resuming, the stored ones. */
  settings: Partial<LiveSettings>;
  /** The depth of the pictures that are written. */
  bits: Bits;
  /** Whether to go on with the session that was last in this folder. */
  resume: boolean;
  /** The folder that will be watched, if one will. */
  watched: string | undefined;
}

/** A night's live stacking. Frames come from the queue and from a watched folder, and take turns. */
export class LiveSession {
  private readonly stacks: Stacks;
  private readonly pictures: Pictures;
  private readonly colours: Colours;
  private readonly reports: Reports;
  private readonly admission: Admission;
  private stage: "resuming" | "running" | "stopped" = "running";
  private watch: WatchState | undefined;
  /** Settles when all work that has been queued so far is done. */
  private turn: Promise<unknown> = Promise.resolve();
  /** How many entries there were at the last checkpoint, and when that was. */
  private checkpointed = { entries: 0, timeMs: performance.now() };
  private pause: NodeJS.Timeout | undefined;
  /** Ends whatever else feeds the session. */
  stopFeeding: (() => Promise<void>) | undefined;

  private constructor(
    { bits, watched }: LiveStart,
    private readonly folder: OutputFolder,
    private readonly journal: Journal,
    private readonly intake: Intake,
    private readonly starter: Pick<Context, "session" | "reporter">,
  ) {
    const format = { bits, extension: starter.session.settings.get("core.extension") };
    const stacks = new Stacks(folder, journal, intake);
    const pictures = new Pictures(stacks, folder, journal, format, () => this.newContext());
    this.stacks = stacks;
    this.pictures = pictures;
    this.colours = new Colours(stacks, pictures);
    this.reports = new Reports(journal.entries, stacks, pictures);
    this.admission = new Admission({ folder, journal, intake, stacks, pictures }, (entry, picture) => {
      this.reports.noteArrival(entry, picture);
      this.show();
      starter.session.emit("liveFrame", this.reports.noticeOf(entry));
    });
    if (watched) this.watch = { folder: watched, isMissing: false, writing: [] };
  }

  /** Opens the masters and, on resuming, restores the stacks. It works in the current folder. */
  static async start(start: LiveStart, context: Context): Promise<LiveSession> {
    const folder = await OutputFolder.open(context.directory, context);
    let live: LiveSession | undefined;
    try {
      const resumes = start.resume && existsSync(folder.journalPath);
      if (start.resume && !resumes) context.log("There is no live stack to resume here, so a new one starts");
      const defaults = { ...DEFAULT_LIVE_SETTINGS, split: start.watched !== undefined };
      const journal = resumes ? Journal.read(folder.journalPath) : Journal.create(folder.journalPath, defaults);
      journal.revise({ settings: { ...journal.heading.settings, ...start.settings } });
      const intake = await Intake.open(journal, folder, context);
      live = new LiveSession(start, folder, journal, intake, context);
      if (resumes) await live.resume(context);
      live.show();
      return live;
    } catch (error) {
      live?.release();
      folder[Symbol.dispose]();
      throw error;
    }
  }

  /** Every frame so far, also from before a resume. */
  get entries(): readonly Entry[] {
    return this.journal.entries;
  }

  /** For work that no command is waiting for, and that nobody can cancel. */
  newContext(): Context {
    const reporter = { log: (text: string) => this.starter.reporter.log(text), progress: () => undefined };
    return new Context(this.starter.session, reporter, new AbortController().signal);
  }

  /** Stacks a frame, or logs why not. After a stacked frame, the last line of the log is one that clients wait for. */
  add(offer: Offer, task: Task): Promise<LiveOutcome> {
    const outcome = this.inTurn(() => this.admission.add(offer, task));
    // The checkpoint comes after the answer, so that no frame waits for its own.
    void this.inTurn(() => this.afterFrame());
    return outcome;
  }

  /** Takes the news of the watched folder. It is called at every poll, and the view changes only with the news. */
  noteWatch(watch: WatchState): void {
    const { phase, writing } = this.starter.session.liveView ?? {};
    this.watch = watch;
    if (phase !== this.phase || writing?.join("/") !== watch.writing.join("/")) this.show();
  }

  /** Lets the frames that have arrived finish, puts the results on the disk, and frees the stacks. */
  async stop(task: Task = this.newContext()): Promise<void> {
    await this.stopFeeding?.();
    await this.turn;
    clearTimeout(this.pause);
    try {
      await this.inTurn(() => this.writeResults(task));
    } finally {
      // The viewer shows the files from now on.
      this.stacks.all.forEach(freePixels);
      await this.pictures.openResting();
      this.release();
    }
  }

  private release(): void {
    this.stage = "stopped";
    this.stacks.all.forEach(freePixels);
    this.show();
    for (const owned of [this.stacks, this.intake, this.folder]) owned[Symbol.dispose]();
  }

  /** Runs `work` after all that was queued before it, even if some of that failed. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => undefined);
    return result;
  }

  private async resume(task: Task): Promise<void> {
    const { folder, stacks, pictures } = this;
    this.stage = "resuming";
    // Until the stacks are back, the page shows the first picture that the session left.
    const [stack] = await openFrames([pictures.firstPath], task).catch(() => []);
    this.starter.session.showLive({ ...this.outline(), stack, stacks: [], colours: [], reports: [] });
    const resumption = new Resumption(this.journal, stacks, this.intake, task);
    await resumption.run();
    // A picture may have frames that could not be stacked again, or be left from a session before.
    const own = resumption.hasLostFrames ? [] : stacks.all.flatMap((stack) => this.colours.pathsOf(stack));
    folder.setAside((path) => !/\.(journal|state)$/i.test(path) && !own.includes(path), task);
    await pictures.update(task);
    await this.colours.update(task);
    await this.admission.resume(task);
    this.stage = "running";
    const frames = stacks.all.reduce((sum, { added }) => sum + added, 0);
    if (frames > 0) task.log(`Resumed the live stack with ${frames} frame(s)`);
  }

  private async afterFrame(): Promise<void> {
    clearTimeout(this.pause);
    const compose = (): Promise<void> => this.colours.update(this.newContext()).then(() => this.show());
    if (this.colours.isStale) this.pause = setTimeout(() => void this.inTurn(compose), PAUSE_MS);
    const { entries, timeMs } = this.checkpointed;
    if (this.entries.length - entries < CHECKPOINT_FRAMES && performance.now() - timeMs < CHECKPOINT_MS) return;
    // This counts even if the write fails, so that a full disk does not cost every frame another try.
    this.checkpointed = { entries: this.entries.length, timeMs: performance.now() };
    const isIdle = (stack: Stack): boolean => stack.saved === stack.added && performance.now() - stack.usedMs > IDLE_MS;
    await this.checkpoint(this.newContext());
    this.stacks.all.filter(isIdle).forEach(freePixels);
    await this.pictures.openResting();
    this.show();
  }

  /** Cancelling `task` does not stop this. Gives the files that it wrote. */
  private async checkpoint(task: Task): Promise<string[]> {
    const paths: string[] = [];
    for (const stack of this.stacks.all) {
      try {
        const path = await this.stacks.checkpoints.save(stack, this.newContext());
        if (path) paths.push(path);
      } catch (error) {
        task.log(`Warning: The checkpoint was not written: ${errorText(error)}`);
      }
    }
    for (const path of paths) task.outputs.written.add(path);
    return paths;
  }

  /** The pictures come before the checkpoints, in case the disk has room for only some. */
  private async writeResults(task: Task): Promise<void> {
    if (this.stacks.all.length === 0) return;
    await this.pictures.update(task);
    await this.colours.update(task);
    const others = [...(await this.checkpoint(task)), ...this.colours.views.map(({ path }) => path)];
    await this.pictures.sync(others).catch((error: unknown) => {
      this.pictures.failure = errorText(error);
      task.log(`Warning: The live stack may not be on the disk: ${errorText(error)}`);
    });
  }

  private get missingFolder(): string | undefined {
    if (!this.folder.exists) return this.folder.path;
    return this.watch?.isMissing ? this.watch.folder : undefined;
  }

  private get phase(): LivePhase {
    if (this.stage !== "running") return this.stage;
    if (this.missingFolder) return "missing";
    return this.entries.length > 0 ? "live" : "waiting";
  }

  private outline(): Pick<LiveView, "running" | "phase" | "folder" | "watched" | "missingFolder" | "writing"> {
    const { phase, missingFolder, watch } = this;
    const running = phase !== "stopped";
    const writing = (running && watch?.writing) || [];
    return { running, phase, folder: this.folder.path, watched: watch?.folder, missingFolder, writing };
  }

  private show(): void {
    this.starter.session.showLive({ ...this.outline(), ...this.reports.view(), colours: this.colours.views });
  }
}
