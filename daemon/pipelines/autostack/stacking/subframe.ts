// A light on its way through the stages.
import type { Bend, Trail } from "../../../base/core-types.js";
import type { Geometry, Resampling } from "../../../imaging/registration/alignment.js";
import type { Survey } from "../../../imaging/sky/survey.js";
import type { Demosaicing } from "../../../model/demosaic.js";
import type { Frame } from "../../../model/frame.js";
import type { Matrix } from "../../../model/matrix.js";
import type { Logger } from "../../../runtime/task.js";
import { frameRecord } from "./record.js";
import type { FrameRecord, Light, LightGroup } from "./types.js";

/** A stage gives new subframes, without those that it left out, and writes what it learnt into their records. */
export interface Subframe {
  light: Light;
  group: LightGroup;
  /** The light's frame, with what the stages have corrected. It is still on the sensor's grid, and not demosaiced. */
  frame: Frame;
  /** How a raw colour frame is demosaiced. */
  demosaic?: Demosaicing;
  record: FrameRecord;
}

/** A subframe whose stars and sky have been measured. */
export interface SurveyedSubframe extends Subframe {
  survey: Survey;
}

/** A subframe whose place on the reference is known. */
export interface MatchedSubframe extends SurveyedSubframe {
  /** From its stored pixels to the reference's. */
  matrix: Matrix;
  /** They are taken out of the frame before its matrix applies. */
  distortions: Bend[];
}

/** How a subframe's pixels are computed on the grid. */
export type Transfer = { kind: "drizzle"; pixelFraction: number } | ({ kind: "interpolation" } & Resampling);

/** A subframe, and how its stored pixels go onto the stack's grid. */
export interface PlacedSubframe extends MatchedSubframe {
  geometry: Geometry;
  transfer: Transfer;
  /** The trails to mask, in its stored pixels. */
  trails?: Trail[];
}

/** The subframe that a light begins as. */
export function subframeOf(light: Light, group: LightGroup): Subframe {
  return { light, group, frame: light.frame, record: frameRecord(light.frame, light.path) };
}

/** Records and logs why a subframe is not stacked. */
export function leaveOut({ record }: Subframe, reason: string, logger: Logger): void {
  record.leftOut = reason;
  logger.log(`${record.name} is left out: ${reason}`);
}
