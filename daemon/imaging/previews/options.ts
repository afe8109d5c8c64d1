// The options that `savepreview` and the viewer's pictures share.
import * as z from "zod";
import { asThemselves, choice, integer } from "../../base/schemas.js";
import type { Region } from "./geometry.js";

const error = "must be X,Y,WIDTH,HEIGHT in whole pixels, with a width and height of at least 1";

/** `X,Y,W,H`, from the top left corner. */
export const region: z.ZodType<Region, string> = z
  .string({ error })
  .regex(/^\d{1,6},\d{1,6}(,0*[1-9]\d{0,5}){2}$/, error)
  .transform((text) => {
    const [x = 0, y = 0, width = 0, height = 0] = text.split(",").map(Number);
    return { x, y, width, height };
  })
  .describe("X,Y,W,H");

/** A whole factor, which reduces if it is negative. */
export const zoom = integer(-1000, 64)
  .refine((factor) => factor !== 0, "must be above 0 to enlarge, or below 0 to reduce")
  .describe("N");

/** Whether the channels are stretched each by itself, all alike, or not at all. */
export const stretch = choice(asThemselves("unlinked", "linked", "off")).default("unlinked");
export type StretchMode = z.output<typeof stretch>;
