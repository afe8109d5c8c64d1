// What `stackTarget` takes and gives.
import type { Frame } from "../../../model/frame.js";
import type { Choice } from "../../../runtime/choices.js";

/** One exposure of the sky. */
export interface Light {
  /** Calibrated, and not yet demosaiced. */
  frame: Frame;
  path: string;
  /** Stands for the content of the file and for its calibration. It names the light's survey in the cache. */
  identity: string;
  /** Whether a dark was subtracted. */
  hasDark: boolean;
}

/** The lights of one target and filter, which give one stack. */
export interface LightGroup {
  /** What messages call the stack. */
  name: string;
  /** In the order in which they were taken. */
  lights: Light[];
}

/** What is known of one light. A figure is missing if the light was left out before it was measured. */
export interface FrameRecord {
  path: string;
  name: string;
  /** The start of the exposure, in ISO 8601. */
  time?: string;
  exposureSeconds?: number;
  /** In the frame's own pixels. */
  fwhm?: number;
  roundness?: number;
  stars?: number;
  /** Of the Moon or a planet: the contrast of its finest detail, against the reference's. */
  sharpness?: number;
  /** The sky's level, as a share of full scale. */
  sky?: number;
  /** The sky's noise, as a share of full scale. */
  noise?: number;
  /** How bright its stars are, against the clearest frames. */
  transparency?: number;
  /** Its mean over the stacked frames is 1. */
  weight?: number;
  /** How many trails were masked. */
  trails?: number;
  /** Why it is not in the stack. */
  leftOut?: string;
}

/** An image that goes with a stack, such as a comet without the stars. */
export interface StackPart {
  /** A word for the file's name, such as "comet". */
  name: string;
  frame: Frame;
}

/** What became of one group. It has either a `stack` or a `failure`. */
export interface GroupStack {
  group: LightGroup;
  /** Linear, in floats, with its header complete. */
  stack?: Frame;
  /** Why the group gave no stack. */
  failure?: string;
  parts: StackPart[];
  /** One for each of the group's lights, in their order. */
  frames: FrameRecord[];
  /** Those made for the whole target, and then the group's own. */
  choices: Choice[];
}

/** The stacks can be read until this is disposed of. */
export interface TargetStacks extends Disposable {
  /** One for each group, in their order. */
  stacks: GroupStack[];
  /** Lights that match each other but not the reference. They can be stacked as a target of their own. */
  otherField: LightGroup[];
}
