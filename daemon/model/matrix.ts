/** A homography, by rows. */
export type Matrix = [number, number, number, number, number, number, number, number, number];

export const IDENTITY: Matrix = [1, 0, 0, 0, 1, 0, 0, 0, 1];

/** A cell this near to that of the identity moves no pixel of any sensor measurably. */
const SHIFT_TOLERANCE = 1e-9;

/** Moves by x columns and y rows. */
export function translation(x: number, y: number): Matrix {
  return [1, 0, x, 0, 1, y, 0, 0, 1];
}

/** Scales about the frame's outer corner, half a pixel beyond the first pixel's centre. */
export function scaling(x: number, y: number): Matrix {
  return [x, 0, (x - 1) / 2, 0, y, (y - 1) / 2, 0, 0, 1];
}

/** Turns a frame of this height upside down. */
export function rowReversal(height: number): Matrix {
  return [1, 0, 0, 0, -1, height - 1, 0, 0, 1];
}

/** The move `first`, followed by `second`. */
export function multiply(second: Matrix, first: Matrix): Matrix {
  const [a, b, c, d, e, f, g, h, i] = first;
  const row = (x: number, y: number, z: number): [number, number, number] => [
    x * a + y * d + z * g,
    x * b + y * e + z * h,
    x * c + y * f + z * i,
  ];
  const m = second;
  return normalised([...row(m[0], m[1], m[2]), ...row(m[3], m[4], m[5]), ...row(m[6], m[7], m[8])]);
}

/** The move that undoes this one. */
export function invert([a, b, c, d, e, f, g, h, i]: Matrix): Matrix {
  // prettier-ignore
  return normalised([
    e * i - f * h, c * h - b * i, b * f - c * e,
    f * g - d * i, a * i - c * g, c * d - a * f,
    d * h - e * g, b * g - a * h, a * e - b * d,
  ]);
}

function normalised(matrix: Matrix): Matrix {
  return matrix.map((entry) => entry / matrix[8]) as Matrix;
}

/** Where the matrix takes the point (x, y). */
export function apply(m: Matrix, x: number, y: number): [number, number] {
  const w = m[6] * x + m[7] * y + m[8];
  return [(m[0] * x + m[1] * y + m[2]) / w, (m[3] * x + m[4] * y + m[5]) / w];
}

/** Whether the matrix includes a reflection. */
export function isMirrored(matrix: Matrix): boolean {
  return matrix[0] * matrix[4] < matrix[1] * matrix[3];
}

/** Whether the matrix is a translation and nothing more. */
export function isShift(matrix: Matrix): boolean {
  return [0, 1, 3, 4, 6, 7].every((index) => Math.abs((matrix[index] ?? 0) - (IDENTITY[index] ?? 0)) < SHIFT_TOLERANCE);
}

/** Converts between stored rows, which the core counts, and the rows of a .seq file, which run the other way. */
export function flipRows(matrix: Matrix, fromHeight: number, toHeight: number): Matrix {
  return multiply(rowReversal(toHeight), multiply(matrix, rowReversal(fromHeight)));
}

/** The affine matrix that agrees with this one about the point (x, y). */
export function tangentAt(m: Matrix, x: number, y: number): Matrix {
  const [u, v] = apply(m, x, y);
  const w = m[6] * x + m[7] * y + m[8];
  const a = (m[0] - u * m[6]) / w;
  const b = (m[1] - u * m[7]) / w;
  const c = (m[3] - v * m[6]) / w;
  const d = (m[4] - v * m[7]) / w;
  return [a, b, u - a * x - b * y, c, d, v - c * x - d * y, 0, 0, 1];
}
