// What `state` and `subscribe` tell of the daemon.
import type { Failure } from "./results.js";

/** A command in a queue, or running. */
export interface QueuedCommand {
  /** Its tag. */
  id: string | null;
  command: string;
  /** The connection that sent it. The pipes are 0. */
  client: number;
}

export interface Job extends QueuedCommand {
  /** The shared session is 0. */
  session: number;
}

export interface RunningJob extends Job {
  percent: number | null;
  seconds: number;
}

export interface LiveState {
  running: boolean;
  /** Counts of frames, over all stacks of the live session. */
  stacked: number;
  skipped: number;
}

export interface SessionState {
  id: number;
  directory: string;
  /** The name of the loaded image. */
  image: string | null;
  /** How many commands wait. `queue` has the first hundred. */
  waiting: number;
  queue: QueuedCommand[];
  /** The running live session, or the last one. */
  live: LiveState | null;
}

export interface DaemonState {
  /** Differs each time that a daemon starts. */
  run: string;
  version: string;
  /** The connection that asked, and its session. */
  client: number;
  session: number;
  /** How many clients are on the socket. */
  connections: number;
  jobs: RunningJob[];
  sessions: SessionState[];
}

/** What became of a frame that was offered to a live stack. */
export interface LiveFrame {
  file: string;
  /** Why it is not in the stack. */
  skipped: string | null;
  /** The file of the stack that took it, which has been written by now, and the frames in that. */
  stack: string | null;
  stacked: number | null;
  stars: number | null;
  /** In pixels. */
  fwhm: number | null;
  roundness: number | null;
  /** In 16-bit units, as is the noise. */
  background: number | null;
  noise: number | null;
}

/** What an `event:` line holds. */
export type Notice =
  | ({ type: "started" } & Job)
  | ({ type: "progress"; percent: number } & Job)
  | ({ type: "finished"; ok: boolean; error?: Failure; seconds: number } & Job)
  | ({ type: "frame"; session: number } & LiveFrame);
