// What a run of `autostack` did, as plain data. The command's result and the report are made from it.
// All paths are absolute.
import type { PassedOver } from "../../imaging/inventory/capture.js";
import type { Role } from "../../imaging/inventory/master-fit.js";
import type { Choice } from "../../runtime/choices.js";
import type { FrameRecord } from "./stacking/types.js";

/** A master that calibrates some of a stack's lights. */
export interface MasterUse {
  role: Role;
  /** What messages call it, such as "dark_300s_gain100_-10C". */
  name: string;
  /** Missing in a plan, if the master is yet to be made. */
  file?: string;
  /** How many frames it is made of. */
  frames: number;
  /** How many of the stack's lights it calibrates. */
  lights: number;
  /** Why it was chosen. */
  reason: string;
}

/** What became of the lights of one target and filter. Unless the run only planned, it has a `file` or a `failure`. */
export interface StackOutcome {
  /** The name of its files, without an extension. It is safe on every file system. */
  name: string;
  target: string;
  /** The start of `name`, which all stacks of the target share. */
  targetName: string;
  /** Missing if the lights name none. */
  filter?: string;
  /** The linear stack. */
  file?: string;
  /** Why there is no stack. */
  failure?: string;
  /** The files of images that go with the stack, such as a comet without the stars. */
  parts: string[];
  /** One for each light, in the order in which they were taken. */
  frames: FrameRecord[];
  /** The total of the frames that are not left out, or of the share of them that a lucky stack keeps. */
  exposureSeconds: number;
  masters: MasterUse[];
  choices: Choice[];
  /** Masters that are missing or fit badly, and the like. */
  warnings: string[];
}

/** A finished picture. */
export interface PictureOutcome {
  target: string;
  /** The names of the stacks that it shows. */
  stacks: string[];
  /** How several stacks were composed, such as "LRGB". Missing for the picture of one stack. */
  palette?: string;
  /** The JPEG file. */
  file: string;
}

/** A whole run. */
export interface RunOutcome {
  /** The folder or file that was given. */
  input: string;
  /** The folder of the results. */
  out: string;
  stacks: StackOutcome[];
  pictures: PictureOutcome[];
  passedOver: PassedOver[];
}
