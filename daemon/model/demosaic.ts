// The step that makes a colour frame of a raw one.
import type { BayerMethod, Mosaic, Step } from "../base/core-types.js";
import { present } from "../base/errors.js";
import { mosaicOf, withoutPattern } from "./bayer.js";
import { fullScale, hasWholeCounts, withStep, type Frame } from "./frame.js";
import { scaling } from "./matrix.js";
import { aroundHoles, mayHaveHoles, passingOnHoles } from "./missing.js";
import { movedHeader } from "./placement.js";
import type { Settings } from "./settings/settings.js";

export type Demosaicing = "rcd" | "superpixel" | BayerMethod;

/** The method for each value of `debayer.interpolation`. */
// prettier-ignore
const METHODS_BY_SETTING: Record<string, Demosaicing> = {
  0: "bilinear", 1: "vng", 2: "ahd", 8: "rcd", bilinear: "bilinear", vng: "vng", ahd: "ahd", ppg: "ppg", superpixel: "superpixel", rcd: "rcd",
  photometric: "photometric",
};

/** As in Siril, RCD keeps this far from the edges. */
const RCD_RIM_PIXELS = 9;

/** One pixel for each cell of four. */
function superPixels(frame: Frame, mosaic: Mosaic): Frame {
  const [red, green, blue] = [0, 1, 2].map((colour) => {
    const sites = mosaic.flatMap((row, y) =>
      row.flatMap((filter, x): [number, number][] => (filter === colour ? [[x, y]] : [])),
    );
    return passingOnHoles(frame, { kind: "extract", sites });
  });
  const header = withoutPattern(movedHeader(frame.header, scaling(0.5, 0.5)));
  const size = { width: frame.width >> 1, height: frame.height >> 1, channels: 3, header };
  return withStep(present(red), { kind: "join", others: [present(green).recipe, present(blue).recipe] }, size);
}

/**
 * Demosaics a raw colour frame. X-Trans sensors have one method only. `keepHoles` keeps missing pixels missing, which
 * costs time, so star searches turn it off.
 */
export function debayered(
  frame: Frame,
  settings: Settings,
  method = present(METHODS_BY_SETTING[settings.get("debayer.interpolation")]),
  keepHoles = true,
): Frame {
  const mosaic = mosaicOf(frame, settings);
  const chosen = mosaic.length === 2 ? method : "rcd";
  if (chosen === "superpixel") return superPixels(frame, mosaic);
  const changes = { channels: 3, header: withoutPattern(frame.header) };
  if (mosaic.length !== 2) {
    const step: Step = { kind: "demosaic", mosaic };
    return keepHoles ? aroundHoles(frame, mosaic.length, step, changes) : withStep(frame, step, changes);
  }
  // Raw counts cannot undershoot to nothing, which would read as missing data.
  const floor = hasWholeCounts(frame) ? 1 / fullScale(frame) : undefined;
  const how = chosen === "rcd" ? { rim: RCD_RIM_PIXELS } : { method: chosen };
  const holes = keepHoles && mayHaveHoles(frame) ? { keepHoles } : {};
  return withStep(frame, { kind: "demosaic", mosaic, ...how, floor, ...holes }, changes);
}
