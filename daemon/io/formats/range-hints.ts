import { number } from "../../base/schemas.js";
import { oneOf, valued, type Hint } from "./image-format.js";

/** For formats that do not say which floating-point values are black and white. */
export const RANGE_HINTS: Hint[] = [
  valued("lower-range", number(-1e38, 1e38)),
  valued("upper-range", number(-1e38, 1e38)),
  ...oneOf("out-of-range", { rescale: "rescale", truncate: "truncate" }),
];
