// A session's stacks, and which of them a frame belongs to.
import * as z from "zod";
import type { LiveHandles, Matched, Mismatch } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { mismatchCause } from "../../imaging/registration/report.js";
import { describeSize, inMemory, sameSize, type Bits, type Frame } from "../../model/frame.js";
import { addExposures, exposureOf, withExposure } from "../../model/headers/exposure.js";
import { Header } from "../../model/headers/header.js";
import type { Task } from "../../runtime/task.js";
import { figuresSchema, objection, REMEMBERED_FRAMES } from "./gates.js";
import type { Candidate } from "./intake.js";
import type { LiveSettings } from "./options.js";

const MOST_STACKS = 16;
/** A stack of one frame that this many in a row do not match was begun on a stray, such as a pointing frame. */
const MISSES_BEFORE_RESTART = 3;
/** In FWHMs. Under a model that is too simple, stars further apart than this would be smeared. */
const LARGEST_ERROR = 0.5;

/** The daemon's part of a stack, as a checkpoint stores it. */
export const stackRecordSchema = z.object({
  width: z.int(),
  height: z.int(),
  channels: z.int(),
  /** The first frame's. */
  cards: z.array(z.string()),
  exposure: z.object({
    frames: z.number(),
    seconds: z.number(),
    start: z.number().optional(),
    end: z.number().optional(),
  }),
  added: z.int(),
  misses: z.int(),
  recent: z.array(figuresSchema),
});

export type Stack = z.infer<typeof stackRecordSchema> & { handles: LiveHandles };

export function pictureOf({ width, height, channels, cards, exposure, handles }: Stack, bits: Bits): Frame {
  const header = withExposure(new Header(cards).without("HISTORY"), exposure).withHistory("Live stack with rejection");
  return { recipe: inMemory(handles.picture), width, height, channels, bits, header, name: "the live stack" };
}

export function disposeStack({ handles }: Pick<Stack, "handles">): void {
  handles.stack[Symbol.dispose]();
  handles.picture[Symbol.dispose]();
}

/** What the headers show to be different about the frame, if anything. OBJECT is no guide: some programs number it. */
function difference(stack: Stack, frame: Frame): string | undefined {
  const picture = pictureOf(stack, 32);
  if (!sameSize(picture, frame)) return `it has ${describeSize(frame)}, and the stack ${describeSize(picture)}`;
  const [own, stacks] = [frame.header.text("FILTER"), picture.header.text("FILTER")];
  const differs = own && stacks && own.toLowerCase() !== stacks.toLowerCase();
  return differs ? `its FILTER is '${own}', and the stack's '${stacks}'` : undefined;
}

export class Stacks {
  constructor(
    readonly all: Stack[],
    private readonly settings: LiveSettings,
  ) {}

  /** Adds the frame to its stack, or throws the reason why it has none. */
  async add(candidate: Candidate, task: Task): Promise<Stack> {
    this.requireQuality(candidate, []);
    const alike = this.all.filter((stack) => !difference(stack, candidate.frame));
    let mismatch: Mismatch | undefined;
    for (const stack of alike) {
      const outcome = await task.run("liveMatch", {
        stack: stack.handles.stack,
        candidate: candidate.handle,
        model: this.settings.transf,
      });
      if ("matched" in outcome) return this.grow(stack, candidate, outcome.matched, task);
      mismatch = outcome.mismatch;
    }

    const [first] = this.all;
    if (first && !this.settings.split) {
      if (first.added === 1 && ++first.misses >= MISSES_BEFORE_RESTART) return this.begin(0, candidate, task);
      const unmatched = `its stars do not match the stack's: ${mismatchCause(mismatch, candidate, "the stack")}`;
      throw new UserError(difference(first, candidate.frame) ?? unmatched);
    }
    if (this.all.length >= MOST_STACKS)
      throw new UserError(`it would need a stack of its own, and there are ${MOST_STACKS} already`);
    return this.begin(this.all.length, candidate, task);
  }

  private requireQuality({ figures }: Candidate, recent: Stack["recent"]): void {
    const refusal = objection(figures, recent, this.settings);
    if (refusal) throw refusal;
  }

  private async grow(stack: Stack, candidate: Candidate, matched: Matched, task: Task): Promise<Stack> {
    this.requireQuality(candidate, stack.recent);
    if (matched.error > LARGEST_ERROR * candidate.figures.fwhm) {
      throw new UserError(
        `-transf=${this.settings.transf} leaves its stars ${matched.error.toFixed(1)} px from the stack's`,
      );
    }
    await task.run("liveAdd", { handles: stack.handles, candidate: candidate.handle, matched });
    stack.added++;
    stack.exposure = addExposures(stack.exposure, exposureOf(candidate.frame.header));
    stack.recent = [...stack.recent, candidate.figures].slice(-REMEMBERED_FRAMES);
    return stack;
  }

  private async begin(position: number, { handle, frame, figures }: Candidate, task: Task): Promise<Stack> {
    const handles = await task.run("liveBegin", { candidate: handle });
    const stray = this.all[position];
    if (stray) {
      task.log(`The first frame matches none of the ${stray.misses} after it, so the stack starts again from this one`);
      disposeStack(stray);
    }
    const { width, height, channels, header } = frame;
    const record = { width, height, channels, cards: [...header.cards], exposure: exposureOf(header) };
    return (this.all[position] = { ...record, added: 1, misses: 0, recent: [figures], handles });
  }
}
