// Which stack a frame belongs to. The stars tell the target, as OBJECT may be stale, numbered or missing.
import type { Matched, Mismatch } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { filterKey } from "../../imaging/inventory/filters.js";
import { mismatchCause } from "../../imaging/registration/report.js";
import { describeSize, type Frame } from "../../model/frame.js";
import { apply } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import type { Entry } from "./entry.js";
import { requireQuality } from "./gates.js";
import type { Candidate } from "./intake.js";
import type { LiveSettings } from "./options.js";
import { byLastUse, type Stack } from "./stack.js";

/** This many frames show that the telescope has settled on a target, and that a lone frame before them was a stray. */
export const SETTLED_FRAMES = 3;
/** A transform that leaves stars further than this from the stack's would smear them. */
const MAX_ERROR_FWHMS = 0.5;
/** Frames that together have less than this share of the next one's exposure were framing shots. */
const MAX_FRAMING_SHARE = 0.25;
/** A frame whose centre is this far from a stack's, as a share of its width or height, is another pointing. */
const MAX_OFFSET = 0.5;
/** The same for a target of one frame. The mount may not have been centred yet, and the frame's grid would crop all. */
const MAX_OFFSET_FROM_LONE_FRAME = 0.15;
/** A binned frame covers the same sky as a grid if its scale is the ratio of their widths, within this share. */
const SCALE_TOLERANCE = 0.05;

/** A stack, and how a frame lies on it. */
export interface StackMatch {
  stack: Stack;
  matched: Matched;
}

/** The frame joins a stack, or begins one. */
export type Destination =
  | ({ kind: "join" } & StackMatch)
  | {
      kind: "begin";
      /** A stack of the same target, whose grid the new one shares. */
      sibling?: StackMatch;
      /** The stacks that are given up for it, and why their frames are. */
      replaces?: { stacks: Stack[]; reason: string };
    };

/** Whether the stack has a single frame, and its target has no other stack. */
export function isLoneFrame(stack: Stack, stacks: readonly Stack[]): boolean {
  return stack.added === 1 && stacks.every((other) => other === stack || other.grid !== stack.grid);
}

/** Chooses the stack for each frame of a session. */
export class Router {
  /** The run of frames of one size and filter for which there was no stack. It counts only without `-split`. */
  private foreign = { kind: "", frames: 0 };

  constructor(private readonly settings: LiveSettings) {}

  /** Takes note of what became of a frame. */
  note({ foreign, skipped }: Entry): void {
    if (foreign) this.foreign = { kind: foreign, frames: foreign === this.foreign.kind ? this.foreign.frames + 1 : 1 };
    else if (!skipped) this.foreign = { kind: "", frames: 0 };
  }

  /** Finds the frame's place among `stacks`, or throws why it has none. `entry` learns which stack it is meant for. */
  async route(candidate: Candidate, entry: Entry, stacks: readonly Stack[], task: Task): Promise<Destination> {
    const { settings } = this;
    const latestFirst = byLastUse(stacks);
    const alike = latestFirst.filter((stack) => !headerDifference(stack, candidate.frame));
    entry.stack = (alike[0] ?? (settings.split ? undefined : stacks[0]))?.id;
    // The absolute limits come first, as they spare the matching. Those in percent depend on the stack.
    requireQuality(entry, [], settings);

    const { found, mismatch } = await this.firstMatch(candidate, alike, stacks, task);
    if (found) return framingShotsGiveWay(found.stack, entry, stacks) ?? this.join(found, candidate, entry);

    // A frame that cloud or wind has spoilt must not pass for a new target.
    const target = candidate.frame.header.text("OBJECT");
    if (target && alike[0]?.target === target) requireQuality(entry, alike[0].entries, settings);
    if (!settings.split && stacks[0]) return this.foreignFrame(candidate, entry, stacks[0], mismatch);

    const others = latestFirst.filter((stack) => !alike.includes(stack));
    const sibling = (await this.firstMatch(candidate, others, stacks, task)).found;
    if (!sibling || !canShareGrid(sibling, candidate)) return { kind: "begin" };
    return framingShotsGiveWay(sibling.stack, entry, stacks) ?? { kind: "begin", sibling };
  }

  /** The first of `choices` that shows what the frame does. */
  private async firstMatch(
    candidate: Candidate,
    choices: Stack[],
    stacks: readonly Stack[],
    task: Task,
  ): Promise<{ found?: StackMatch; mismatch?: Mismatch }> {
    const { transf: model, split } = this.settings;
    let mismatch: Mismatch | undefined;
    for (const stack of choices) {
      const outcome = await task.run("liveMatch", { field: stack.handles.field, candidate: candidate.handle, model });
      if ("mismatch" in outcome) {
        mismatch ??= outcome.mismatch;
        continue;
      }
      const found = { stack, matched: outcome.matched };
      const maxOffset = isLoneFrame(stack, stacks) ? MAX_OFFSET_FROM_LONE_FRAME : MAX_OFFSET;
      if (!split || offsetOf(found, candidate.frame) <= maxOffset) return { found };
    }
    return { mismatch };
  }

  /** Throws if the frame fails one of the stack's gates, or cannot be aligned well enough. */
  private join(found: StackMatch, candidate: Candidate, entry: Entry): Destination {
    entry.stack = found.stack.id;
    requireQuality(entry, found.stack.entries, this.settings);
    if (found.matched.error > MAX_ERROR_FWHMS * candidate.figures.fwhm) {
      const error = found.matched.error.toFixed(1);
      throw new UserError(`-transf=${this.settings.transf} leaves its stars ${error} px from the stack's`);
    }
    return { kind: "join", ...found };
  }

  /** Without `-split`, a frame that does not fit the stack is skipped, until a run of them shows a change of target. */
  private foreignFrame(candidate: Candidate, entry: Entry, shown: Stack, mismatch: Mismatch | undefined): Destination {
    const { frame } = candidate;
    const kind = `${describeSize(frame)}, ${filterKey(entry.filter ?? "")}`;
    const isSettled = kind === this.foreign.kind && this.foreign.frames + 1 >= SETTLED_FRAMES;
    if (isSettled && shown.added === 1) {
      const reason = `it matches none of the ${SETTLED_FRAMES} frames after it`;
      return { kind: "begin", replaces: { stacks: [shown], reason } };
    }
    if (isSettled && !filterDifference(shown, frame) && mismatch !== "onlyFixedSpots") return { kind: "begin" };
    entry.foreign = kind;
    const unmatched = `its stars do not match the stack's: ${mismatchCause(mismatch, candidate, "the stack")}`;
    throw new UserError(headerDifference(shown, frame) ?? unmatched);
  }
}

/** Short exposures at a target's start add almost nothing, and would set its grid and its scale of brightness. */
function framingShotsGiveWay(stack: Stack, entry: Entry, stacks: readonly Stack[]): Destination | undefined {
  const ofTarget = stacks.filter(({ grid }) => grid === stack.grid);
  const seconds = ofTarget.reduce((sum, { exposure }) => sum + exposure.seconds, 0);
  if (seconds === 0 || seconds >= MAX_FRAMING_SHARE * (entry.exposure ?? 0)) return undefined;
  const reason = `it was a framing shot for exposures of ${entry.exposure} s`;
  return { kind: "begin", replaces: { stacks: ofTarget, reason } };
}

function filterDifference({ filter }: Stack, frame: Frame): string | undefined {
  const own = frame.header.text("FILTER");
  const differs = own && filter && filterKey(own) !== filterKey(filter);
  return differs ? `its FILTER is '${own}', and the stack's '${filter}' (-split stacks each filter)` : undefined;
}

/** What the headers show to be different about the frame, if anything. */
function headerDifference(stack: Stack, frame: Frame): string | undefined {
  const own = describeSize(frame);
  const wanted = describeSize({
    ...frame,
    width: stack.frameWidth,
    height: stack.frameHeight,
    channels: stack.channels,
  });
  return own === wanted ? filterDifference(stack, frame) : `it has ${own}, and the stack ${wanted}`;
}

/** How far the frame's centre is from the stack's, as a share of the stack's width or height. */
function offsetOf({ stack, matched }: StackMatch, frame: Frame): number {
  const [x, y] = apply(matched.matrix, frame.width / 2, frame.height / 2);
  return Math.max(Math.abs(x / stack.width - 0.5), Math.abs(y / stack.height - 0.5));
}

/** Whether the frame loses neither field nor detail on the stack's grid: it has that size, or is binned from it. */
function canShareGrid({ stack, matched }: StackMatch, { frame, figures }: Candidate): boolean {
  const [a, b, , c, d] = matched.matrix;
  const scale = Math.sqrt(Math.abs(a * d - b * c));
  const isScale = (ratio: number): boolean => ratio >= 1 && Math.abs(ratio / scale - 1) <= SCALE_TOLERANCE;
  const isSharp = matched.error <= MAX_ERROR_FWHMS * scale * figures.fwhm;
  return isSharp && isScale(stack.width / frame.width) && isScale(stack.height / frame.height);
}
