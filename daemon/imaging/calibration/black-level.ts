// The camera's offset as a file states it. It stands in where a flat is used without a bias or a dark.
import { formatOfName } from "../../io/formats/table.js";
import { sampleLevels } from "../../io/images/sample.js";
import { fullScale, type Frame } from "../../model/frame.js";
import { isCalibrated } from "../../model/headers/acquisition.js";
import type { Task } from "../../runtime/task.js";

/** OFFSET and BLKLEVEL are settings of the camera, in units of its own. Only this card is in ADU. */
export const BLACK_LEVEL = "BLACKLVL";

/** A camera's raw file as it is read with its black level taken off. Other frames have no such reading. */
function blackCorrected(frame: Frame): Frame | undefined {
  const { source, steps } = frame.recipe;
  if (source.kind !== "file" || formatOfName(source.path)?.name !== "RAW") return undefined;
  const hints = { ...source.hints, "black-point-correction": "true" };
  return { ...frame, recipe: { source: { ...source, hints }, steps } };
}

/** Whether the frame's file says what its black level is. It reads no pixel. */
export function statesBlackLevel(frame: Frame): boolean {
  return (frame.header.number(BLACK_LEVEL) ?? 0) > 0 || blackCorrected(frame) !== undefined;
}

/** The black level that is still in the frame, as a bias level such as `=512`, if its file states one. */
export async function blackLevelOf(frame: Frame, task: Task): Promise<string | undefined> {
  if (!statesBlackLevel(frame) || isCalibrated(frame.header)) return undefined;
  const scale = fullScale(frame);
  const { median, noise } = await sampleLevels(frame, task);
  const corrected = blackCorrected(frame);
  const level = corrected
    ? Math.round(scale * (median - (await sampleLevels(corrected, task)).median))
    : (frame.header.number(BLACK_LEVEL) ?? 0);
  if (level <= scale * (median + noise)) return level > 0 ? `=${level}` : undefined;
  task.log(`Warning: the black level ${level} of ${frame.name} is not used, as the frame is darker than that`);
  return undefined;
}
