// A light on its way through the stages.
import { parseDate } from "../../../model/headers/header.js";
import type { Demosaicing } from "../../../model/demosaic.js";
import type { Frame } from "../../../model/frame.js";
import type { MatchedFrame } from "../../../imaging/registration/alignment.js";
import type { Logger } from "../../../runtime/task.js";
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

/** A subframe whose place on the reference is known. */
export interface MatchedSubframe extends Subframe, MatchedFrame {}

/** The subframe that a light begins as. */
export function subframeOf(light: Light, group: LightGroup): Subframe {
  const { header, name } = light.frame;
  const record = {
    path: light.path,
    name,
    time: parseDate(header.text("DATE-OBS"))?.toISOString(),
    exposureSeconds: header.number("EXPTIME"),
  };
  return { light, group, frame: light.frame, record };
}

/** Records and logs why a subframe is not stacked. */
export function leaveOut({ record }: Subframe, reason: string, logger: Logger): void {
  record.leftOut = reason;
  logger.log(`${record.name} is left out: ${reason}`);
}
