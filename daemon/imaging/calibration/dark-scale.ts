// Scaling a dark's thermal signal to a light of another exposure or temperature.
import { present, UserError } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import type { DarkScaling } from "../inventory/master-fit.js";
import { subtracted, type Masters } from "./masters.js";

function exposureSeconds({ header, name }: Frame): number {
  const seconds = header.number("EXPTIME") ?? 0;
  if (seconds <= 0) throw new UserError(`${name} has no EXPTIME, which -opt=exp needs`);
  return seconds;
}

/** The multiple of the dark to take from each light. */
export async function darkFactors(lights: Frame[], masters: Masters, by: DarkScaling, task: Task): Promise<number[]> {
  const { bias } = masters;
  const dark = present(masters.dark);
  if (!bias) task.log("Warning: -opt without -bias= leaves a part of the bias in the frames");
  if (by === "exposure") return lights.map((light) => exposureSeconds(light) / exposureSeconds(dark));
  return task.run("fitDark", {
    lights: lights.map((light) => subtracted(light, { bias }).recipe),
    dark: dark.recipe,
  });
}
