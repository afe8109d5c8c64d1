// The selection. Users count its rows from the last stored one; the session keeps it in stored rows.
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { flag, integer } from "../../base/schemas.js";
import type { Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import { flippedBox } from "../../model/framing.js";
import { defineCommand } from "../framework/command.js";
import { boxFields, group } from "../framework/data.js";

const place = integer(0, 1_000_000);
const side = integer(1, 1_000_000);

/** The words `X Y WIDTH HEIGHT`. */
export const boxWords = { x: place, y: place, width: side, height: side };

/** The same words, where all four may be left out. */
export const optionalBoxWords = {
  x: place.optional(),
  y: place.optional(),
  width: side.optional(),
  height: side.optional(),
};

/** A user's box in stored rows. It must lie inside the frame. */
export function storedBox(box: Box, frame: Frame): Box {
  const { x, y, width, height } = box;
  if (x + width > frame.width || y + height > frame.height)
    throw new UserError(
      `The area ${x} ${y} ${width} ${height} reaches beyond ${frame.name}, of ${frame.width}x${frame.height} pixels`,
    );
  return flippedBox(box, frame);
}

/** The box of `optionalBoxWords`, if they were given. */
export function boxOf({ x, y, width, height }: Partial<Box>): Box | undefined {
  if (x === undefined) return undefined;
  if (y === undefined || width === undefined || height === undefined)
    throw new UserError("An area needs four numbers: X, Y, WIDTH and HEIGHT");
  return { x, y, width, height };
}

/** The box of `optionalBoxWords` in stored rows, if they were given. */
export function givenBox(words: Partial<Box>, frame: Frame): Box | undefined {
  const box = boxOf(words);
  return box && storedBox(box, frame);
}

export const boxselectCommand = defineCommand({
  name: "boxselect",
  help: [
    "Selects an area of the loaded image for the commands that follow. X and Y are its top left corner, from 0, with the last stored row on top. Without them it prints the selection, and `-clear` removes it.",
    "The selection lasts until another image is loaded or the size changes.",
  ],
  words: optionalBoxWords,
  options: { clear: flag },
  needs: "image",
  validate(values) {
    if (boxOf(values) && values.clear) throw new UserError("boxselect: give an area or -clear, not both");
  },
  data: z.object({ selection: group("The selected area. Null without one", boxFields).nullable() }),
  run(values, context) {
    const { session, image } = context;
    const box = givenBox(values, image);
    if (values.clear) {
      session.selection = undefined;
      context.log("Selected area in image was cleared");
      return { selection: null };
    }
    session.selection = box ?? session.selection;
    if (!session.selection) {
      context.log("No current selection in image");
      return { selection: null };
    }
    const { x, y, width, height } = flippedBox(session.selection, image);
    context.log(`Current selection [x, y, w, h]: ${x} ${y} ${width} ${height}`);
    return { selection: { x, y, width, height } };
  },
});
