import { UserError } from "../../base/errors.js";
import { integer, number } from "../../base/schemas.js";
import { changed, withStep } from "../../model/frame.js";
import { defineOperation } from "../framework/operation.js";

export const spatialFilterCommands = [
  ...defineOperation({
    name: "fmedian",
    help: [
      "Replaces each pixel of the loaded image by the median of the square of SIZE pixels around it. MODULATION is the median's share of the result, from 0 to 1.",
    ],
    words: { size: integer(3, 15).refine((size) => size % 2 === 1, "must be odd"), modulation: number(0, 1) },
    apply(frame, { size, modulation }) {
      return changed(
        frame,
        { kind: "medianFilter", size, share: modulation },
        `Median filter (${size}x${size}, ${modulation})`,
      );
    },
  }),
  ...defineOperation({
    name: "rgradient",
    help: [
      "The Larson-Sekanina filter, for the jets and shells of a comet at X, Y (counted as for `boxselect`). From twice each pixel it subtracts the two that lie SHIFT pixels nearer the centre and DEGREES to either side. The darkest pixel of the result is then raised to 0.",
    ],
    words: { x: number(0, 1_000_000), y: number(0, 1_000_000), shift: number(-1e6, 1e6), degrees: number(-360, 360) },
    whole: true,
    apply(frame, { x, y, shift, degrees }) {
      if (x >= frame.width || y >= frame.height)
        throw new UserError(
          `rgradient: ${x}, ${y} lies outside ${frame.name}, of ${frame.width}x${frame.height} pixels`,
        );
      const header = frame.header.withHistory(`Rotational gradient (${x}, ${y}, ${shift}, ${degrees})`);
      const centre: [number, number] = [x, frame.height - 1 - y];
      const filtered = withStep(frame, { kind: "rotationalGradient", centre, inwards: shift, degrees }, { header });
      return withStep(filtered, { kind: "liftToZero" });
    },
  }),
];
