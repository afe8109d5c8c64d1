// One running stack: what the daemon knows of it, and its pixels in the core.
import * as z from "zod";
import type { LiveHandles } from "../../base/core-types.js";
import { inMemory, type Bits, type Frame } from "../../model/frame.js";
import { withExposure } from "../../model/headers/exposure.js";
import { Header } from "../../model/headers/header.js";
import type { Entry } from "./entry.js";

/** The daemon's part of a stack, as a checkpoint stores it. */
export const stackRecordSchema = z.object({
  /** Its files are named by its place among the stacks, which may change. This does not. */
  id: z.int(),
  /** The stacks of one target share a grid, which has the id of the first of them. */
  grid: z.int(),
  width: z.int(),
  height: z.int(),
  channels: z.int(),
  /** The size of its frames. Binned ones are smaller than the grid. */
  frameWidth: z.int(),
  frameHeight: z.int(),
  /** The first frame's header. */
  cards: z.array(z.string()),
  exposure: z.object({
    frames: z.number(),
    seconds: z.number(),
    start: z.number().optional(),
    end: z.number().optional(),
  }),
  /** How many frames it has. */
  added: z.int(),
});
export type StackRecord = z.infer<typeof stackRecordSchema>;

/** A running stack. */
export interface Stack extends StackRecord {
  /** The OBJECT and the FILTER of its first frame. */
  target: string | undefined;
  filter: string | undefined;
  /** Only `field` is in memory while it rests. */
  handles: LiveHandles;
  /** Whether its pixels are only in its checkpoint. */
  isResting: boolean;
  /** How many frames its checkpoint has. */
  saved: number;
  /** When it last took a frame, by `performance.now`. */
  usedMs: number;
  /** The frames that are in it, or were meant for it. */
  entries: Entry[];
}

/** A stack whose pixels have just been made or read. `saved` is how many of its frames are in a checkpoint. */
export function stackOf(record: StackRecord, handles: LiveHandles, saved: number): Stack {
  const header = new Header(record.cards);
  const names = { target: header.text("OBJECT"), filter: header.text("FILTER") };
  return { ...record, ...names, handles, isResting: false, saved, usedMs: performance.now(), entries: [] };
}

/** The present picture of a stack that is not resting. */
export function pictureOf({ width, height, channels, cards, exposure, handles }: Stack, bits: Bits): Frame {
  const header = withExposure(new Header(cards).without("HISTORY"), exposure).withHistory("Live stack with rejection");
  return { recipe: inMemory(handles.picture), width, height, channels, bits, header, name: "the live stack" };
}

/** Frees the stack's pixels. Frames can still be matched to its stars. */
export function freePixels(stack: Stack): void {
  stack.handles.stack[Symbol.dispose]();
  stack.handles.picture[Symbol.dispose]();
  stack.isResting = true;
}

/** Frees all that the core holds of a stack. */
export function disposeHandles({ stack, picture, field }: LiveHandles): void {
  for (const handle of [stack, picture, field]) handle[Symbol.dispose]();
}

/** The stacks, from the one that grew last to the one that has been idle longest. */
export function byLastUse(stacks: readonly Stack[]): Stack[] {
  return stacks.toSorted((a, b) => b.usedMs - a.usedMs);
}
