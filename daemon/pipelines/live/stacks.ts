// A session's stacks, and which of them a frame belongs to.
import * as z from "zod";
import type { LiveHandles, Matched, Mismatch } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { mismatchCause } from "../../imaging/registration/report.js";
import { describeSize, inMemory, sameSize, type Bits, type Frame } from "../../model/frame.js";
import { addExposures, exposureOf, withExposure } from "../../model/headers/exposure.js";
import { Header } from "../../model/headers/header.js";
import { IDENTITY } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import { figuresSchema, qualityFailure, REMEMBERED_FRAMES } from "./gates.js";
import type { Candidate } from "./intake.js";
import type { LiveSettings } from "./options.js";

/** Each stack holds several copies of a frame in memory, so `-split` may not start them without end. */
const MAX_STACKS = 16;
/** If this many frames in a row do not match a stack of one frame, that one was a stray, such as a pointing frame. */
const MISSES_BEFORE_RESTART = 3;
/** A transform that leaves stars further than this from the stack's would smear them. */
const MAX_ERROR_FWHMS = 0.5;

/** The daemon's part of a stack, as a checkpoint stores it. */
export const stackRecordSchema = z.object({
  width: z.int(),
  height: z.int(),
  channels: z.int(),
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
  /** How many frames have not matched it while it had only one. */
  misses: z.int(),
  /** The figures of its latest frames, which the gates compare with. */
  recent: z.array(figuresSchema),
});

/** A running stack: its record, and its pixels in the core's memory. */
export type Stack = z.infer<typeof stackRecordSchema> & { handles: LiveHandles };

/** The stack's present picture, as a frame. */
export function pictureOf({ width, height, channels, cards, exposure, handles }: Stack, bits: Bits): Frame {
  const header = withExposure(new Header(cards).without("HISTORY"), exposure).withHistory("Live stack with rejection");
  return { recipe: inMemory(handles.picture), width, height, channels, bits, header, name: "the live stack" };
}

/** Frees the stack's memory in the core. */
export function disposeStack({ handles }: Pick<Stack, "handles">): void {
  handles.stack[Symbol.dispose]();
  handles.picture[Symbol.dispose]();
  handles.field[Symbol.dispose]();
}

/** What the headers show to be different about the frame, if anything. OBJECT is no guide: some programs number it. */
function headerDifference(stack: Stack, frame: Frame): string | undefined {
  const picture = pictureOf(stack, 32);
  if (!sameSize(picture, frame)) return `it has ${describeSize(frame)}, and the stack ${describeSize(picture)}`;
  const frameFilter = frame.header.text("FILTER");
  const stackFilter = picture.header.text("FILTER");
  const differs = frameFilter && stackFilter && frameFilter.toLowerCase() !== stackFilter.toLowerCase();
  return differs ? `its FILTER is '${frameFilter}', and the stack's '${stackFilter}'` : undefined;
}

/** The stacks of a session. There is one, unless `-split` gives other filters, sizes or targets their own. */
export class Stacks {
  constructor(
    readonly all: Stack[],
    private readonly settings: LiveSettings,
  ) {}

  /** Adds the frame to its stack, or throws the reason why it has none. */
  async add(candidate: Candidate, task: Task): Promise<Stack> {
    // The absolute limits come first, as they spare the matching. Those in percent depend on the stack.
    this.requireQuality(candidate, []);
    const alike = this.all.filter((stack) => !headerDifference(stack, candidate.frame));
    let mismatch: Mismatch | undefined;
    for (const stack of alike) {
      const outcome = await task.run("liveMatch", {
        field: stack.handles.field,
        candidate: candidate.handle,
        model: this.settings.transf,
      });
      if ("matched" in outcome) return this.grow(stack, candidate, outcome.matched, task);
      mismatch = outcome.mismatch;
    }

    const [first] = this.all;
    if (first && !this.settings.split) {
      if (first.added === 1) {
        first.misses++;
        if (first.misses >= MISSES_BEFORE_RESTART) return this.begin(0, candidate, task);
      }
      const unmatched = `its stars do not match the stack's: ${mismatchCause(mismatch, candidate, "the stack")}`;
      throw new UserError(headerDifference(first, candidate.frame) ?? unmatched);
    }
    if (this.all.length >= MAX_STACKS)
      throw new UserError(`it would need a stack of its own, and there are ${MAX_STACKS} already`);
    return this.begin(this.all.length, candidate, task);
  }

  private requireQuality({ figures }: Candidate, recent: Stack["recent"]): void {
    const refusal = qualityFailure(figures, recent, this.settings);
    if (refusal) throw refusal;
  }

  /** Adds a frame that matches the stack, unless it fails a gate or cannot be aligned well enough. */
  private async grow(stack: Stack, candidate: Candidate, matched: Matched, task: Task): Promise<Stack> {
    this.requireQuality(candidate, stack.recent);
    if (matched.error > MAX_ERROR_FWHMS * candidate.figures.fwhm) {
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

  /** Starts a stack with this frame. It takes the place of any that is at `position`. */
  private async begin(position: number, { handle, frame, figures }: Candidate, task: Task): Promise<Stack> {
    const handles = await task.run("liveBegin", {
      candidate: handle,
      matrix: IDENTITY,
      width: frame.width,
      height: frame.height,
    });
    const stray = this.all[position];
    if (stray) {
      task.log(`The first frame matches none of the ${stray.misses} after it, so the stack starts again from this one`);
      disposeStack(stray);
    }
    const { width, height, channels, header } = frame;
    const record = { width, height, channels, cards: [...header.cards], exposure: exposureOf(header) };
    const stack = { ...record, added: 1, misses: 0, recent: [figures], handles };
    this.all[position] = stack;
    return stack;
  }
}
