// What a live session keeps on disk so that it can be resumed: a checkpoint now and then, and a journal.
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { attempt, errorKind, errorText, present } from "../../base/errors.js";
import { Outputs } from "../../runtime/files/outputs.js";
import type { Task } from "../../runtime/task.js";
import { appendToJournal, formatJournal, readJournal, type Entry, type Heading } from "./journal.js";
import type { LiveSettings } from "./options.js";
import { disposeStack, stackRecordSchema, type Stack } from "./stacks.js";

// A checkpoint is several times the size of a frame, so it is written only after this many frames or this long.
// A resumed session stacks the frames since the last one again.
const CHECKPOINT_FRAMES = 100;
const CHECKPOINT_MS = 10 * 60_000;

/** The daemon's part of a checkpoint. `entries` is how many lines of the journal it covers. */
const noteSchema = z.object({ session: z.string(), entries: z.int(), stacks: z.array(stackRecordSchema) });

/** The journal and the checkpoint of the live session in one folder. */
export class LiveStore {
  readonly entries: Entry[] = [];
  private heading: Heading;
  /** Whether the journal on disk is this session's, and has all of `entries`. */
  private isJournalCurrent = false;
  /** How many entries the last checkpoint covers, and when it was written. */
  private saved = { entries: 0, time: Date.now() };
  readonly journalPath: string;
  readonly checkpointPath: string;

  constructor(folder: string, settings: LiveSettings) {
    this.heading = { session: randomUUID(), settings };
    this.journalPath = join(folder, "live_stack.journal");
    this.checkpointPath = join(folder, "live_stack.state");
  }

  get settings(): LiveSettings {
    return this.heading.settings;
  }

  set settings(settings: LiveSettings) {
    this.heading = { ...this.heading, settings };
    this.isJournalCurrent = false;
  }

  /** Whether the folder has a journal, of this session or an earlier one. */
  get exists(): boolean {
    return existsSync(this.journalPath);
  }

  /** Takes up the session on disk: the stacks of its last checkpoint, and the frames that came after it. */
  async restore(task: Task): Promise<{ stacks: Stack[]; later: Entry[] }> {
    const { heading, entries } = readJournal(this.journalPath);
    this.heading = heading;
    for (const entry of entries) this.entries.push(entry);
    if (!existsSync(this.checkpointPath)) return { stacks: [], later: entries };
    try {
      const { stacks, note } = await task.run("liveRestore", { path: this.checkpointPath });
      const record = noteSchema.safeParse(attempt((): unknown => JSON.parse(note))).data;
      if (record?.session === heading.session && record.stacks.length === stacks.length) {
        this.saved.entries = Math.min(record.entries, entries.length);
        const restored = stacks.map((handles, index) => ({ ...present(record.stacks[index]), handles }));
        return { stacks: restored, later: entries.slice(record.entries) };
      }
      for (const handles of stacks) disposeStack({ handles });
    } catch (error) {
      task.signal.throwIfAborted();
      if (errorKind(error) !== "bad_file") throw error;
      task.log(`Warning: ${errorText(error)}; stacking the journal's frames again`);
    }
    return { stacks: [], later: entries };
  }

  /** Adds a frame to the journal. An earlier session's files stay until this one has a frame to record. */
  async record(entry: Entry): Promise<void> {
    this.entries.push(entry);
    const append = this.isJournalCurrent && this.exists;
    this.isJournalCurrent = false;
    if (append) appendToJournal(this.journalPath, entry);
    else await this.rewriteJournal();
    this.isJournalCurrent = true;
  }

  get checkpointDue(): boolean {
    const unsaved = this.entries.length - this.saved.entries;
    return unsaved >= CHECKPOINT_FRAMES || (unsaved > 0 && Date.now() - this.saved.time >= CHECKPOINT_MS);
  }

  /** Writes the stacks, unless no frame has come since the last time. Gives whether it wrote one. */
  async checkpoint(stacks: Stack[], task: Task): Promise<boolean> {
    if (stacks.length === 0 || this.entries.length === this.saved.entries) return false;
    // This counts even if the write fails, so that a full disk does not cost every frame another try.
    this.saved = { entries: this.entries.length, time: Date.now() };
    if (!this.isJournalCurrent) await this.rewriteJournal();
    const note = JSON.stringify(
      noteSchema.parse({ session: this.heading.session, entries: this.entries.length, stacks }),
    );
    await Outputs.write(async (outputs) => {
      await task.run("liveSave", {
        stacks: stacks.map(({ handles }) => handles.stack),
        note,
        path: outputs.stage(this.checkpointPath),
      });
    });
    return true;
  }

  private rewriteJournal(): Promise<void> {
    return Outputs.write((outputs) => outputs.writeText(this.journalPath, formatJournal(this.heading, this.entries)));
  }
}
