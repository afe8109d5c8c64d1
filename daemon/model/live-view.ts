// A live session as the viewer and other clients see it.
import type { ErrorKind } from "../base/errors.js";
import type { Frame } from "./frame.js";

/** What became of one frame. Figures are missing where it did not get far enough to be measured. */
export interface FrameReport {
  /** Its file's own name, in full. */
  file: string;
  /** When it was taken in, in milliseconds since 1970. */
  time: number;
  /** Its DATE-OBS. */
  observed?: string;
  exposureSeconds?: number;
  /** The `id` of the stack that it is in, or was meant for. */
  stack?: number;
  /** Why it is in no stack. A frame in a stack has none. */
  skipped?: string;
  /** It began a stack, and proved to be a stray or a framing shot. `skipped` says which. */
  discarded?: boolean;
  stars?: number;
  /** In pixels. */
  fwhm?: number;
  roundness?: number;
  /** In 16-bit units, as is the noise. */
  background?: number;
  noise?: number;
}

/** The stack of one target and filter. */
export interface LiveStackView {
  /** It stays the same for the whole session, while the number of its file may change. */
  id: number;
  /** Stacks with the same number show one target on one grid. */
  grid: number;
  target?: string;
  filter?: string;
  /** The file that its picture is written to. */
  path: string;
  /** How many frames it has. */
  frames: number;
  exposureSeconds: number;
  /** It is another object whenever its pixels change. A resting stack whose file could not be written has none. */
  picture?: Frame;
  /** Its own frames, stacked or not, oldest first. */
  reports: readonly FrameReport[];
}

/** The linear colour composition of one target's stacks. */
export interface LiveColourView {
  /** As in its stacks. */
  grid: number;
  target?: string;
  /** Such as RGB or HOO. */
  palette: string;
  path: string;
  picture: Frame;
}

/** `waiting` lasts until the first frame. A watched folder that has not been made yet is not `missing`. */
export type LivePhase = "waiting" | "resuming" | "live" | "missing" | "stopped";

/** A change makes a new view. */
export interface LiveView {
  running: boolean;
  phase: LivePhase;
  /** The folder that the stacks are written to. */
  folder: string;
  /** The folder that frames are taken from, if one is watched. */
  watched?: string;
  /** In the phase `missing`, which of the two has gone. */
  missingFolder?: string;
  /** Why a stack's file lacks some of its frames, if one does. */
  unwritten?: string;
  /** The names of the files that are still being written. */
  writing: readonly string[];
  /** In the order of their files' numbers. */
  stacks: readonly LiveStackView[];
  colours: readonly LiveColourView[];
  /** The `id` of the stack that grew last. */
  latest?: number;
  /** That stack's picture. Its header has STACKCNT and LIVETIME. */
  stack?: Frame;
  /** The last frame that could be read, calibrated and demosaiced. Its pixels come from its file, which may go. */
  newest?: { picture: Frame; report: FrameReport };
  /** When the last frame came, by `performance.now`. The time since then holds if the clock is set. */
  lastFrameMs?: number;
  /**
   * All frames, oldest first. Views share this array, and those of the stacks, while reports are only added. When an
   * earlier report changes, they are all new arrays.
   */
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

/** What became of a frame that was offered to a live session. `repeated` says that it was in the stack already. */
export type LiveOutcome =
  { report: FrameReport; stack: LiveStackSummary; repeated: boolean } | { report: FrameReport; failure: ErrorKind };
