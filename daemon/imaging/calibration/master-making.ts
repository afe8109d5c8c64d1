// Screens the frames of a master, and stacks those that are sound.
import { eachOrFault, orFault } from "../../base/batches.js";
import { present } from "../../base/errors.js";
import { sampleLevels, type Sampled } from "../../io/images/sample.js";
import { stageFitsFiles } from "../../io/images/save.js";
import { onOneScale, onScaleOf } from "../../io/images/scale.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import type { Capture } from "../inventory/capture.js";
import { damaged, framesOf } from "../inventory/examine.js";
import type { Role } from "../inventory/master-fit.js";
import { MIN_FRAMES_TO_REJECT } from "../stacking/method.js";
import { stackFrames, type StackOptions } from "../stacking/stack.js";
import { blackLevelOf } from "./black-level.js";
import type { MasterRecord } from "./master-record.js";
import { subtracted } from "./masters.js";
import { inRowOrderOf } from "./row-order.js";
import { screenFlats, screenUnlit } from "./screening.js";

export type LeftOut = NonNullable<MasterRecord["files"][number]["leftOut"]>;

/** One frame that is offered for a master. */
export interface Ingredient {
  capture: Capture;
  frame: Frame | Error;
  /** The dark or bias that is taken off a flat. */
  offset?: Frame;
}

/** An ingredient that can be read. */
export interface Sound extends Ingredient, Sampled {
  frame: Frame;
}

export interface Screened {
  sound: Sound[];
  leftOut: Map<Capture, LeftOut>;
}

/** One ingredient for each image of each capture. */
export async function ingredientsOf(
  captures: Capture[],
  offsets: (Frame | undefined)[],
  task: Task,
): Promise<Ingredient[]> {
  const ingredients: Ingredient[] = [];
  for (const [index, capture] of captures.entries()) {
    const frames = await orFault(framesOf(capture, task));
    for (const frame of frames instanceof Error ? [frames] : frames)
      ingredients.push({ capture, frame, offset: offsets[index] });
  }
  const readable = ingredients.flatMap(({ frame }) => (frame instanceof Error ? [] : [frame]));
  const scaled = (await onOneScale(readable, task)).values();
  return ingredients.map((each) =>
    each.frame instanceof Error ? each : { ...each, frame: present(scaled.next().value) },
  );
}

/** The levels that will be taken off the flats. A flat that is a master has had its own taken off. */
async function offsetLevels(flats: Sound[], task: Task): Promise<(number | undefined)[]> {
  const levels = new Map<Frame | undefined, number>();
  for (const offset of new Set(flats.map((flat) => flat.offset)))
    if (offset) levels.set(offset, (await sampleLevels(offset, task)).median);
  return flats.map(({ offset, capture }) => (capture.isMaster ? 0 : levels.get(offset)));
}

function asDamaged(capture: Capture, error: Error): LeftOut {
  return { kind: "damaged", reason: damaged(capture.path, error).reason };
}

/** Looks at a sample of each frame's pixels. */
export async function screen(role: Role, ingredients: Ingredient[], task: Task): Promise<Screened> {
  const leftOut = new Map<Capture, LeftOut>();
  const readable: Sound[] = [];
  for (const { capture, frame, offset } of ingredients) {
    const levels = frame instanceof Error ? frame : await orFault(sampleLevels(frame, task));
    if (levels instanceof Error) leftOut.set(capture, asDamaged(capture, levels));
    else if (!(frame instanceof Error)) readable.push({ capture, frame, offset, levels });
  }
  const faults = role === "flat" ? screenFlats(readable, await offsetLevels(readable, task)) : screenUnlit(readable);
  const sound = readable.filter(({ capture, frame }, index) => {
    const fault = faults[index];
    const which = capture.frame.count > 1 ? `${frame.name}: ` : "";
    if (fault) leftOut.set(capture, { kind: "reject", reason: which + fault });
    return !fault;
  });
  return { sound, leftOut };
}

/** Reads every frame whole, and leaves out those that fail. A sample misses damage in a compressed file. */
async function withoutDamaged({ sound, leftOut }: Screened, task: Task): Promise<Sound[]> {
  const read = await eachOrFault(sound, async (some) => {
    for (const { frame } of some) await task.run("moments", { recipe: frame.recipe });
    return some;
  });
  return sound.filter(({ capture }, index) => {
    const outcome = read[index];
    if (outcome instanceof Error) leftOut.set(capture, asDamaged(capture, outcome));
    return !(outcome instanceof Error);
  });
}

async function stageStack(role: Role, sound: Sound[], path: string, task: Task): Promise<void> {
  const inputs: { frame: Frame }[] = [];
  const fitted = new Map<Frame, Frame>();
  const withoutOffset = role === "flat" ? sound.find(({ offset }) => !offset) : undefined;
  const blackLevel = withoutOffset && (await blackLevelOf(withoutOffset.capture.frame, task));
  for (const { frame, offset } of sound) {
    if (offset && !fitted.has(offset))
      fitted.set(offset, await onScaleOf(frame, await inRowOrderOf(frame, offset, task), task));
    inputs.push({ frame: subtracted(frame, offset ? { dark: fitted.get(offset) } : { bias: blackLevel }) });
  }
  const options: StackOptions = {
    method: inputs.length < MIN_FRAMES_TO_REJECT ? { kind: "mean" } : undefined,
    reference: inputs.length >> 1,
    // Twilight fades, and a panel flickers.
    normalisation: role === "flat" ? { multiplicative: true, scale: false, fast: true } : undefined,
    forceFloats: true,
  };
  using stack = await stackFrames(inputs, options, task.part(0, 90));
  const header = stack.frame.header.with("IMAGETYP", `Master ${role}`, "Type of frame");
  await stageFitsFiles([{ frame: { ...stack.frame, header }, path, result: {} }], task, [90, 100]);
}

/** Stages the master at `path`, unless no frame is sound. Frames that turn out damaged are added to those left out. */
export async function stageMaster(role: Role, screened: Screened, path: string, task: Task): Promise<boolean> {
  if (screened.sound.length === 0) return false;
  const failure = await orFault(stageStack(role, screened.sound, path, task));
  if (!(failure instanceof Error)) return true;
  const sound = await withoutDamaged(screened, task);
  if (sound.length === screened.sound.length) throw failure;
  return stageMaster(role, { ...screened, sound }, path, task);
}
