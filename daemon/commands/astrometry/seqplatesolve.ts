import * as z from "zod";
import type { Quality } from "../../base/core-types.js";
import { attempt, present, UserError } from "../../base/errors.js";
import { flag, text } from "../../base/schemas.js";
import { centreOf, isMirrored, solutionOf } from "../../imaging/astrometry/field.js";
import { stageSolvedCopy, stageWcsFile, takesSolution, withSolution } from "../../imaging/astrometry/record.js";
import { matrixBetween } from "../../imaging/astrometry/registration.js";
import {
  guessesFor,
  solve,
  starsOf,
  Unsolved,
  type Guess,
  type Solution,
  type SolveOptions,
} from "../../imaging/astrometry/solve.js";
import { starChannel } from "../../imaging/stars/search.js";
import { inStoredOrder } from "../../io/formats/fits-hints.js";
import { stageRecipes } from "../../io/recipes/file.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded, referenceOf, type MemberFrame } from "../../io/sequences/members.js";
import { stageSeqFile } from "../../io/sequences/write.js";
import { RECIPE_EXTENSION, type Frame } from "../../model/frame.js";
import { flipRows, IDENTITY, multiply, rowReversal } from "../../model/matrix.js";
import { derive, prefixed, type Sequence } from "../../model/sequence.js";
import { pixelScale, transformWcs, type Wcs } from "../../model/sky/wcs.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { frameFields, label, list, truth, type DataOf } from "../framework/data.js";
import { writeSequence } from "../framework/saving-sequences.js";
import { centreWords, checkSolver, parseCentre, solveOptions } from "./options.js";
import { describeSolution, solutionSchema } from "./report.js";

type Opened = MemberFrame & { path: string };
type Solved = Opened & { wcs: Wcs; quality?: Quality | undefined };
type Options = SolveOptions & { force: boolean; noreg: boolean; nocache: boolean };

const PREFIX = "ps_";

const outcomeSchema = z.object({
  solution: solutionSchema.describe("Where the frame lies. Null if it did not solve").nullable(),
  alreadySolved: truth("Whether it had a solution, which was kept"),
  failure: label("Why it did not solve").nullable(),
});
type Outcome = DataOf<typeof outcomeSchema>;

/** Solves frames in turn. One that has just been solved says best where the next is. */
class Solver {
  /** What became of each frame so far. */
  readonly outcomes: Outcome[] = [];
  private last: Guess | undefined;

  constructor(
    private readonly options: Options,
    private readonly context: Context,
    /** Whether each frame's own file takes its solution. */
    private readonly inPlace: boolean,
  ) {}

  async solve(opened: Opened): Promise<Solved | undefined> {
    const { options, context } = this;
    const { frame, member } = opened;
    const known = options.force ? undefined : solutionOf(frame);
    if (known) {
      this.outcomes.push({ solution: describeSolution(known, frame), alreadySolved: true, failure: null });
      context.log(`Image ${member.number} already platesolved, skipping`);
      return {
        ...opened,
        wcs: known,
        quality: options.noreg ? undefined : (await starsOf(frame, options, context)).quality,
      };
    }
    const stars = await starsOf(frame, options, context);
    try {
      const solution = await solve(frame, stars, this.guesses(frame), options, context);
      const { wcs, guess } = solution;
      this.last = { centre: centreOf(wcs, frame), scale: pixelScale(wcs), pixelSize: guess.pixelSize };
      const solved = { ...frame, header: withSolution(frame.header, frame, solution) };
      if (this.inPlace) await this.update(opened.path, frame, solution);
      context.log(`Image ${frame.name} platesolved and updated: ${solution.summary}`);
      this.outcomes.push({ solution: describeSolution(wcs, frame), alreadySolved: false, failure: null });
      return { ...opened, frame: solved, wcs, quality: stars.quality };
    } catch (error) {
      if (!(error instanceof Unsolved)) throw error;
      context.log(`Image ${member.number} did not solve: ${error.message}`);
      this.outcomes.push({ solution: null, alreadySolved: false, failure: error.message });
      return undefined;
    }
  }

  private guesses(frame: Frame): Partial<Guess>[] {
    const { last, options, context } = this;
    const own = attempt(() => guessesFor(frame, options, context)) ?? [];
    const all = last && !options.nocache && !options.localasnet ? [last, ...own] : own;
    if (all.length === 0) throw new Unsolved(`${frame.name} does not say where it lies, or at what scale`);
    return all;
  }

  /** One frame at a time takes no more room than one, and a run that is cancelled keeps what it has solved. */
  private async update(path: string, frame: Frame, solution: Solution): Promise<void> {
    // The file keeps its pixels, so it needs the solution for the order that it stores the rows in.
    const stored = inStoredOrder(frame);
    const wcs = stored === frame ? solution.wcs : transformWcs(solution.wcs, rowReversal(frame.height));
    if (path.endsWith(RECIPE_EXTENSION)) {
      const header = withSolution(stored.header, stored, { ...solution, wcs });
      await stageRecipes([{ frame: { ...stored, header }, path }], this.context);
    } else {
      await stageSolvedCopy(path, stored, { ...solution, wcs }, this.context);
    }
    await this.context.commit();
  }
}

/** As in Siril, the matrices apply after each frame's own distortion is taken out, and undo a mirror image. */
function register(sequence: Sequence, solved: Solved[]): Sequence {
  const reference = referenceOf(sequence, solved);
  const { height } = reference.frame;
  const upright = isMirrored(reference.wcs) ? rowReversal(height) : IDENTITY;
  for (const member of sequence.members) member.registration = [];
  for (const { member, frame, wcs, quality } of solved) {
    const matrix = multiply(upright, flipRows(matrixBetween(wcs, reference.wcs), frame.height, height));
    const figures = present(quality);
    member.registration[starChannel(reference.frame)] = { ...figures, weightedFwhm: figures.fwhm, quality: 0, matrix };
  }
  const distortion = solved.every(({ wcs }) => wcs.sip) ? ({ kind: "own" } as const) : undefined;
  return { ...sequence, reference: reference.member, distortion };
}

export const seqplatesolveCommand = defineCommand({
  name: "seqplatesolve",
  help: [
    "Does `platesolve` to each included frame, without flipping it. Only the headers change; a symbolic link is replaced by a copy, and its target stays as it is. Frames that share a file go to `ps_SEQUENCE`.",
    "The solutions are also stored as registration data for `seqapplyreg`, and frames that do not solve are excluded, unless `-noreg` is given. `-disto` saves the reference frame's solution.",
    "Each frame is first looked for where the one before it was found. With `-nocache` only its own header and the options count.",
  ],
  words: { sequence: text, rest: centreWords },
  options: { ...solveOptions, noreg: flag, nocache: flag, noflip: flag, platesolve: flag },
  validate: checkSolver,
  makes: ({ sequence }) => [prefixed(PREFIX, sequence)],
  data: z.object({ frames: list("Each included frame", { ...frameFields, ...outcomeSchema.shape }) }),
  async run(values, context) {
    const options = { ...values, force: values.force || values.platesolve, centres: parseCentre(values.rest) };
    const input = await findSequence(values.sequence, context);
    const opened = await openIncluded(input, context);
    const first = opened.find(({ frame }) => options.force || !solutionOf(frame));
    if (first) guessesFor(first.frame, options, context);
    const inPlace =
      !input.container && opened.every(({ path }) => path.endsWith(RECIPE_EXTENSION) || takesSolution(path));

    context.beginJob();
    const solver = new Solver(options, context, inPlace);
    const solved: Solved[] = [];
    for (const [index, each] of opened.entries()) {
      const result = await solver.solve(each);
      if (result) solved.push(result);
      else if (!values.noreg) each.member.included = false;
      context.progress(((inPlace ? 100 : 80) * (index + 1)) / opened.length);
    }
    if (!solved[0]) throw new UserError(`No frame of ${input.name} could be solved`);

    const reference = referenceOf(input, solved);
    if (values.disto) stageWcsFile(values.disto, reference.frame, reference.wcs, context);
    const { channels } = reference.frame;
    const sequence = values.noreg ? input : register(input, solved);
    if (inPlace) {
      stageSeqFile({ ...sequence, channels }, context);
      await context.commit();
      context.log("Sequence processing succeeded.");
    } else {
      const members = solved.map(({ member }) => member);
      const frames = solved.map(({ frame }) => frame);
      // A SER file has no place for solutions.
      const container = sequence.container && "fits";
      const copy = {
        ...derive({ ...sequence, container }, PREFIX, members, channels),
        distortion: sequence.distortion,
      };
      await writeSequence(copy, frames, context, 80);
    }
    context.log(`${solved.length} images successfully platesolved out of ${opened.length} included`);
    const skipped = solver.outcomes.filter(({ alreadySolved }) => alreadySolved).length;
    if (skipped > 0) context.log(`(${skipped} were already solved and skipped)`);
    if (!values.noreg) context.log("Astrometric registration computed.");
    return {
      frames: opened.map(({ member, frame }, index) => ({
        number: input.members.indexOf(member) + 1,
        name: frame.name,
        ...present(solver.outcomes[index]),
      })),
    };
  },
});
