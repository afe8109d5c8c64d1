import type { ErrorKind } from "../base/errors.js";
import type { Frame } from "./frame.js";

/** What became of one frame. Figures are missing where it did not get far enough to be measured. */
export interface FrameReport {
  /** Its file's own name. */
  file: string;
  /** When it was taken in, in milliseconds since 1970. */
  time: number;
  /** Why it was skipped. A frame in the stack has none. */
  skipped?: string;
  stars?: number;
  /** In pixels. */
  fwhm?: number;
  roundness?: number;
  /** In 16-bit units, as is the noise. */
  background?: number;
  noise?: number;
}

/** The live session as the viewer and other clients see it. A change makes a new one. */
export interface LiveView {
  running: boolean;
  /** The stack that last grew, from the first frame on. Its header has STACKCNT and LIVETIME. */
  stack?: Frame;
  /** Oldest first. Reports are only ever added, so a session's views share this array. */
  reports: readonly FrameReport[];
}

/** A live stack just after a frame has gone into it. */
export interface LiveStackSummary {
  /** The file that its picture is written to. */
  path: string;
  frames: number;
  /** It is 0 if the frames do not state theirs. */
  exposureSeconds: number;
}

/** What became of a frame that was offered to a live session. `repeated` says that it was stacked before a resume. */
export type LiveOutcome =
  { report: FrameReport; stack: LiveStackSummary; repeated: boolean } | { report: FrameReport; failure: ErrorKind };
