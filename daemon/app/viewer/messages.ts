// What the server tells the page.
import type { FrameReport, LivePhase } from "../../model/live-view.js";

export type { FrameReport };

/** A picture that the page can show. */
export interface Shown {
  /** The `subject` by which the routes know it. It stays the same while a stack grows. */
  id: string;
  /** Changes whenever the pixels do. */
  version: string;
  /** A `colour` is composed of a target's stacks, and the `frame` is the newest single one. */
  kind: "stack" | "colour" | "frame" | "image";
  name: string;
  width: number;
  height: number;
  channels: number;
  object?: string;
  /** A composition has its palette here. */
  filter?: string;
  frames?: number;
  /** In seconds. */
  exposure?: number;
  /** The live stacks whose frames belong to it, as `FrameReport.stack` names them. */
  stacks: number[];
  /** Whether its first stored row is drawn on top, because the sky would otherwise be mirrored. */
  flipped: boolean;
  /** A name to save it under, without an extension. */
  saveAs: string;
  /** Whether `/fits` serves it. */
  hasFits: boolean;
}

export interface Activity {
  /** The command that is running. */
  command?: string;
  percent?: number;
  lastLine?: string;
}

export interface CommandFailure {
  command: string;
  reason: string;
  /** In milliseconds since 1970. */
  time: number;
}

/** How a live session is doing. The fields are those of `LiveView`. */
export interface Night {
  phase: LivePhase;
  watched?: string;
  missingFolder?: string;
  unwritten?: string;
  writing: string[];
  /** The time since the last frame came. */
  quietSeconds?: number;
}

/** How the process has ended. */
export type Ending = "finished" | "failed" | "cancelled";

export interface State {
  /** Sent back with the next request, which is answered once there is something newer. */
  cursor: string;
  /** Tells this process from the one before it on the same port. */
  run: string;
  live: "none" | "running" | "stopped";
  night?: Night;
  /** What the routes give if no subject is named. */
  shown?: Shown;
  subjects: Shown[];
  activity: Activity;
  /** The last one, until that command succeeds. */
  failure?: CommandFailure;
  ending?: Ending;
  /** The position of the first of `reports`. The page drops what it has from there on. */
  firstReport: number;
  reports: FrameReport[];
}

export interface Histogram {
  /** For each channel, in equal bins from black to white as shown. */
  counts: number[][];
  /** Before the stretch, in 16-bit units. */
  medians: number[];
}
