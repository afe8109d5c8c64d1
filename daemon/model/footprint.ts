// Where a placed frame lies on its grid, and how much sky two such frames share.
import type { Placed } from "./framing.js";
import { apply, invert, multiply, tangentAt } from "./matrix.js";

/** Areas are measured at this many points along each side of a frame, which gives them to a few percent. */
const POINTS_PER_SIDE = 16;

/** Where the frame's centre lands. */
export function centreOnGrid({ frame, matrix }: Placed): [number, number] {
  return apply(matrix, (frame.width - 1) / 2, (frame.height - 1) / 2);
}

/** The side of one of the frame's pixels, in pixels of the grid. */
export function pixelSide({ frame, matrix }: Placed): number {
  const [a, b, , c, d] = tangentAt(matrix, frame.width / 2, frame.height / 2);
  return Math.sqrt(Math.abs(a * d - b * c));
}

/** The share of a frame's area that lies within `other`. */
export function shareWithin({ frame, matrix }: Placed, other: Placed): number {
  const toOther = multiply(invert(other.matrix), matrix);
  // Columns and rows are staggered, so that a small shift along an axis is not lost between them.
  const along = (step: number, stagger: number): number => (step + (stagger + 0.5) / POINTS_PER_SIDE) / POINTS_PER_SIDE;
  let inside = 0;
  for (let row = 0; row < POINTS_PER_SIDE; row++) {
    for (let column = 0; column < POINTS_PER_SIDE; column++) {
      const [x, y] = apply(toOther, along(column, row) * frame.width, along(row, column) * frame.height);
      if (x >= 0 && y >= 0 && x <= other.frame.width && y <= other.frame.height) inside++;
    }
  }
  return inside / POINTS_PER_SIDE ** 2;
}
