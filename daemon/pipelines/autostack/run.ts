// A run of `autostack`: take stock, plan the stacks, make them target by target, and report.
import { writeFileSync } from "node:fs";
import { present, UserError } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import { Calibrator } from "../../imaging/calibration/calibrator.js";
import { MasterStore } from "../../imaging/calibration/master-store.js";
import type { PassedOver } from "../../imaging/inventory/capture.js";
import { chooseForFlat } from "../../imaging/inventory/master-choice.js";
import type { MasterSet } from "../../imaging/inventory/master-sets.js";
import type { Context } from "../../runtime/context.js";
import { native } from "../../runtime/core.js";
import type { Task } from "../../runtime/task.js";
import { existingPath, gather, type Stock } from "./gather.js";
import { planMasters } from "./lights.js";
import { describeStack, logCaptures, logMasters, logPassedOver, logSummary } from "./log.js";
import type { AutostackOptions } from "./options.js";
import { OutFolder } from "./out-folder.js";
import type { RunOutcome } from "./outcome.js";
import { planStacks, TargetNames, type PlannedTarget } from "./plan.js";
import { stageReport } from "./report/report.js";
import { isReference } from "./stacking/reference.js";
import { runTarget, type Run } from "./target-run.js";

/** Where in the progress the inventory and the stacks end, in percent. */
const INVENTORY_PERCENT = 5;
const STACKS_PERCENT = 98;

/** Stacks all that is in a folder or a film, and commits the results. It fails only if it can make no stack at all. */
export async function autostack(folder: string, options: AutostackOptions, context: Context): Promise<RunOutcome> {
  const input = existingPath(folder, context);
  if (options.library) existingPath(options.library, context);
  // Without a core, every file would be reported as damaged.
  native();
  using out = await OutFolder.open(context.resolve(options.out), !options.plan, context);
  context.beginJob();

  const stock = await gather(input, options, context.part(0, INVENTORY_PERCENT));
  logCaptures([...stock.lights, ...stock.sets.flatMap(({ captures }) => captures)], input, context);
  const names = new TargetNames();
  const { targets, passedOver: strays } = await planStacks(stock.lights, options, names, out, context);
  const passedOver: PassedOver[] = [...stock.passedOver, ...strays];
  logPassedOver(passedOver, input, context);
  requireWork(targets, input, options);

  const stacks = targets.flatMap((target) => target.stacks.map(({ outcome }) => outcome));
  const outcome: RunOutcome = { input, out: out.path, stacks, pictures: [], passedOver };
  const store = new MasterStore(out.masters, () => out.commit());
  const calibrator = new Calibrator(store);
  const run: Run = { options, out, names, outcome, store, calibrator, sets: stock.sets, scratchFolder: out.path };
  if (options.plan) await showPlan(targets, stock, run, context);
  else await carryOut(targets, stock, run, context.part(INVENTORY_PERCENT, 100));
  return outcome;
}

function requireWork(targets: PlannedTarget[], input: string, options: AutostackOptions): void {
  if (targets.length === 0)
    throw new UserError(`There are no lights to stack in ${input}`, { kind: "not_found", path: input });
  const lights = targets.flatMap(({ stacks }) => stacks.flatMap((stack) => stack.lights));
  if (options.reference !== undefined && !lights.some(({ path }) => isReference(path, options)))
    throw new UserError(`-reference=${options.reference} is not among the lights`, { kind: "bad_argument" });
}

/** Records and logs the darks, flats and biases of the folder that nothing uses. */
function passOverUnused(unused: MasterSet[], { outcome }: Run, task: Task): void {
  const files = unused.flatMap(({ name, captures }) =>
    captures.map(({ path }): PassedOver => ({ path, kind: "unused", reason: `no stack needs the master ${name}` })),
  );
  outcome.passedOver = [...outcome.passedOver, ...files];
  logPassedOver(files, outcome.input, task);
}

async function showPlan(targets: PlannedTarget[], stock: Stock, run: Run, task: Task): Promise<void> {
  const used = new Set<MasterSet>();
  for (const stack of targets.flatMap(({ stacks }) => stacks)) {
    for (const set of await planMasters(stack, run, task)) used.add(set);
    task.log(describeStack(stack.outcome, stack.lights.length));
    logMasters(stack.outcome, task);
  }
  for (const flat of [...used].filter(({ role }) => role === "flat")) {
    const offset = chooseForFlat(flat.model, stock.sets);
    if (!offset) continue;
    used.add(offset.set);
    task.log(`The flat ${flat.name} is calibrated with ${offset.set.name}, as ${offset.reason}`);
  }
  passOverUnused(
    stock.ownSets.filter((set) => !used.has(set)),
    run,
    task,
  );
  task.log("This is only the plan: nothing was written");
}

/** How much there is to do, in pixels. */
function workOf({ stacks }: PlannedTarget): number {
  return sumOf(stacks.flatMap(({ lights }) => lights.map(({ frame }) => frame.width * frame.height * frame.count)));
}

async function carryOut(targets: PlannedTarget[], stock: Stock, run: Run, task: Task): Promise<void> {
  const { outcome, store } = run;
  // A folder that cannot be written is found now, and not after the first stack.
  writeFileSync(task.outputs.scratch(outcome.out), "");
  const percentPerPixel = STACKS_PERCENT / sumOf(targets.map(workOf));
  let done = 0;
  for (const target of targets) {
    const end = done + percentPerPixel * workOf(target);
    await runTarget(target, run, task.part(done, end));
    done = end;
  }
  outcome.passedOver = [...outcome.passedOver, ...store.leftOut];
  passOverUnused(
    stock.ownSets.filter((set) => !store.wasOpened(set)),
    run,
    task,
  );
  // The summary comes first, as the disk may have no room for the report.
  logSummary(outcome, task);
  const page = await stageReport(outcome, task);
  await run.out.commit();
  task.log(`Report: ${page}`);
  if (outcome.stacks.some(({ file }) => file)) return;
  const { name, failure } = present(outcome.stacks[0]);
  throw new UserError(`No stack could be made. ${name}: ${failure}`);
}
