import { randomBytes } from "node:crypto";
import type { Frame } from "../../model/frame.js";
import type { LiveView } from "../../model/live-view.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import type { Activity, Shown, State } from "./messages.js";

const REPORTS_PER_ANSWER = 2000;
const LONGEST_LINE = 300;
/** A request is answered after this long even without news, so that a dead connection shows. */
const LONGEST_WAIT_MS = 20_000;

/**
 * Follows the session for the page. Nothing is pushed: each browser asks for what is newer than its cursor, so one
 * that falls behind costs nothing and skips to the present.
 */
export class Feed implements Reporter {
  /** Tells this process's cursors and versions from those of the one before it on the same port. */
  private readonly run = randomBytes(4).toString("hex");
  private readonly waiting = new Set<() => void>();
  private revision = 0;
  /** Counts the live sessions, each with reports of its own. */
  private night = 0;
  private activity: Activity = {};
  private image: Frame | undefined;
  private live: LiveView | undefined;
  private current: { frame: Frame; shown: Shown } | undefined;

  constructor(private readonly session: Session) {
    session.on("change", () => this.follow());
  }

  get subject(): { frame: Frame; shown: Shown } | undefined {
    return this.current;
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

  /** The state, as soon as it differs from the one that gave `cursor`. */
  async after(cursor: string, signal: AbortSignal): Promise<State> {
    if (cursor === this.cursor(this.live?.reports.length ?? 0)) await this.change(signal);
    const [, run, night, known] = /^(\w+)-(\d+)-(\d+)-/.exec(cursor) ?? [];
    const all = this.live?.reports ?? [];
    const firstReport = run === this.run && Number(night) === this.night ? Math.min(Number(known), all.length) : 0;
    const reports = all.slice(firstReport, firstReport + REPORTS_PER_ANSWER);
    return {
      cursor: this.cursor(firstReport + reports.length),
      live: this.live ? (this.live.running ? "running" : "stopped") : "none",
      shown: this.current?.shown,
      activity: this.activity,
      firstReport,
      reports,
    };
  }

  private cursor(reports: number): string {
    return [this.run, this.night, reports, this.revision].join("-");
  }

  private change(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, LONGEST_WAIT_MS);
      this.waiting.add(wake);
      signal.addEventListener("abort", wake);
    });
  }

  private update(activity: Activity = {}): void {
    this.activity = { ...this.activity, ...activity };
    this.revision++;
    this.waiting.forEach((wake) => wake());
  }

  /** A running live stack is always shown. A stopped one stays until an image is loaded. */
  private follow(): void {
    const { image, liveView: live } = this.session;
    const imageIsNewer = image !== this.image || (this.current?.shown.kind === "image" && live === this.live);
    const stack = live?.running || !(image && imageIsNewer) ? live?.stack : undefined;
    const frame = stack ?? image;
    if (frame !== this.current?.frame) {
      this.current = frame && { frame, shown: describe(frame, stack ? "stack" : "image", this.cursor(0)) };
    }
    if (live?.reports !== this.live?.reports) this.night++;
    [this.image, this.live] = [image, live];
    this.update();
  }
}

function describe({ name, width, height, channels, header }: Frame, kind: Shown["kind"], version: string): Shown {
  return {
    version,
    kind,
    name,
    width,
    height,
    channels,
    object: header.text("OBJECT"),
    filter: header.text("FILTER"),
    frames: header.number("STACKCNT"),
    exposure: header.number("LIVETIME") ?? header.number("EXPTIME"),
  };
}
