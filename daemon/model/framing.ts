// Which part of the reference's plane aligned frames show.
import { UserError } from "../base/errors.js";
import { meanOf } from "../base/numbers.js";
import type { Frame } from "./frame.js";
import { apply, multiply, translation, type Matrix } from "./matrix.js";

/** What aligned frames show: the reference's area, the area common to all, their union, or an area about their mean centre. */
export type Framing = "current" | "min" | "max" | "cog";

/** A rectangle of pixels. Unless said otherwise, it is in the reference's stored pixels. */
export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** A box with its rows counted from the other end: from a user's to stored rows, or back. */
export function flippedBox({ x, y, width, height }: Box, frame: Pick<Frame, "height">): Box {
  return { x, y: frame.height - y - height, width, height };
}

/** A frame, and the matrix that takes it to the reference. */
export interface Placed {
  frame: Frame;
  matrix: Matrix;
}

/** A union of more than this many times the frames' own area comes from a wrong matrix, and would fill the disk. */
const MAX_AREA_RATIO = 16;
/** In pixels. Rounding in a matrix must not cost or add a whole pixel. */
const ROUNDING_TOLERANCE = 1e-6;

/** Where the corner pixels land along one axis, in rising order. */
function corners({ frame: { width, height }, matrix }: Placed, axis: 0 | 1): [number, number, number, number] {
  const places = [0, width - 1].flatMap((x) => [0, height - 1].map((y) => apply(matrix, x, y)[axis]));
  return places.sort((a, b) => a - b) as [number, number, number, number];
}

/** The first pixel and the length along one axis. */
function span(framing: Framing, placed: Placed[], axis: 0 | 1, length: number, overhang: boolean): [number, number] {
  const all = placed.map((each) => corners(each, axis));
  const extreme = (pick: (a: number, b: number) => number, corner: 0 | 1 | 2 | 3): number =>
    all.map((places) => places[corner]).reduce((a, b) => pick(a, b));
  const between = (first: number, last: number): [number, number] => [first, last - first + 1];
  const down = (place: number): number => Math.floor(place + ROUNDING_TOLERANCE);
  const up = (place: number): number => Math.ceil(place - ROUNDING_TOLERANCE);
  const toTopLeft = axis === 0 ? down : up;
  if (framing === "min" && overhang) return between(toTopLeft(extreme(Math.max, 1)), toTopLeft(extreme(Math.min, 2)));
  if (framing === "min") return between(up(extreme(Math.max, 1)), down(extreme(Math.min, 2)));
  if (framing === "max") return between(down(extreme(Math.min, 0)), up(extreme(Math.max, 3)));
  if (framing === "current") return [0, length];
  const drift = meanOf(all.flat()) - (length - 1) / 2;
  // As in Siril: the mean centre less half the size, with its fraction cut off. Its rows run against the stored ones.
  const direction = axis === 0 ? 1 : -1;
  return [direction * Math.trunc(direction * drift - 0.5), length];
}

/** The area that a framing shows. With `overhang`, the common area is Siril's, whose left and top pixels may lie up to a pixel outside a frame. */
export function framed(framing: Framing, placed: Placed[], reference: Frame, overhang = false): Box {
  const [x, width] = span(framing, placed, 0, reference.width, overhang);
  const [y, height] = span(framing, placed, 1, reference.height, overhang);
  if (width < 1 || height < 1) throw new UserError("-framing=min: the frames have no area in common");
  const area = placed.reduce((sum, { frame }) => sum + frame.width * frame.height, reference.width * reference.height);
  if (!(width * height <= MAX_AREA_RATIO * area))
    throw new UserError(`The registration data spreads the frames over ${width}x${height} pixels, and cannot be right`);
  return { x, y, width, height };
}

/** The matrix, followed by the shift to the box's own pixels. */
export function into({ x, y }: Box, matrix: Matrix): Matrix {
  return x === 0 && y === 0 ? matrix : multiply(translation(-x, -y), matrix);
}
