// One stack in which both a comet and the stars are sharp.
//
// A stack on the stars is taken out of the frames, and what is left is stacked on the comet. That gives a model of the
// comet, which is taken out of the frames for a better stack on the stars, and so on. The result is the last stack on
// the stars, plus the model. The model has no noise, so the result has that of one stack, not of two.
import type { CometModel, Normalisation, Recipe, Term } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { inMemory, userPlace, withStep, type Frame } from "../../model/frame.js";
import { translation, type Matrix } from "../../model/matrix.js";
import { marked, unmarked } from "../../model/missing.js";
import type { Task } from "../../runtime/task.js";
import { runStack, type StackFiles, type StackPlan, type StackResult } from "../stacking/stack.js";
import { describeMotion, ontoComet, shiftIn, type CometMotion } from "./motion.js";

/** The second model mends what rejection and the stars' residues did to the first. */
const ROUNDS = 2;
/** The sky of a stack without stars, as a share of full scale. It keeps the noise clear of 0, which means no data. */
const PEDESTAL = 0.1;
/** The stacks that lead to the model match only the frames' skies. A scale would leave stars in the residual. */
const BY_SKY: Normalisation = { multiplicative: false, scale: false, fast: true, overlaps: false, equaliseTo: null };

const FRAME: Term = { input: 0 };
const OTHER: Term = { input: 1 };
const ADD: Term = { binary: "add" };
const SUBTRACT: Term = { binary: "subtract" };

/** The comet without the stars, and the stars without the comet. */
export const COMET_PARTS = ["comet", "stars"] as const;

/** `frame` has both the comet and the stars. */
export interface CometStack extends StackResult {
  parts: { name: (typeof COMET_PARTS)[number]; frame: Frame }[];
}

/** Computes a planned mean or median. The caller must dispose of the result. */
export async function runCometStack(
  plan: StackPlan,
  motion: CometMotion,
  files: StackFiles,
  task: Task,
): Promise<CometStack> {
  const held = new Set<Disposable>();
  const dispose = (): void => held.forEach((each) => each[Symbol.dispose]());
  /** Holds `next`, and frees what it takes the place of. */
  function replace<T extends Disposable>(previous: Disposable | undefined, next: T): T {
    if (previous && held.delete(previous)) previous[Symbol.dispose]();
    held.add(next);
    return next;
  }
  let stacks = 0;
  const share = 100 / (1 + 2 * ROUNDS);
  const run = (each: StackPlan, rejectionMaps?: StackFiles["rejectionMaps"]): Promise<StackResult> =>
    runStack(each, { ...files, rejectionMaps }, task.part(share * stacks, share * ++stacks));

  const unscaled = { ...plan, normalisation: plan.normalisation && BY_SKY };

  try {
    // The model counts on the whole comet being in this stack, and rejection would take out its head.
    let stars = replace(undefined, await run({ ...unscaled, method: { kind: "mean" } }));
    let comet: StackResult | undefined;
    let model: CometModel | undefined;
    for (let round = 1; round <= ROUNDS; round++) {
      comet = replace(comet, await run(planOnComet(unscaled, asCombined(stars), motion)));
      const better = await modelComet(asCombined(comet), model, plan, motion, task);
      replace(model?.pixels, better.pixels);
      model = better;
      const isLast = round === ROUNDS;
      const withoutComet = planWithoutComet(isLast ? plan : unscaled, model, motion);
      stars = replace(stars, await run(withoutComet, isLast ? files.rejectionMaps : undefined));
    }
    return { ...compose(stars, present(comet), present(model), motion, task), [Symbol.dispose]: dispose };
  } catch (error) {
    dispose();
    throw error;
  }
}

/** A stack on the frames' own scale: without the steps that fit it into the range from 0 to 1. */
function asCombined({ frame }: StackResult): Frame {
  return { ...frame, recipe: { ...frame.recipe, steps: [] } };
}

function modelComet(
  residual: Frame,
  previous: CometModel | undefined,
  plan: StackPlan,
  motion: CometMotion,
  task: Task,
): Promise<CometModel> {
  return task.run("modelComet", {
    residual: residual.recipe,
    previous: previous && inMemory(previous.pixels),
    shifts: plan.frames.map((frame) => shiftIn(frame, motion)),
    head: motion.place,
  });
}

/** The frames less the stars, aligned on the comet. */
function planOnComet(plan: StackPlan, stars: Frame, motion: CometMotion): StackPlan {
  const frames = plan.frames.map((frame) => {
    const difference = [FRAME, OTHER, SUBTRACT, constant(PEDESTAL, frame), ADD];
    const starless = computed(frame, stars.recipe, difference, [FRAME, OTHER, { binary: "and" }]);
    return unmarked(moved(marked(starless), ontoComet(frame, motion), "cubic"));
  });
  const coverage = plan.coverage.map((weights, index) =>
    moved(weights, ontoComet(present(plan.frames[index]), motion), "nearest"),
  );
  return { ...plan, frames, coverage };
}

/** The frames less the comet. */
function planWithoutComet(plan: StackPlan, model: CometModel, motion: CometMotion): StackPlan {
  const frames = plan.frames.map((frame) => {
    const comet = moved({ ...frame, recipe: inMemory(model.pixels) }, translation(...shiftIn(frame, motion)), "cubic");
    return computed(frame, comet.recipe, [FRAME, OTHER, SUBTRACT]);
  });
  return { ...plan, frames };
}

function compose(
  stars: StackResult,
  comet: StackResult,
  model: CometModel,
  motion: CometMotion,
  task: Task,
): Omit<CometStack, typeof Symbol.dispose> {
  const place = userPlace(model.head, stars.frame).map((pixels) => pixels.toFixed(1));
  const history = `The comet is shown at (${place.join(", ")}), its place at JD ${motion.epoch.toFixed(5)}`;
  task.log(history);
  const header = stars.frame.header.withHistory(`The comet ${describeMotion(motion)}`).withHistory(history);
  const both = computed(asCombined(stars), inMemory(model.pixels), [FRAME, OTHER, ADD]);
  return {
    ...stars,
    frame: stars.frame.recipe.steps.reduce((frame, step) => withStep(frame, step), { ...both, header }),
    parts: [
      { name: "comet", frame: { ...comet.frame, header: header.withHistory("The comet without the stars") } },
      { name: "stars", frame: { ...stars.frame, header: header.withHistory("The stars without the comet") } },
    ],
  };
}

/** A formula of two frames. The result has no data where `condition` is 0: by default, where `frame` has none. */
function computed(frame: Frame, other: Recipe, value: Term[], condition = [FRAME]): Frame {
  const program: Term[] = [...condition, ...value, constant(0, frame), "choose"];
  return withStep(frame, { kind: "formula", others: [other], program });
}

function constant(value: number, { channels }: Frame): Term {
  return { constant: Array<number>(channels).fill(value) };
}

function moved(frame: Frame, matrix: Matrix, interpolation: "cubic" | "nearest"): Frame {
  const { width, height } = frame;
  return withStep(frame, { kind: "warp", matrix, width, height, interpolation, clamp: false });
}
