// What the inventory knows of a file. `examine.ts` judges one file, and `inventory.ts` a whole folder.
// `targets.ts` says which lights belong in one stack, and `master-choice.ts` which masters fit a light.
import type { OpenedFrame } from "../../io/images/open.js";
import { isMosaic } from "../../model/bayer.js";
import type { Frame } from "../../model/frame.js";
import type { FrameType } from "../../model/headers/acquisition.js";
import type { Night } from "./nights.js";

export type CaptureType = FrameType | "dark flat";

/** A file that can go into a stack or a master. */
export interface Capture {
  path: string;
  type: CaptureType;
  /** Whether it is a dark, flat or bias that has been stacked already. */
  isMaster: boolean;
  /** How its type is known, such as "its IMAGETYP is 'Dark Frame'". */
  reason: string;
  /** Whether only its pixels say that it is a dark, a flat or a bias. */
  isGuessed?: boolean;
  /** Its first image, without overscan. The header has gained what only the file's name and folders say. */
  frame: OpenedFrame;
  /** Stands for its pixels. It is the same under any name, and after its header has been rewritten. */
  identity: string;
  /** What a light shows, by its header, or else by its name or folders. */
  target: string;
  /** The start of the exposure, in milliseconds since 1970. */
  time?: number;
  night?: Night;
}

/** What a file that is not used is. */
export type PassedOverKind =
  | "thumbnail"
  | "picture"
  | "snapshot"
  | "stack"
  | "reject"
  | "copy"
  | "processed"
  | "result"
  | "damaged"
  | "unreadable"
  | "unused";

/** A file or folder that is in no stack and no master. */
export interface PassedOver {
  path: string;
  kind: PassedOverKind;
  /** Such as "its name marks it as rejected". */
  reason: string;
}

/** Whether a file that is passed over may be all there is of an exposure, so that it deserves a warning. */
export function isLoss({ kind }: PassedOver): boolean {
  return kind === "damaged" || kind === "unreadable";
}

/** Tells the two things apart that a file can be. */
export function isCapture(entry: Capture | PassedOver): entry is Capture {
  return "frame" in entry;
}

/** Whether the frame is in colour, or a colour sensor's raw data. */
export function isColour(frame: Frame): boolean {
  return frame.channels === 3 || isMosaic(frame);
}

/** Whether the file is a video, whose frames are stacked with no others. */
export function isFilm({ format }: OpenedFrame): boolean {
  return format === "SER" || format === "film";
}
