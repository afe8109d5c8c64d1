// Turning a master the way up that a frame is. Programs that convert between formats do not all keep ROWORDER true.
import { present } from "../../base/errors.js";
import { sampleLevels } from "../../io/images/sample.js";
import type { Frame } from "../../model/frame.js";
import { withRowsReversed } from "../../model/placement.js";
import type { Task } from "../../runtime/task.js";

/** The `fitDark` job compares a middle square of this many pixels a side. */
const COMPARED_SIDE = 768;
/** A correlation of this many standard errors is no accident. */
const MIN_CORRELATION_SIGMAS = 6;
/** The pixels overrule the headers only if they agree this many times better the other way up. */
const MIN_ADVANTAGE = 4;

/** How much of the master's pattern, from pixel to pixel, is in the frame. It is near 0 for one that is upside down. */
async function sharedPattern(frame: Frame, master: Frame, task: Task): Promise<number> {
  return present((await task.run("fitDark", { lights: [frame.recipe], dark: master.recipe }))[0]);
}

async function isSignificant(slope: number, frame: Frame, master: Frame, task: Task): Promise<boolean> {
  const correlation = (slope * (await sampleLevels(master, task)).noise) / (await sampleLevels(frame, task)).noise;
  const pixels = Math.min(frame.width, COMPARED_SIDE) * Math.min(frame.height, COMPARED_SIDE);
  return correlation * Math.sqrt(pixels) > MIN_CORRELATION_SIGMAS;
}

/**
 * The master, turned over if it and the frame state opposite row orders. Where the two headers differ in that, the
 * sensor's own pattern has the last word, if it shows in both.
 */
export async function inRowOrderOf(frame: Frame, master: Frame, task: Task): Promise<Frame> {
  const wanted = frame.header.text("ROWORDER");
  const own = master.header.text("ROWORDER");
  if (wanted === own) return master;
  const turned = withRowsReversed(master, wanted);
  const [stated, other] = wanted && own ? [turned, master] : [master, turned];
  const slope = await sharedPattern(frame, other, task);
  const isOther = slope > MIN_ADVANTAGE * (await sharedPattern(frame, stated, task));
  if (!isOther || !(await isSignificant(slope, frame, master, task))) return stated;
  const how = other === turned ? "is turned over" : "is not turned over, though their ROWORDER differs";
  task.log(`For ${frame.name} and its like, ${master.name} ${how}, as the sensor's pattern shows`);
  return other;
}
