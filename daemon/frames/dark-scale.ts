// Scaling a dark's thermal signal to a light of another exposure or temperature.
import { UserError } from "../errors.js";
import type { Context } from "../session/context.js";
import { withoutBias, type Masters } from "./calibration.js";
import type { Frame } from "./frame.js";

export type DarkScaling = "noise" | "exposure";

function exposure({ header, name }: Frame): number {
  const seconds = header.number("EXPTIME") ?? 0;
  if (seconds <= 0) throw new UserError(`${name} has no EXPTIME, which -opt=exp needs`);
  return seconds;
}

/** The multiple of the dark to take from each light. */
export async function darkFactors(
  lights: Frame[],
  { bias, dark }: Masters,
  by: DarkScaling,
  context: Context,
): Promise<number[]> {
  if (!dark) throw new UserError("-opt needs a master dark, given by -dark=");
  if (!bias) context.log("Warning: -opt without -bias= leaves a part of the bias in the frames");
  if (by === "exposure") return lights.map((light) => exposure(light) / exposure(dark));
  return context.run("fitDark", {
    lights: lights.map((light) => withoutBias(light, bias).recipe),
    dark: dark.recipe,
  });
}
