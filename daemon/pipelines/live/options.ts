// What the commands need before a live session is loaded: their options, and the settings that it keeps of them.
import * as z from "zod";
import { asThemselves, choice, flag, optionalFile, text, type Values } from "../../base/schemas.js";

/** Clients wait for this line after a frame that was not stacked. */
export const FRAME_FAILED = "Sequence processing partially succeeded, with 1 images that failed.";

const error = "must be a number, a percentage such as 150%, or off";

/** A gate's limit: a value, a share of what is usual in the stack, or none. */
const limit = z
  .string({ error })
  .regex(/^(off|\d+\.?\d*%?)$/, error)
  .describe("N|N%|off");

/** None has a default here, so that a resumed session can tell which were given. */
export const LIVE_OPTIONS = {
  bias: text.describe("FILE|=LEVEL").optional(),
  dark: optionalFile,
  flat: optionalFile,
  library: text.describe("FOLDER").optional(),
  rotate: flag,
  transf: choice(asThemselves("homography", "affine", "similarity", "shift")).optional(),
  "32bits": flag,
  minstars: limit.optional(),
  maxfwhm: limit.optional(),
  minround: limit.optional(),
  maxbg: limit.optional(),
  split: flag,
  nosplit: flag,
  watch: text.describe("FOLDER").optional(),
  resume: flag,
};

export type LiveArguments = Values<typeof LIVE_OPTIONS>;

/** What decides a live stack's pixels. It is stored in the journal, so that a resumed session goes on alike. */
export const liveSettingsSchema = z.object({
  bias: z.string().optional(),
  dark: z.string().optional(),
  flat: z.string().optional(),
  /** The folder that those names start from. It is kept apart, so that no part of it is read as a path token. */
  base: z.string().optional(),
  library: z.string().optional(),
  transf: z.enum(["homography", "affine", "similarity", "shift"]),
  minstars: limit,
  maxfwhm: limit,
  minround: limit,
  maxbg: limit,
  split: z.boolean(),
});

export type LiveSettings = z.infer<typeof liveSettingsSchema>;

/** The gates are wide: they stop cloud, wind and dawn, and let ordinary changes of seeing pass. */
export const DEFAULT_LIVE_SETTINGS: LiveSettings = {
  transf: "homography",
  minstars: "25%",
  maxfwhm: "175%",
  minround: "65%",
  maxbg: "400%",
  split: false,
};
