// What the server tells the page.
import type { FrameReport } from "../../model/live-view.js";

export type { FrameReport };

export interface Shown {
  /** Changes whenever the pixels do. */
  version: string;
  kind: "stack" | "image";
  name: string;
  width: number;
  height: number;
  channels: number;
  object?: string;
  filter?: string;
  frames?: number;
  /** In seconds. */
  exposure?: number;
}

export interface Activity {
  /** The command that is running. */
  command?: string;
  percent?: number;
  lastLine?: string;
}

export interface State {
  /** Sent back with the next request, which is answered once there is something newer. */
  cursor: string;
  live: "none" | "running" | "stopped";
  shown?: Shown;
  activity: Activity;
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
