// From the files of a planned stack to calibrated lights, or in a plan to the masters that they would get.
import { groupedBy, orFault } from "../../base/batches.js";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { sumOf } from "../../base/numbers.js";
import type { Calibrator } from "../../imaging/calibration/calibrator.js";
import type { MasterStore } from "../../imaging/calibration/master-store.js";
import type { Capture } from "../../imaging/inventory/capture.js";
import { damaged, framesOf } from "../../imaging/inventory/examine.js";
import { digestOf } from "../../imaging/inventory/identity.js";
import { chooseMasters, ROLES, setupKey } from "../../imaging/inventory/master-choice.js";
import type { MasterSet } from "../../imaging/inventory/master-sets.js";
import { onOneScale } from "../../io/images/scale.js";
import { unpacked } from "../../io/images/unpacked.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import type { MasterUse, StackOutcome } from "./outcome.js";
import type { PlannedStack } from "./plan.js";
import { frameRecord } from "./stacking/record.js";
import type { FrameRecord, Light } from "./stacking/types.js";

/** The share of the progress that decoding takes, in percent. */
const DECODED_PERCENT = 20;

/** What calibrates the lights of a run. */
export interface Calibrating {
  sets: MasterSet[];
  store: MasterStore;
  calibrator: Calibrator;
  /** Where frames are decoded that cannot be read by tile. */
  scratchFolder: string;
}

/** The masters and the warnings of some lights that were taken alike. */
interface SetupOutcome {
  lights: number;
  masters: Omit<MasterUse, "lights">[];
  warnings: string[];
}

/** One frame of a light's file. */
interface Exposure {
  capture: Capture;
  /** Its place in the file. */
  index: number;
  frame: Frame;
}

async function bySetup<T>(items: T[], captureOf: (item: T) => Capture, task: Task): Promise<T[][]> {
  const captures = [...new Set(items.map(captureOf))];
  const keys = new Map(await mapYielding(captures, task.signal, (capture) => [capture, setupKey(capture)] as const));
  return groupedBy(items, (item) => keys.get(captureOf(item)));
}

/** Adds up the masters and warnings of a stack's setups. */
function recordSetups(outcome: StackOutcome, setups: SetupOutcome[]): void {
  const count = (some: { lights: number }[]): number => sumOf(some.map(({ lights }) => lights));
  const uses = setups.flatMap(({ masters, lights }) => masters.map((master) => ({ ...master, lights })));
  const byMaster = groupedBy(uses, ({ role, name, file, frames }) => `${role} ${name} ${file} ${frames}`);
  outcome.masters = byMaster.map((same) => ({ ...present(same[0]), lights: count(same) }));

  const warnings = setups.flatMap(({ warnings, lights }) => warnings.map((text) => ({ text, lights })));
  for (const same of groupedBy(warnings, ({ text }) => text)) {
    const share = count(same) < count(setups) ? `for ${count(same)} of ${count(setups)} lights, ` : "";
    outcome.warnings.push(share + present(same[0]).text);
  }
}

/** What the headers say of a stack's lights. */
export function recordsOf({ lights }: PlannedStack, task: Task): Promise<FrameRecord[]> {
  return mapYielding(lights, task.signal, ({ frame, path }) => frameRecord(frame, path));
}

/** Fills in the outcome with the lights, and the masters that they would get. It gives the sets of those masters. */
export async function planMasters(stack: PlannedStack, { sets, store }: Calibrating, task: Task): Promise<MasterSet[]> {
  const { lights, outcome } = stack;
  const used = new Set<MasterSet>();
  const setups = await mapYielding(await bySetup(lights, (light) => light, task), task.signal, (alike) => {
    const choice = chooseMasters(present(alike[0]), sets);
    const masters = ROLES.flatMap((role) => {
      if (!choice[role]) return [];
      const { set, reason } = choice[role];
      used.add(set);
      return [{ role, name: set.name, file: store.fileOf(set, sets, task), frames: set.frames, reason }];
    });
    return { lights: alike.length, masters, warnings: choice.warnings };
  });
  recordSetups(outcome, setups);
  outcome.frames = await recordsOf(stack, task);
  return [...used];
}

function leaveOut(outcome: StackOutcome, { capture, frame }: Omit<Exposure, "index">, error: Error, task: Task): void {
  const leftOut = `it cannot be read: ${damaged(capture.path, error).reason}`;
  outcome.frames.push({ ...frameRecord(frame, capture.path), leftOut });
  task.log(`${frame.name} is left out: ${leftOut}`);
}

/** The items with the frames that a step gave for them. Those for which it failed are left out. */
function surviving(exposures: Exposure[], frames: (Frame | Error)[], outcome: StackOutcome, task: Task): Exposure[] {
  return exposures.flatMap((exposure, index) => {
    const frame = present(frames[index]);
    if (!(frame instanceof Error)) return [{ ...exposure, frame }];
    leaveOut(outcome, exposure, frame, task);
    return [];
  });
}

async function exposuresOf({ lights, outcome }: PlannedStack, task: Task): Promise<Exposure[]> {
  const exposures: Exposure[] = [];
  for (const capture of lights) {
    const frames = await orFault(framesOf(capture, task));
    if (frames instanceof Error) leaveOut(outcome, { capture, frame: capture.frame }, frames, task);
    else frames.forEach((frame, index) => exposures.push({ capture, index, frame }));
  }
  return surviving(exposures, await onOneScale(framesIn(exposures), task), outcome, task);
}

function framesIn(exposures: Exposure[]): Frame[] {
  return exposures.map(({ frame }) => frame);
}

/**
 * Calibrates a stack's lights, and records their masters in its outcome, and the frames that cannot be read.
 * The lights can be read until what is added to `held` is disposed of.
 */
export async function calibratedLights(
  stack: PlannedStack,
  calibrating: Calibrating,
  held: Disposable[],
  task: Task,
): Promise<Light[]> {
  const { outcome } = stack;
  const opened = await exposuresOf(stack, task);
  const decoded = await unpacked(framesIn(opened), calibrating.scratchFolder, task.part(0, DECODED_PERCENT));
  held.push(decoded);
  const exposures = surviving(opened, decoded.frames, outcome, task);

  const lights = new Map<string, Light>();
  const keyOf = ({ capture, index }: Exposure): string => `${capture.identity} ${index}`;
  const setups: SetupOutcome[] = [];
  const groups = await bySetup(exposures, ({ capture }) => capture, task);
  for (const [place, alike] of groups.entries()) {
    const part = task.part(DECODED_PERCENT, 100).share(place, groups.length);
    const result = await calibrating.calibrator.calibrate(
      present(alike[0]).capture,
      framesIn(alike),
      calibrating.sets,
      part,
    );
    const hasDark = result.masters.dark !== undefined;
    await mapYielding(surviving(alike, result.frames, outcome, task), task.signal, (exposure) => {
      const { frame, capture } = exposure;
      const identity = digestOf(keyOf(exposure), result.identity, frame.width, frame.height);
      lights.set(keyOf(exposure), { frame, path: capture.path, identity, hasDark });
    });
    const masters = ROLES.flatMap((role) => {
      if (!result.masters[role]) return [];
      const { master, reason } = result.masters[role];
      return [{ role, name: master.set.name, file: master.file, frames: master.frames, reason }];
    });
    setups.push({ lights: alike.length, masters, warnings: result.warnings });
  }
  recordSetups(outcome, setups);
  return exposures.flatMap((exposure) => lights.get(keyOf(exposure)) ?? []);
}
