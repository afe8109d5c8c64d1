// Changes of a frame's geometry, for the loaded image and for sequences alike.
import type { Step } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { isMosaic } from "../../model/bayer.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import { flippedBox } from "../../model/framing.js";
import { invert, multiply, scaling, translation, type Matrix } from "../../model/matrix.js";
import { movedHeader, withMovedPattern } from "../../model/placement.js";
import type { Settings } from "../../model/settings/settings.js";
import { recentred } from "../astrometry/centre.js";

/** A new frame, and where the old one's stored pixels are in it. */
export interface Moved {
  frame: Frame;
  matrix: Matrix;
}

type Size = Pick<Box, "width" | "height">;

/** How many times larger a frame may be made. */
export const MAX_SCALE_FACTOR = 10;

/** How the pixels between others are found. */
export interface Interpolating {
  interp: "lanczos4" | "cubic" | "linear" | "area" | "nearest";
  /** Leaves the ringing of cubic and Lanczos interpolation as it is. */
  noclamp: boolean;
}

/** A new size, given in exactly one of four ways. */
export interface Resize extends Interpolating {
  scale?: number;
  width?: number;
  height?: number;
  /** The length of the longer side. */
  maxdim?: number;
}

function moved(old: Frame, steps: Step[], matrix: Matrix, { width, height }: Size, history: string): Moved {
  const header = recentred(movedHeader(old.header, matrix), { width, height }).withHistory(history);
  return { frame: steps.reduce((frame, step) => withStep(frame, step), { ...old, width, height, header }), matrix };
}

/** Corrects the Bayer pattern in the moved frame's header. */
function inPhase(old: Frame, { frame, matrix }: Moved, settings: Settings): Moved {
  return { frame: { ...frame, header: withMovedPattern(old, frame, matrix, settings) }, matrix };
}

/** Cuts out a box, which is in stored rows and must lie inside the frame. */
export function cropped(frame: Frame, stored: Box, settings: Settings): Moved {
  const box = flippedBox(stored, frame);
  // Whole cells keep a Bayer pattern as it is.
  const whole = (value: number): number => (isMosaic(frame) ? value & ~1 : value);
  const x = whole(box.x);
  const width = whole(box.width);
  const height = whole(box.height);
  if (width === 0 || height === 0) throw new UserError(`A crop of ${frame.name} needs 2x2 pixels for its colours`);
  const top = frame.height - whole(box.y) - height;
  const y = frame.header.text("ROWORDER") === "BOTTOM-UP" ? top : whole(top);
  const step = { kind: "crop", x, y, width, height } as const;
  const history = `Crop (${box.x}, ${box.y}, ${width}, ${height})`;
  return inPhase(frame, moved(frame, [step], translation(-x, -y), step, history), settings);
}

/** Swaps left and right. */
export function mirrored(frame: Frame, settings: Settings): Moved {
  const matrix: Matrix = [-1, 0, frame.width - 1, 0, 1, 0, 0, 0, 1];
  return inPhase(frame, moved(frame, [{ kind: "mirror" }], matrix, frame, "Left-right mirror"), settings);
}

/** Against ringing, Siril falls back on the interpolation `area`, for which `smooth` is the step. */
function clampedBy(original: Frame, smooth: Step): Step {
  return { kind: "clampRinging", smooth: withStep(original, smooth).recipe };
}

/** Resizes a frame. */
export function resampled(frame: Frame, request: Resize): Moved {
  const from = request.width ? frame.width : request.height ? frame.height : Math.max(frame.width, frame.height);
  const factor = request.scale ?? present(request.width ?? request.height ?? request.maxdim) / from;
  const width = Math.round(frame.width * factor);
  const height = Math.round(frame.height * factor);
  if (width < 1 || height < 1 || factor > MAX_SCALE_FACTOR)
    throw new UserError(`${frame.name} cannot become ${width}x${height} pixels`);
  const matrix = scaling(width / frame.width, height / frame.height);
  const method = request.interp;
  const steps: Step[] = [];
  if (method === "lanczos4" || method === "cubic") {
    steps.push({ kind: "warp", matrix, width, height, interpolation: method, clamp: false });
    if (!request.noclamp) steps.push(clampedBy(frame, { kind: "resize", width, height, method: "area" }));
  } else steps.push({ kind: "resize", width, height, method });
  return moved(frame, steps, matrix, { width, height }, `Resample to ${width}x${height}`);
}

/** Makes one pixel of each square of `factor` pixels: their sum or their mean. */
export function binned(frame: Frame, factor: number, sum: boolean): Moved {
  const size = { width: Math.floor(frame.width / factor), height: Math.floor(frame.height / factor) };
  if (size.width < 1 || size.height < 1)
    throw new UserError(`${frame.name}, of ${frame.width}x${frame.height} pixels, cannot be binned by ${factor}`);
  const history = `Binned x${factor} (${sum ? "sum" : "mean"})`;
  return moved(frame, [{ kind: "bin", factor, sum }], scaling(1 / factor, 1 / factor), size, history);
}

/** The cosine and sine of an angle, without rounding errors for quarter turns. */
function cosineAndSine(degrees: number): [number, number] {
  const exact = (value: number): number => (degrees % 90 === 0 ? Math.round(value) : value);
  return [exact(Math.cos((degrees * Math.PI) / 180)), exact(Math.sin((degrees * Math.PI) / 180))];
}

/** The steps for a quarter turn or reflection that takes pixels onto pixels. */
function exactSteps(frame: Frame, [a, b, shiftX, c, d, shiftY]: Matrix, { width, height }: Size): Step[] {
  const turned = a === 0 ? { width: frame.height, height: frame.width } : frame;
  const mirror = a + b < 0;
  const flip = c + d < 0;
  const x = (mirror ? turned.width - 1 : 0) - shiftX;
  const y = (flip ? turned.height - 1 : 0) - shiftY;
  const cuts = x !== 0 || y !== 0 || width !== turned.width || height !== turned.height;
  const steps: (Step | false)[] = [
    a === 0 && { kind: "transpose" },
    flip && { kind: "flip" },
    mirror && { kind: "mirror" },
    cuts && { kind: "crop", x, y, width, height },
  ];
  return steps.filter((step) => step !== false);
}

/** The size that holds all of a turned frame. */
export function turnedSize({ width, height }: Size, degrees: number): Size {
  const [cosine, sine] = cosineAndSine(degrees).map(Math.abs) as [number, number];
  return { width: Math.round(width * cosine + height * sine), height: Math.round(width * sine + height * cosine) };
}

/** A rotation, and the size of its result. */
export interface Turn extends Interpolating {
  /** Clockwise, with the last stored row on top. */
  degrees: number;
  /** Its centre becomes that of the result. */
  about: Box;
  size: Size;
}

/** Turns a frame. A turn that takes pixels onto pixels is done without interpolation. */
export function rotated(frame: Frame, { degrees, about, size, interp, noclamp }: Turn, settings: Settings): Moved {
  const [cosine, sine] = cosineAndSine(degrees);
  const centred = translation(-about.x - (about.width - 1) / 2, -about.y - (about.height - 1) / 2);
  const matrix = multiply([cosine, sine, (size.width - 1) / 2, -sine, cosine, (size.height - 1) / 2, 0, 0, 1], centred);
  const { width, height } = size;
  const [a, b, c, d, e, f] = invert(matrix);
  const bilinear: Step = { kind: "bilinear", back: [a, b, c, d, e, f], width, height, rounded: true };
  const interpolating: Step[] = [
    interp === "linear" || interp === "area"
      ? bilinear
      : { kind: "turn", matrix, width, height, interpolation: interp },
  ];
  if ((interp === "lanczos4" || interp === "cubic") && !noclamp) interpolating.push(clampedBy(frame, bilinear));
  const steps = matrix.every(Number.isInteger) ? exactSteps(frame, matrix, size) : interpolating;
  return inPhase(frame, moved(frame, steps, matrix, size, `Rotation by ${degrees} degrees`), settings);
}
