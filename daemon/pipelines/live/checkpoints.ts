// Saves each stack's state to a file. A session resumes from those, and an idle stack frees its memory by one.
import { existsSync } from "node:fs";
import * as z from "zod";
import type { LiveHandles } from "../../base/core-types.js";
import { attempt, present, UserError } from "../../base/errors.js";
import { Outputs } from "../../runtime/files/outputs.js";
import type { Task } from "../../runtime/task.js";
import { figuresSchema } from "./entry.js";
import type { OutputFolder } from "./folder.js";
import type { Journal } from "./journal.js";
import { disposeHandles, stackOf, stackRecordSchema, type Stack } from "./stack.js";

/** Beside a mean for each channel, a pixel has its weight, its scatter and perhaps the sensor's pattern. */
const EXTRA_FLOATS_PER_PIXEL = 3;
/** A checkpoint can be done without, so it leaves the capture program room for this many frames. */
const SPARE_FRAMES = 20;

/** The daemon's part of a checkpoint. With a journal of version 1, one checkpoint holds all stacks. */
const noteSchema = z.object({
  session: z.string(),
  /** How many lines the journal had. */
  entries: z.int(),
  stacks: z.array(
    stackRecordSchema
      .partial({ id: true, grid: true, frameWidth: true, frameHeight: true })
      // The figures of its latest frames, with a journal of version 1.
      .extend({ recent: z.array(figuresSchema).optional() }),
  ),
});
type Note = z.infer<typeof noteSchema>;

/** The content of a checkpoint. The caller owns the stacks. */
export interface Checkpoint {
  stacks: Stack[];
  note: Note;
}

/** Writes and reads the checkpoints of one session. */
export class Checkpoints {
  constructor(
    private readonly folder: OutputFolder,
    private readonly journal: Journal,
  ) {}

  /** Writes the stack unless its checkpoint has all its frames. Gives the path if it wrote one. */
  async save(stack: Stack, task: Task): Promise<string | undefined> {
    const { folder, journal } = this;
    const path = folder.checkpointPath(stack.id);
    if (stack.isResting || (stack.saved === stack.added && existsSync(path))) return undefined;
    await folder.claim(journal, task);
    const floats = stack.width * stack.height * (stack.channels + EXTRA_FLOATS_PER_PIXEL);
    folder.requireRoom(floats * Float32Array.BYTES_PER_ELEMENT, SPARE_FRAMES);
    // A frame that the checkpoint had and the journal lacked would be stacked a second time.
    await journal.sync();
    const stacks = [stackRecordSchema.parse(stack)];
    const note = JSON.stringify({ session: journal.heading.session, entries: journal.entries.length, stacks });
    await Outputs.write(async (outputs) => {
      await task.run("liveSave", { stacks: [stack.handles.stack], note, path: outputs.stage(path) });
    });
    stack.saved = stack.added;
    return path;
  }

  /** Gives nothing if the session has no checkpoint for this id. A damaged one is an error. */
  async read(id: number, task: Task): Promise<Checkpoint | undefined> {
    const path = this.folder.checkpointPath(id);
    if (!existsSync(path)) return undefined;
    const restored = await task.run("liveRestore", { path });
    const note = attempt(() => noteSchema.parse(JSON.parse(restored.note)));
    if (note?.session === this.journal.heading.session && note.stacks.length === restored.stacks.length)
      return { note, stacks: restored.stacks.map((handles, index) => restoredStack(note, index, handles)) };
    restored.stacks.forEach(disposeHandles);
    return undefined;
  }

  /** Reads a resting stack's pixels back. */
  async wake(stack: Stack, task: Task): Promise<void> {
    const stacks = (await this.read(stack.id, task))?.stacks ?? [];
    const found = stacks.find(({ id, added }) => id === stack.id && added === stack.added);
    for (const other of stacks) if (other !== found) disposeHandles(other.handles);
    const path = this.folder.checkpointPath(stack.id);
    if (!found) throw new UserError(`its stack rests in ${path}, which has gone`, { kind: "not_found", path });
    disposeHandles(stack.handles);
    stack.handles = found.handles;
    stack.isResting = false;
  }
}

function restoredStack(note: Note, index: number, handles: LiveHandles): Stack {
  const stored = present(note.stacks[index]);
  const defaults = { id: index + 1, grid: index + 1, frameWidth: stored.width, frameHeight: stored.height };
  return stackOf(stackRecordSchema.parse({ ...defaults, ...stored }), handles, stored.added);
}
