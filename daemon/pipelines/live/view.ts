// Builds the view of a live session that the page and other clients follow.
import type { LiveFrame } from "../../../protocol/state.js";
import type { Frame } from "../../model/frame.js";
import type { FrameReport, LiveStackView, LiveView } from "../../model/live-view.js";
import { reportOf, type Entry } from "./entry.js";
import type { Pictures } from "./pictures.js";
import type { Stacks } from "./stacks.js";

/** What the watch of a folder adds to the view. */
export interface WatchState {
  folder: string;
  /** It was there, and is no longer. */
  isMissing: boolean;
  writing: string[];
}

/** The part of the view that is about frames and stacks. */
type FramesView = Pick<LiveView, "stacks" | "latest" | "stack" | "newest" | "lastFrameMs" | "reports" | "unwritten">;

/** Keeps a report of each frame, so that a new view costs the same however long the night is. */
export class Reports {
  private all: FrameReport[] = [];
  private byStack = new Map<number, FrameReport[]>();
  private entriesSeen = 0;
  private revisions = 0;
  private newest: LiveView["newest"];
  private lastFrameMs: number | undefined;

  constructor(
    private readonly entries: readonly Entry[],
    private readonly stacks: Stacks,
    private readonly pictures: Pictures,
  ) {}

  /** Notes a frame that has just come. `picture` is missing if it could not be read. */
  noteArrival(entry: Entry, picture: Frame | undefined): void {
    this.lastFrameMs = performance.now();
    if (picture) this.newest = { picture, report: reportOf(entry) };
  }

  /** What subscribers are told of a frame. */
  noticeOf(entry: Entry): LiveFrame {
    const {
      skipped = null,
      stars = null,
      fwhm = null,
      roundness = null,
      background = null,
      noise = null,
    } = reportOf(entry);
    const stack = skipped ? undefined : this.stacks.find(entry.stack);
    const place = { stack: stack ? this.pictures.pathOf(stack) : null, stacked: stack?.added ?? null };
    return { file: entry.path, skipped, ...place, stars, fwhm, roundness, background, noise };
  }

  view(): FramesView {
    const { pictures, newest, lastFrameMs } = this;
    this.catchUp();
    const stacks = this.stacks.all.map((stack): LiveStackView => ({
      id: stack.id,
      grid: stack.grid,
      target: stack.target,
      filter: stack.filter,
      path: pictures.pathOf(stack),
      frames: stack.added,
      exposureSeconds: stack.exposure.seconds,
      picture: pictures.frameOf(stack),
      reports: this.reportsOf(stack.id),
    }));
    const latest = this.stacks.latest?.id;
    const stack = stacks.find(({ id }) => id === latest)?.picture;
    return { stacks, latest, stack, newest, lastFrameMs, reports: this.all, unwritten: pictures.failure };
  }

  private catchUp(): void {
    if (this.revisions !== this.stacks.revisions) {
      this.revisions = this.stacks.revisions;
      this.all = [];
      this.byStack = new Map();
      this.entriesSeen = 0;
    }
    for (const entry of this.entries.slice(this.entriesSeen).filter(({ calibrates }) => !calibrates)) {
      const report = reportOf(entry);
      this.all.push(report);
      if (entry.stack) this.reportsOf(entry.stack).push(report);
    }
    this.entriesSeen = this.entries.length;
  }

  private reportsOf(id: number): FrameReport[] {
    const reports = this.byStack.get(id) ?? [];
    this.byStack.set(id, reports);
    return reports;
  }
}
