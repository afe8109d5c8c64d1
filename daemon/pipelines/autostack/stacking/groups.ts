// Stacks a target's groups one after the other. A group that fails ends no other, and keeps the records of its frames.
import { errorKind } from "../../../base/errors.js";
import { Choices } from "../../../runtime/choices.js";
import type { Task } from "../../../runtime/task.js";
import type { Combined } from "./combine.js";
import type { Subframe } from "./subframe.js";
import type { GroupStack, LightGroup, TargetStacks } from "./types.js";

/** The groups of a target, with all their subframes and the choices that they share. */
export interface Target {
  groups: LightGroup[];
  all: Subframe[];
  shared: Choices;
}

export function ofGroup<Each extends Subframe>(subframes: Each[], group: LightGroup): Each[] {
  return subframes.filter((each) => each.group === group);
}

/** What a stack is said to have failed of. A cancel is thrown on. */
export function failureOf(error: unknown, task: Task): string {
  task.signal.throwIfAborted();
  return (errorKind(error) === "internal" ? "internal error: " : "") + task.outputs.failureText(error);
}

function withoutStack(group: LightGroup, all: Subframe[], choices: Choices): GroupStack {
  return { group, parts: [], frames: ofGroup(all, group).map(({ record }) => record), choices: choices.made };
}

/** The result of a target that failed before any group was stacked. */
export function failedTarget({ groups, all, shared }: Target, failure: string): TargetStacks {
  const stacks = groups.map((group) => ({ ...withoutStack(group, all, shared), failure }));
  return { stacks, otherField: [], [Symbol.dispose]: () => undefined };
}

/** The caller must dispose of the result. */
export async function stackGroups(
  { groups, all, shared }: Target,
  task: Task,
  stackGroup: (group: LightGroup, choices: Choices, task: Task) => Promise<Combined>,
): Promise<TargetStacks> {
  const held: Combined[] = [];
  const dispose = (): void => held.forEach((each) => each[Symbol.dispose]());
  const stacks: GroupStack[] = [];
  for (const [index, group] of groups.entries()) {
    const choices = new Choices(task, shared.made);
    const result = withoutStack(group, all, choices);
    try {
      const combined = await stackGroup(group, choices, task.share(index, groups.length));
      held.push(combined);
      stacks.push({ ...result, stack: combined.stack, parts: combined.parts });
    } catch (error) {
      if (task.signal.aborted) dispose();
      stacks.push({ ...result, failure: failureOf(error, task) });
    }
  }
  return { stacks, otherField: [], [Symbol.dispose]: dispose };
}
