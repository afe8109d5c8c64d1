import { randomBytes } from "node:crypto";
import type { Result } from "../../../protocol/results.js";
import { FITS_EXTENSION, openFrames } from "../../io/images/open.js";
import type { Frame } from "../../model/frame.js";
import type { LiveView } from "../../model/live-view.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import type { Activity, CommandFailure, Ending, Night, State } from "./messages.js";
import { quietTask } from "./quiet-task.js";
import { Subjects, type Subject } from "./subjects.js";
import { Watchers } from "./watchers.js";

const REPORTS_PER_ANSWER = 2000;
const LONGEST_LINE = 300;
const LONGEST_REASON = 1000;
const MAX_WRITING_NAMES = 10;

/**
 * Follows the session for the page. Nothing is pushed: each browser asks for what is newer than its cursor, so one
 * that falls behind costs nothing and skips to the present.
 */
export class Feed implements Reporter {
  readonly watchers = new Watchers();
  /** Tells this process's cursors and versions from those of the one before it on the same port. */
  private readonly run = randomBytes(4).toString("hex");
  private readonly subjects = new Subjects(this.run);
  private readonly waiting = new Set<() => void>();
  private revision = 0;
  /** Counts the lists of reports. A new session has a new list, and so has one whose earlier reports have changed. */
  private reportList = 0;
  private activity: Activity = {};
  private image: Frame | undefined;
  private live: LiveView | undefined;
  private imageIsNewer = false;
  /** When the live session began to wait for frames, by `performance.now`. */
  private readyMs = 0;
  private failure: CommandFailure | undefined;
  /** How the process would have ended with the last command. */
  private outcome: Ending = "finished";
  private hasEnded = false;
  /** The last image that a command wrote as its result. */
  private resultPath: string | undefined;

  constructor(private readonly session: Session) {
    session.on("change", () => this.follow());
    session.beforeClose = () => this.end();
  }

  /** Without an id, a running live stack. A stopped one stays until an image is loaded. */
  subject(id?: string): Subject | undefined {
    const { live, image } = this;
    const all = this.subjects.list(live, image);
    if (id !== undefined) return all.find(({ shown }) => shown.id === id);
    const stack = live?.running || !this.imageIsNewer ? live?.stack : undefined;
    return all.find(({ frame }) => frame === (stack ?? image));
  }

  log(text: string): void {
    this.update({ lastLine: text.slice(0, LONGEST_LINE) });
  }

  progress(percent: number): void {
    this.update({ percent });
  }

  running(command: string | undefined): void {
    this.update({ command, percent: undefined });
  }

  ended(result: Result): void {
    const { command, error } = result;
    this.resultPath = imageOf(result) ?? this.resultPath;
    this.outcome = !error ? "finished" : error.code === "cancelled" ? "cancelled" : "failed";
    if (error && this.outcome === "failed") {
      this.failure = { command, reason: error.message.slice(0, LONGEST_REASON), time: Date.now() };
    } else if (!error && command === this.failure?.command) this.failure = undefined;
    this.update();
  }

  /** The state, as soon as it differs from the one that gave `cursor`, or else after `waitMs`. */
  async after(cursor: string, waitMs: number, signal: AbortSignal): Promise<State> {
    if (cursor === this.cursor(this.live?.reports.length ?? 0)) await this.change(waitMs, signal);
    const { run, live, activity, failure } = this;
    const [, knownRun, list, known] = /^(\w+)-(\d+)-(\d+)-/.exec(cursor) ?? [];
    const all = live?.reports ?? [];
    const firstReport = knownRun === run && Number(list) === this.reportList ? Math.min(Number(known), all.length) : 0;
    const reports = all.slice(firstReport, firstReport + REPORTS_PER_ANSWER);
    return {
      cursor: this.cursor(firstReport + reports.length),
      run,
      live: live ? (live.running ? "running" : "stopped") : "none",
      night: live && this.nightOf(live),
      shown: this.subject()?.shown,
      subjects: this.subjects.list(live, this.image).map(({ shown }) => shown),
      activity,
      failure,
      ending: this.hasEnded ? this.outcome : undefined,
      firstReport,
      reports,
    };
  }

  private nightOf({ phase, watched, missingFolder, unwritten, writing, lastFrameMs = 0 }: LiveView): Night {
    const quietMs = performance.now() - Math.max(lastFrameMs, this.readyMs);
    const quietSeconds = phase === "live" ? Math.floor(quietMs / 1000) : undefined;
    return { phase, watched, missingFolder, unwritten, writing: writing.slice(0, MAX_WRITING_NAMES), quietSeconds };
  }

  /** Tells the open pages how the process ends. Scripts often close their result, so it is opened again for them. */
  private async end(): Promise<void> {
    if (this.watchers.isEmpty || this.hasEnded) return;
    if (!this.subject() && this.resultPath && this.outcome === "finished") {
      [this.image] = await openFrames([this.resultPath], quietTask(this.session)).catch(() => []);
    }
    if (this.live?.unwritten) this.outcome = "failed";
    this.hasEnded = true;
    this.update();
    await this.watchers.lastLook();
  }

  private cursor(reports: number): string {
    return [this.run, this.reportList, reports, this.revision].join("-");
  }

  private change(waitMs: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, waitMs);
      this.waiting.add(wake);
      signal.addEventListener("abort", wake);
    });
  }

  private update(activity: Activity = {}): void {
    this.activity = { ...this.activity, ...activity };
    this.revision++;
    this.waiting.forEach((wake) => wake());
  }

  private follow(): void {
    if (this.hasEnded) return;
    const { image, liveView: live } = this.session;
    if (image !== this.image) this.imageIsNewer = image !== undefined;
    else if (live !== this.live) this.imageIsNewer = false;
    if (live?.reports !== this.live?.reports) this.reportList++;
    if (live?.phase !== this.live?.phase) this.readyMs = performance.now();
    this.image = image;
    this.live = live;
    this.update();
  }
}

/** The first stack of `autostack`, or the one FITS file that another command wrote. */
function imageOf({ command, data, files }: Result): string | undefined {
  if (command === "autostack") {
    const { stacks = [] } = data as { stacks?: { file: string | null }[] };
    return stacks.flatMap(({ file }) => file ?? [])[0];
  }
  const images = files.filter((path) => FITS_EXTENSION.test(path));
  return images.length === 1 ? images[0] : undefined;
}
