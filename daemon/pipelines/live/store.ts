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

const CHECKPOINT_FRAMES = 100;
const CHECKPOINT_MS = 10 * 60_000;

const noteSchema = z.object({ session: z.string(), entries: z.int(), stacks: z.array(stackRecordSchema) });

export class LiveStore {
  readonly entries: Entry[] = [];
  private heading: Heading;
  /** Whether the journal on disk is this session's, and has all of `entries`. */
  private upToDate = false;
  private saved = { entries: 0, time: Date.now() };
  private readonly journal: string;
  private readonly state: string;

  constructor(folder: string, settings: LiveSettings) {
    this.heading = { session: randomUUID(), settings };
    [this.journal, this.state] = [join(folder, "live_stack.journal"), join(folder, "live_stack.state")];
  }

  get settings(): LiveSettings {
    return this.heading.settings;
  }

  set settings(settings: LiveSettings) {
    [this.heading, this.upToDate] = [{ ...this.heading, settings }, false];
  }

  get exists(): boolean {
    return existsSync(this.journal);
  }

  /** Takes up the session on disk: the stacks of its last checkpoint, and the frames that came after it. */
  async restore(task: Task): Promise<{ stacks: Stack[]; later: Entry[] }> {
    const { heading, entries } = readJournal(this.journal);
    this.heading = heading;
    for (const entry of entries) this.entries.push(entry);
    if (!existsSync(this.state)) return { stacks: [], later: entries };
    try {
      const { stacks, note } = await task.run("liveRestore", { path: this.state });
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

  /** An earlier session's files stay until this one has a frame to record. */
  async record(entry: Entry): Promise<void> {
    this.entries.push(entry);
    const append = this.upToDate && this.exists;
    this.upToDate = false;
    if (append) appendToJournal(this.journal, entry);
    else await this.rewriteJournal();
    this.upToDate = true;
  }

  get checkpointDue(): boolean {
    const unsaved = this.entries.length - this.saved.entries;
    return unsaved >= CHECKPOINT_FRAMES || (unsaved > 0 && Date.now() - this.saved.time >= CHECKPOINT_MS);
  }

  async checkpoint(stacks: Stack[], task: Task): Promise<void> {
    if (stacks.length === 0 || this.entries.length === this.saved.entries) return;
    // Also after a failure: a full disk should not cost every frame another try.
    this.saved = { entries: this.entries.length, time: Date.now() };
    if (!this.upToDate) await this.rewriteJournal();
    const note = JSON.stringify(
      noteSchema.parse({ session: this.heading.session, entries: this.entries.length, stacks }),
    );
    await Outputs.write(async (outputs) => {
      await task.run("liveSave", {
        stacks: stacks.map(({ handles }) => handles.stack),
        note,
        path: outputs.stage(this.state),
      });
    });
  }

  private rewriteJournal(): Promise<void> {
    return Outputs.write((outputs) => outputs.writeText(this.journal, formatJournal(this.heading, this.entries)));
  }
}
