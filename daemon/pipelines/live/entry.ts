// What a live session remembers of each frame. It is a line of the journal.
import { basename } from "node:path";
import * as z from "zod";
import type { FrameReport } from "../../model/live-view.js";
import type { Matrix } from "../../model/matrix.js";

/** What is measured of a frame. The FWHM is in pixels, and the background and noise are in ADU. */
export const figuresSchema = z.object({
  stars: z.number(),
  fwhm: z.number(),
  roundness: z.number(),
  background: z.number(),
  noise: z.number(),
});
export type Figures = z.infer<typeof figuresSchema>;

/** The files of the masters. The bias may be a level. */
const masterNamesSchema = z.object({
  bias: z.string().optional(),
  dark: z.string().optional(),
  flat: z.string().optional(),
  /** It is there if the inventory has chosen the bias and the dark. */
  fitted: z.object({ scalesDark: z.boolean() }).optional(),
});
export type MasterNames = z.infer<typeof masterNamesSchema>;

const placeSchema = z.object({
  /** The stacks of one target share a grid, which has the id of the first of them. */
  grid: z.int(),
  width: z.int(),
  height: z.int(),
  /** From the frame to the grid. */
  matrix: z
    .array(z.number())
    .length(9)
    .transform((numbers) => numbers as Matrix),
});
/** Where a frame lies. It is all that is needed to begin a stack with it. */
export type Place = z.infer<typeof placeSchema>;

/** Version 1 of the journal has only `path`, `version`, `observed`, `time`, `skipped` and `figures`. */
export const entrySchema = z.object({
  path: z.string(),
  /** The folder whose subfolders' names say what it is: the watched one. It is `path` itself for a client's frame that the inventory has examined. */
  root: z.string().optional(),
  /** Which image of a film it is, from 0. */
  image: z.int().optional(),
  /** From `fileVersion`. */
  version: z.string(),
  /** Tells the exposure from every other, whatever its file is called. */
  content: z.string().optional(),
  /** Its DATE-OBS. */
  observed: z.string().optional(),
  /** In seconds. */
  exposure: z.number().optional(),
  /** Its GAIN or ISO speed. */
  gain: z.number().optional(),
  filter: z.string().optional(),
  /** When it was taken in, in milliseconds since 1970. */
  time: z.number(),
  masters: masterNamesSchema.optional(),
  figures: figuresSchema.optional(),
  /** The id of the stack that it is in, or was meant for. */
  stack: z.int().optional(),
  place: placeSchema.optional(),
  /** Why it is not in the stack, if it is not. */
  skipped: z.string().optional(),
  /** It was in a stack that was given up. */
  discarded: z.boolean().optional(),
  /** It was skipped for a bright sky alone, and shows what may be usual from now on. */
  brightSky: z.boolean().optional(),
  /** Its size and filter, if it was skipped because no stack is for it. */
  foreign: z.string().optional(),
  /** It is a dark, a flat or a bias. */
  calibrates: z.boolean().optional(),
});
/** What became of one frame. */
export type Entry = z.infer<typeof entrySchema>;

/** Whether the frame was found in a watched folder, and not sent by a client. */
export function isWatched({ root, path }: Entry): boolean {
  return root !== undefined && root !== path;
}

/** The frame's name in the log and on the page. */
export function nameOf({ path, image }: Entry): string {
  return image === undefined ? basename(path) : `${basename(path)}, image ${image + 1}`;
}

/** The entry as clients see it. */
export function reportOf(entry: Entry): FrameReport {
  const { time, observed, exposure, stack, skipped, discarded, figures } = entry;
  // Without stars there is nothing that the other figures were measured on.
  const measured = figures?.stars === 0 ? { stars: 0, noise: figures.noise } : figures;
  return { file: nameOf(entry), time, observed, exposureSeconds: exposure, stack, skipped, discarded, ...measured };
}
