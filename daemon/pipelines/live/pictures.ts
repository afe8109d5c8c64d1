// The files that show a session's stacks: one for each stack, and a colour composition for each target.
import { rmSync } from "node:fs";
import { errorText, reworded } from "../../base/errors.js";
import { openFrames } from "../../io/images/open.js";
import { stageFitsFiles } from "../../io/images/save.js";
import type { Bits, Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { syncFiles, syncFolder } from "../../runtime/files/durability.js";
import { fileVersion } from "../../runtime/files/identity.js";
import type { Task } from "../../runtime/task.js";
import type { OutputFolder } from "./folder.js";
import type { Journal } from "./journal.js";
import { pictureOf, type Stack } from "./stack.js";
import type { Stacks } from "./stacks.js";

/** A picture is what the user watches, so it leaves the capture program room for only this many frames. */
const SPARE_FRAMES = 3;

/** What a stack's file holds. */
interface Written {
  path: string;
  /** From `fileVersion`. It shows if the file was removed or replaced. */
  version: string;
  added: number;
  /** The file as a frame, once the stack has rested. */
  frame?: Frame;
}

/** Keeps the picture files up to date. */
export class Pictures {
  /** By the ids of the stacks. */
  private readonly written = new Map<number, Written>();
  /** Viewers draw a picture again whenever it is another object, so each is made once. */
  private readonly inMemory = new Map<number, { frame: Frame; key: string }>();
  /** Why a file lacks some of its stack's frames, if one does. */
  failure: string | undefined;

  constructor(
    private readonly stacks: Stacks,
    private readonly folder: OutputFolder,
    private readonly journal: Journal,
    private readonly format: { bits: Bits; extension: string },
    /** Gives a context that nobody can cancel. */
    private readonly newContext: () => Context,
  ) {}

  /** The file that Siril's clients show. */
  get firstPath(): string {
    return this.folder.picturePath("stack", 1, this.format.extension);
  }

  pathOf(stack: Stack, kind: "stack" | "colour" = "stack"): string {
    return this.folder.picturePath(kind, this.stacks.all.indexOf(stack) + 1, this.format.extension);
  }

  /** The stack's present picture, from memory or from its file. */
  frameOf(stack: Stack): Frame | undefined {
    if (stack.isResting) return this.written.get(stack.id)?.frame;
    const key = `${stack.handles.picture.id} ${stack.added}`;
    if (this.inMemory.get(stack.id)?.key !== key)
      this.inMemory.set(stack.id, { key, frame: pictureOf(stack, this.format.bits) });
    return this.inMemory.get(stack.id)?.frame;
  }

  /** Writes each picture that is out of date, and warns of failures. Cancelling `task` does not stop it. */
  async update(task: Task): Promise<void> {
    this.failure = undefined;
    // The last file comes first: a stack that gives up the first place is safe before that file is replaced.
    for (const stack of this.stacks.all.toReversed().filter((stack) => !this.isCurrent(stack))) {
      try {
        await this.write(stack, task);
      } catch (error) {
        this.failure = errorText(error);
        task.log(`Warning: The frames are in the stack, but the picture was not written: ${this.failure}`);
        const oldPath = this.written.get(stack.id)?.path;
        if (oldPath && oldPath !== this.pathOf(stack)) break;
      }
    }
    if (!this.failure) this.removeGivenUp();
    await this.openResting();
  }

  /** Writes a stack's picture. */
  async write(stack: Stack, task: Task): Promise<void> {
    const path = this.pathOf(stack);
    await this.stacks.wake(stack, this.newContext());
    await this.writeFrame(pictureOf(stack, this.format.bits), path, task);
    const oldPath = this.written.get(stack.id)?.path;
    this.written.set(stack.id, { path, version: fileVersion(path), added: stack.added });
    if (oldPath) this.removeUnused(oldPath);
  }

  /** Writes a picture whole, or leaves the old file. The file counts among those that `task` wrote. */
  async writeFrame(frame: Frame, path: string, task: Task): Promise<void> {
    const { bits } = this.format;
    const writer = this.newContext();
    // `sync` flushes the last one. Flushing each would take a third of a frame's time, and wear out a memory card.
    writer.outputs.areProvisional = true;
    try {
      await this.folder.claim(this.journal, task);
      this.folder.requireRoom((frame.width * frame.height * frame.channels * bits) / 8, SPARE_FRAMES);
      await stageFitsFiles([{ frame: { ...frame, bits }, path }], writer);
      await writer.commit();
      task.outputs.written.add(path);
    } catch (error) {
      throw reworded(error, writer.outputs.failureText(error));
    } finally {
      writer.outputs.discard();
    }
  }

  /** Lets `frameOf` give the stacks that have begun to rest. */
  async openResting(): Promise<void> {
    for (const stack of this.stacks.all.filter(({ isResting }) => isResting)) {
      const written = this.written.get(stack.id);
      if (written && !written.frame)
        [written.frame] = await openFrames([written.path], this.newContext()).catch(() => []);
    }
  }

  /** Waits until the pictures, and these other files, are on the disk. */
  async sync(others: string[]): Promise<void> {
    const paths = [...this.written.values()].map(({ path }) => path);
    await syncFiles([...paths, ...others].filter((path) => fileVersion(path)));
    await syncFolder(this.folder.path);
  }

  private isCurrent(stack: Stack): boolean {
    const written = this.written.get(stack.id);
    if (written?.path !== this.pathOf(stack) || written.added !== stack.added) return false;
    // The user may have taken a finished target's file away, and then it is not written again after every frame.
    return stack.isResting || written.version === fileVersion(written.path);
  }

  private removeGivenUp(): void {
    for (const [id, { path }] of this.written) {
      if (this.stacks.find(id)) continue;
      this.written.delete(id);
      this.inMemory.delete(id);
      this.removeUnused(path);
    }
  }

  /** Removes a picture whose number no stack has any more. */
  private removeUnused(path: string): void {
    if (this.stacks.all.every((stack) => this.pathOf(stack) !== path)) rmSync(path, { force: true });
  }
}
