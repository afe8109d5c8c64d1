// Which stacks a run is to make, and of which lights.
import { present, UserError } from "../../base/errors.js";
import { safeFileName } from "../../base/text/file-names.js";
import type { Capture, PassedOver } from "../../imaging/inventory/capture.js";
import { isFilm } from "../../imaging/inventory/capture.js";
import { nameKey } from "../../imaging/inventory/target-names.js";
import { asTarget, targetsOf, type FilterGroup, type Target } from "../../imaging/inventory/targets.js";
import type { Task } from "../../runtime/task.js";
import type { AutostackOptions } from "./options.js";
import type { OutFolder } from "./out-folder.js";
import type { StackOutcome } from "./outcome.js";

/** A stack that is to be made. The run fills in its outcome. */
export interface PlannedStack {
  lights: Capture[];
  outcome: StackOutcome;
}

/** The stacks that share one grid. */
export interface PlannedTarget {
  name: string;
  stacks: PlannedStack[];
}

export interface Plan {
  targets: PlannedTarget[];
  /** The lights that are in no stack. */
  passedOver: PassedOver[];
}

function lightsOf({ groups }: Target): Capture[] {
  return groups.flatMap(({ lights }) => lights);
}

function isSingleFrame(target: Target): boolean {
  const [first, second] = lightsOf(target);
  return first !== undefined && !second && first.frame.count === 1 && !isFilm(first.frame);
}

function passed(targets: Target[], reason: string): PassedOver[] {
  return targets.flatMap(lightsOf).map(({ path }) => ({ path, kind: "unused", reason }));
}

/** The target that `-only` names. There are several if lights of one name point far apart. */
function named(targets: Target[], name: string): Target[] {
  const isIt = (other: string): boolean => nameKey(other) === nameKey(name);
  const chosen = targets.filter((target) => isIt(target.name) || lightsOf(target).some((light) => isIt(light.target)));
  if (chosen.length > 0 || targets.length === 0) return chosen;
  const names = targets.map((target) => `'${target.name}'`).join(", ");
  throw new UserError(`-only: there is no target '${name}', only ${names}`, { kind: "bad_argument" });
}

/** What follows the target in the name of a stack. */
function nameEnding({ filter, isColour }: FilterGroup, { groups }: Target): string[] {
  const isMixed = groups.some((other) => other.isColour !== isColour);
  return [...(isMixed && isColour ? ["colour"] : []), ...(filter ? [safeFileName(filter)] : [])];
}

/** An outcome with nothing done yet. */
export function newOutcome(target: string, targetName: string, filter: string | undefined, name: string): StackOutcome {
  return {
    name,
    target,
    targetName,
    filter,
    parts: [],
    frames: [],
    exposureSeconds: 0,
    masters: [],
    choices: [],
    warnings: [],
  };
}

/** Gives out a name for each target that no other has, even where the file system ignores case. */
export class TargetNames {
  private readonly taken = new Set<string>();

  take(target: string): string {
    const wanted = safeFileName(target);
    let name = wanted;
    for (let number = 2; this.taken.has(name.toLowerCase()); number++) name = `${wanted}-${number}`;
    this.taken.add(name.toLowerCase());
    return name;
  }
}

/** Names the targets that `-only` leaves out too, so that no target takes the name of another's earlier result. */
function fileNames(targets: Target[], names: TargetNames): Map<Target, string> {
  const testShotsLast = [...targets].sort((a, b) => Number(isSingleFrame(a)) - Number(isSingleFrame(b)));
  return new Map(testShotsLast.map((target) => [target, names.take(target.name)]));
}

function planned(target: Target, targetName: string, out: OutFolder): PlannedTarget {
  const stacks = target.groups.map((group) => {
    const name = out.freeName([targetName, ...nameEnding(group, target)].join("_"));
    return { lights: group.lights, outcome: newOutcome(target.name, targetName, group.filter, name) };
  });
  return { name: target.name, stacks };
}

/** Sorts the lights into stacks, and names those. */
export async function planStacks(
  lights: Capture[],
  options: AutostackOptions,
  names: TargetNames,
  out: OutFolder,
  task: Task,
): Promise<Plan> {
  const isOne = options.merge && lights.length > 0;
  const all = isOne ? [await asTarget(lights, task.signal)] : await targetsOf(lights, task.settings, task.signal);
  const wanted = options.only === undefined ? all : named(all, options.only);
  // A lone light beside other targets is a test shot. By itself, it is what the user wants stacked.
  const single = wanted.length > 1 ? wanted.filter(isSingleFrame) : [];
  const targets = wanted.filter((target) => !single.includes(target));
  for (const { name, reason } of targets) if (reason) task.log(`${name}: ${reason}`);
  const unwanted = all.filter((target) => !wanted.includes(target));
  const targetNames = fileNames(all, names);
  return {
    targets: targets.map((target) => planned(target, present(targetNames.get(target)), out)),
    passedOver: [
      ...passed(unwanted, "-only names another target"),
      ...passed(single, "it is the only light of its target"),
    ],
  };
}
