// The options of the commands that resize or turn frames.
import { choice, flag, integer, number } from "../../base/schemas.js";
import { MAX_SCALE_FACTOR } from "../../imaging/geometry/moves.js";

/** Each method by its name, and by the first two letters of that. */
// prettier-ignore
const INTERPOLATIONS = {
  lanczos4: "lanczos4", cubic: "cubic", linear: "linear", area: "area", nearest: "nearest", none: "nearest",
  la: "lanczos4", cu: "cubic", li: "linear", ar: "area", ne: "nearest", no: "nearest",
} as const;

const side = integer(1, 1_000_000);

export const scaleFactor = number(0.01, MAX_SCALE_FACTOR).describe("FACTOR");
export const interpolationOptions = { interp: choice(INTERPOLATIONS).default("lanczos4"), noclamp: flag };
export const resizeOptions = {
  width: side.optional(),
  height: side.optional(),
  maxdim: side.describe("LENGTH").optional(),
  ...interpolationOptions,
};
