// What writing a frame to a file and reading it back does to it. A recipe that stands in for the file must do the same.
import type { Recipe } from "../../base/core-types.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import { isOurs, withProgram } from "../../model/headers/stamp.js";

/** Cards that described the array of the original file, and that the writer leaves out or writes anew. */
const ARRAY_KEYS = ["NAXIS3", "BZERO", "BSCALE", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM"];

/** Integers are rounded and clipped. Among floats, what is not a finite number becomes 0. */
export function recipeAsStored(frame: Frame): Recipe {
  const { bits, recipe } = frame;
  if (bits === 32) return withStep(frame, { kind: "readFloats", black: 0, fullScale: 1, truncate: false }).recipe;
  const last = recipe.steps.at(-1);
  const isRounded = last?.kind === "quantise" && last.bits === bits;
  return isRounded ? recipe : withStep(frame, { kind: "quantise", bits }).recipe;
}

/** The header as a FITS file of ours would have it: it describes this frame's array, and not the original's. */
export function fitsHeaderAsStored({ header, width, height, channels, bits }: Frame): Header {
  let stored = header
    .without(...ARRAY_KEYS)
    .with("BITPIX", bits === 32 ? -32 : bits)
    .with("NAXIS", channels === 1 ? 2 : 3)
    .with("NAXIS1", width)
    .with("NAXIS2", height);
  if (channels > 1) stored = stored.with("NAXIS3", channels);
  if (bits === 16) stored = stored.with("BZERO", 32768).with("BSCALE", 1);
  return isOurs(stored) ? stored : withProgram(stored);
}
