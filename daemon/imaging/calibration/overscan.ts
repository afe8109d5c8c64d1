// Trimming the columns and rows that a sensor reads beyond its pixels.
import { withStep, type Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import type { Header } from "../../model/headers/header.js";
import { translation } from "../../model/matrix.js";
import { movedHeader, withMovedPattern } from "../../model/placement.js";
import type { Settings } from "../../model/settings/settings.js";

/** The keywords that speak of the frame as it was read. */
const SECTION_KEYS = ["DATASEC", "TRIMSEC", "BIASSEC"];

/** `[x1:x2,y1:y2]` counts stored pixels from 1, with both ends included and in either order. */
function dataSection(header: Header): Box | undefined {
  const section = (header.text("DATASEC") ?? header.text("TRIMSEC"))?.replaceAll(" ", "") ?? "";
  const ends = /^\[(\d+):(\d+),(\d+):(\d+)\]$/.exec(section)?.slice(1).map(Number);
  if (!ends) return undefined;
  const [x1 = 0, x2 = 0, y1 = 0, y2 = 0] = ends;
  return {
    x: Math.min(x1, x2) - 1,
    y: Math.min(y1, y2) - 1,
    width: Math.abs(x2 - x1) + 1,
    height: Math.abs(y2 - y1) + 1,
  };
}

/** The part of a frame that DATASEC names. A section that does not fit is left from before a crop, and is not used. */
export function withoutOverscan<T extends Frame>(frame: T, settings: Settings): T {
  const box = dataSection(frame.header);
  if (!box) return frame;
  const { x, y, width, height } = box;
  const fits = x >= 0 && y >= 0 && x + width <= frame.width && y + height <= frame.height;
  if (!fits || (width === frame.width && height === frame.height)) return frame;
  const matrix = translation(-x, -y);
  const header = movedHeader(frame.header, matrix).without(...SECTION_KEYS);
  const trimmed = withStep(frame, { kind: "crop", ...box }, { width, height, header });
  return { ...frame, ...trimmed, header: withMovedPattern(frame, trimmed, matrix, settings) };
}
