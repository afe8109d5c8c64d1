// A session's stacks: adding frames to them, their order, and which of them are in memory.
import { rmSync } from "node:fs";
import type { Matched } from "../../base/core-types.js";
import { attempt, errorText, present, reworded, UserError } from "../../base/errors.js";
import { addExposures, exposureOf } from "../../model/headers/exposure.js";
import { IDENTITY } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import { addFrame } from "./adding.js";
import { Checkpoints } from "./checkpoints.js";
import { nameOf, type Entry, type Place } from "./entry.js";
import type { OutputFolder } from "./folder.js";
import type { Candidate, Intake } from "./intake.js";
import type { Journal } from "./journal.js";
import { isLoneFrame, Router, SETTLED_FRAMES, type Destination, type StackMatch } from "./routing.js";
import { byLastUse, disposeHandles, freePixels, stackOf, type Stack } from "./stack.js";

/** A frame of a new target is matched against every stack, and each stack takes room on the disk. */
const MAX_STACKS = 64;

type Beginning = Extract<Destination, { kind: "begin" }>;

/** The stacks of a session. */
export class Stacks {
  /** In the order of their files. */
  readonly all: Stack[] = [];
  readonly checkpoints: Checkpoints;
  readonly router: Router;
  /** Counts the times that entries were changed after they were recorded. */
  revisions = 0;

  constructor(
    private readonly folder: OutputFolder,
    private readonly journal: Journal,
    private readonly intake: Intake,
  ) {
    this.checkpoints = new Checkpoints(folder, journal);
    this.router = new Router(journal.heading.settings);
  }

  /** The stack that grew last. */
  get latest(): Stack | undefined {
    return byLastUse(this.all)[0];
  }

  find(id: number | undefined): Stack | undefined {
    return this.all.find((stack) => stack.id === id);
  }

  /** Adds the frame to its stack, or throws the reason why it has none. It fills in `entry`. */
  async add(candidate: Candidate, entry: Entry, task: Task): Promise<Stack> {
    const destination = await this.router.route(candidate, entry, this.all, task);
    let stack: Stack;
    if (destination.kind === "join") {
      stack = destination.stack;
      await this.grow(stack, candidate, destination.matched, task);
      entry.place = placeOn(destination);
    } else {
      stack = await this.beginNew(candidate, entry, destination, task);
    }
    entry.stack = stack.id;
    this.promote(stack, task);
    return stack;
  }

  /** Takes note of a frame that has been dealt with. */
  note(entry: Entry): void {
    this.find(entry.stack)?.entries.push(entry);
    this.router.note(entry);
  }

  /** Adds a frame that is known to match the stack. */
  async grow(stack: Stack, candidate: Candidate, matched: Matched, task: Task): Promise<void> {
    await this.wake(stack, task);
    await addFrame({ stack, candidate, matched }, this.journal, this.intake, task);
    stack.added++;
    stack.exposure = addExposures(stack.exposure, exposureOf(candidate.frame.header));
    stack.usedMs = performance.now();
  }

  /** Starts the stack `id` with this frame, after all the others. */
  async begin(id: number, { handle, frame }: Candidate, place: Place, task: Task): Promise<Stack> {
    const { grid, width, height, matrix } = place;
    const { channels, header } = frame;
    await this.makeRoom({ width, height, channels }, task);
    const handles = await task.run("liveBegin", { candidate: handle, matrix, width, height });
    const sizes = { width, height, channels, frameWidth: frame.width, frameHeight: frame.height };
    const record = { id, grid, ...sizes, cards: [...header.cards], exposure: exposureOf(header), added: 1 };
    const stack = stackOf(record, handles, 0);
    this.all.push(stack);
    return stack;
  }

  /** Makes sure that the stack's pixels are in memory. */
  async wake(stack: Stack, task: Task): Promise<void> {
    if (!stack.isResting) return;
    await this.makeRoom(stack, task);
    await this.checkpoints.wake(stack, task);
  }

  /** Moves the stack's pixels from memory to its checkpoint. */
  async rest(stack: Stack, task: Task): Promise<void> {
    await this.checkpoints.save(stack, task);
    freePixels(stack);
  }

  /** Lets stacks rest, the longest idle first, until there is memory for one of this size. */
  async makeRoom({ width, height, channels }: Pick<Stack, "width" | "height" | "channels">, task: Task): Promise<void> {
    const awake = this.all.filter(({ isResting }) => !isResting).sort((a, b) => a.usedMs - b.usedMs);
    for (const stack of awake) {
      if (await task.run("liveRoom", { width, height, channels })) return;
      await this.rest(stack, task).catch((error: unknown) => {
        throw reworded(
          error,
          `there is no memory for its stack, and no other can rest on the disk: ${errorText(error)}`,
        );
      });
    }
  }

  [Symbol.dispose](): void {
    for (const { handles } of this.all) disposeHandles(handles);
  }

  private async beginNew(candidate: Candidate, entry: Entry, beginning: Beginning, task: Task): Promise<Stack> {
    const { sibling } = beginning;
    const replaces = beginning.replaces ?? this.strayToGiveUp(sibling?.stack);
    const id = 1 + this.journal.entries.reduce((highest, { stack = 0 }) => Math.max(highest, stack), 0);
    const { width, height } = candidate.frame;
    const place = sibling ? placeOn(sibling) : { grid: id, width, height, matrix: IDENTITY };
    const stack = await this.begin(id, candidate, place, task);
    entry.place = place;
    if (replaces) this.replace(replaces.stacks, stack, replaces.reason, task);
    return stack;
  }

  /** At the limit of stacks, the oldest lone frame makes way. */
  private strayToGiveUp(sibling: Stack | undefined): Beginning["replaces"] {
    if (this.all.length < MAX_STACKS) return undefined;
    const stray = this.all.find((stack) => stack !== sibling && isLoneFrame(stack, this.all));
    if (!stray) throw new UserError(`it would need a stack of its own, and there are ${MAX_STACKS} already`);
    return { stacks: [stray], reason: `no other frame matched it, and there can be only ${MAX_STACKS} stacks` };
  }

  /** Gives up stacks. Their successor takes the first one's file, and lists their frames as discarded. */
  private replace(givenUp: Stack[], successor: Stack, reason: string, task: Task): void {
    for (const entry of givenUp.flatMap(({ entries }) => entries)) {
      if (!entry.skipped) {
        task.log(`${nameOf(entry)} is discarded, and the stack starts again: ${reason}`);
        entry.skipped = reason;
        entry.discarded = true;
      }
      entry.stack = successor.id;
      successor.entries.push(entry);
    }
    for (const stack of givenUp) {
      disposeHandles(stack.handles);
      if (stack.saved > 0) attempt(() => rmSync(this.folder.checkpointPath(stack.id)));
    }
    const others = this.all.filter((stack) => stack !== successor);
    const inItsPlace = others.map((stack) => (stack === givenUp[0] ? successor : stack));
    this.reorder(inItsPlace.filter((stack) => !givenUp.includes(stack)));
    this.revisions++;
  }

  /**
   * Clients show the first stack's file. Without `-split` that is the stack of the last frame. With it, a stray first
   * frame gives up the place.
   */
  private promote(stack: Stack, task: Task): void {
    const first = present(this.all[0]);
    const isStray = isLoneFrame(first, this.all) && stack.added >= SETTLED_FRAMES;
    if (first === stack || (this.journal.heading.settings.split && !isStray)) return;
    const number = this.all.indexOf(stack) + 1;
    task.log(`This target's stack becomes number 1, and the earlier target's is kept as number ${number}`);
    this.reorder(this.all.with(number - 1, first).with(0, stack));
  }

  private reorder(stacks: Stack[]): void {
    this.all.splice(0, Infinity, ...stacks);
    this.journal.revise({ order: stacks.map(({ id }) => id) });
  }
}

function placeOn({ stack: { grid, width, height }, matched: { matrix } }: StackMatch): Place {
  return { grid, width, height, matrix };
}
