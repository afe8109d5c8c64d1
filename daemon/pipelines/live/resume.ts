// Taking up a session from its journal and checkpoints. The same frames in the same order give the same stacks.
import { isDeepStrictEqual } from "node:util";
import { errorKind, errorText, present, UserError } from "../../base/errors.js";
import { IDENTITY } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import type { Checkpoint } from "./checkpoints.js";
import type { Entry } from "./entry.js";
import type { Candidate, Intake } from "./intake.js";
import type { Journal } from "./journal.js";
import { Reopener } from "./opening.js";
import { disposeHandles, type Stack } from "./stack.js";
import type { Stacks } from "./stacks.js";

/** Restores the stacks of one journal. */
export class Resumption {
  /** Whether a frame that was in a stack could not be stacked again. */
  hasLostFrames = false;
  private readonly reopener = new Reopener();

  constructor(
    private readonly journal: Journal,
    private readonly stacks: Stacks,
    private readonly intake: Intake,
    private readonly task: Task,
  ) {}

  /** Reads each stack's checkpoint, and stacks the frames that came after it again. */
  async run(): Promise<void> {
    const { journal, stacks, task } = this;
    const firstUnrouted = journal.version === 1 ? await this.upgrade() : journal.entries.length;
    const ids = this.stackIds();
    for (const [index, id] of ids.entries()) await this.restore(id, task.part(...shareOf(index, ids.length)));
    stacks.all.sort((a, b) => ids.indexOf(a.id) - ids.indexOf(b.id));

    for (const [index, entry] of journal.entries.entries()) {
      // Version 1 does not say which stack a frame went to, so that is decided again.
      if (entry.figures && (index >= firstUnrouted || (!entry.skipped && !entry.stack))) await this.route(entry);
      stacks.note(entry);
      const stack = stacks.find(entry.stack);
      // Frames are matched first to the stack that was used last.
      if (stack && !entry.skipped) stack.usedMs = performance.now();
    }
    journal.revise({ order: stacks.all.map(({ id }) => id) });
  }

  /** The stacks that have frames, in the order of their files. */
  private stackIds(): number[] {
    const used = new Set(this.journal.entries.flatMap(({ skipped, stack }) => (skipped || !stack ? [] : [stack])));
    const listed = this.journal.heading.order.filter((id) => used.has(id));
    return [...new Set([...listed, ...used])];
  }

  private async restore(id: number, task: Task): Promise<void> {
    const entries = this.journal.entries.filter(({ skipped, stack }) => !skipped && stack === id);
    const stack = this.stacks.find(id) ?? (await this.adopt(id, entries[0]));
    const later = entries.slice(stack?.added ?? 0);
    for (const [index, entry] of later.entries()) {
      task.progress((100 * index) / later.length);
      await this.stackAgain(entry, (candidate) => this.replay(id, candidate, entry));
    }
  }

  /** Takes up the stack from its checkpoint, if that is sound. */
  private async adopt(id: number, first: Entry | undefined): Promise<Stack | undefined> {
    // The journal does not tell a colour stack from a mono one, so there is room made for the larger.
    if (first?.place) await this.stacks.makeRoom({ ...first.place, channels: 3 }, this.task);
    const [stack, ...others] = (await this.readCheckpoint(id))?.stacks ?? [];
    for (const { handles } of others) disposeHandles(handles);
    if (stack) this.stacks.all.push(stack);
    return stack;
  }

  private async readCheckpoint(id: number): Promise<Checkpoint | undefined> {
    try {
      return await this.stacks.checkpoints.read(id, this.task);
    } catch (error) {
      if (errorKind(error) !== "bad_file") throw error;
      this.task.log(`Warning: ${errorText(error)}; stacking the journal's frames again`);
      return undefined;
    }
  }

  /** Adds a frame to the stack that the journal names. The gates have passed it already. */
  private async replay(id: number, candidate: Candidate, entry: Entry): Promise<void> {
    const { stacks, task } = this;
    const stack = stacks.find(id);
    if (!stack) {
      const { width, height } = candidate.frame;
      await stacks.begin(id, candidate, entry.place ?? { grid: id, width, height, matrix: IDENTITY }, task);
      return;
    }
    const model = this.journal.heading.settings.transf;
    const outcome = await task.run("liveMatch", { field: stack.handles.field, candidate: candidate.handle, model });
    if ("mismatch" in outcome) throw new UserError("its stars no longer match the stack's");
    await stacks.grow(stack, candidate, outcome.matched, task);
  }

  private async route(entry: Entry): Promise<void> {
    await this.stackAgain(entry, async (candidate) => {
      await this.stacks.add(candidate, entry, this.task);
      entry.skipped = undefined;
    });
  }

  /** Reads a frame again and gives it to `add`. If either fails, the frame counts as skipped from now on. */
  private async stackAgain(entry: Entry, add: (candidate: Candidate) => Promise<void>): Promise<void> {
    const { intake, task } = this;
    try {
      using candidate = await intake.measure(await this.reopener.open(entry, task), entry, task);
      await add(candidate);
    } catch (error) {
      task.signal.throwIfAborted();
      if (entry.skipped) return;
      task.log(`Warning: ${entry.path} is no longer in the stack: ${errorText(error)}`);
      entry.skipped = errorText(error);
      // If it turns up under another name, it is taken again.
      entry.content = undefined;
      this.hasLostFrames = true;
    }
  }

  /** Takes up version 1's checkpoint, which holds all stacks. Gives how many entries it covers. */
  private async upgrade(): Promise<number> {
    const checkpoint = await this.readCheckpoint(1);
    if (!checkpoint) return 0;
    const { stacks, note } = checkpoint;
    this.stacks.all.push(...stacks);
    assignToStacks(this.journal.entries.slice(0, note.entries), checkpoint);
    // The others get files of their own before the first stack's replaces the one that they share.
    for (const stack of stacks.slice(1)) await this.stacks.checkpoints.save(stack, this.task);
    return note.entries;
  }
}

function shareOf(index: number, count: number): [number, number] {
  return [(100 * index) / count, (100 * (index + 1)) / count];
}

/**
 * Gives each stack of a version 1 checkpoint as many entries as it has frames. Its latest ones are known by their
 * figures. What is left over was a stray first frame.
 */
function assignToStacks(entries: Entry[], { stacks, note }: Checkpoint): void {
  const tallies = stacks.map(({ id, added }, index) => ({
    id,
    lacking: added,
    recent: present(note.stacks[index]).recent,
  }));
  for (const entry of entries.toReversed().filter(({ skipped }) => !skipped)) {
    const open = tallies.filter(({ lacking }) => lacking > 0);
    const tally =
      open.find(({ recent }) => recent?.some((figures) => isDeepStrictEqual(figures, entry.figures))) ?? open[0];
    if (tally) tally.lacking--;
    else Object.assign(entry, { skipped: "it matched none of the frames after it", discarded: true });
    entry.stack = tally?.id ?? 1;
  }
}
