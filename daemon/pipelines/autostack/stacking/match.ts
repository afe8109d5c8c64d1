// Matches the stars of the lights of all groups, and tells the target's field from any other.
import type { ReferenceChoice, RegisteredFrame } from "../../../base/core-types.js";
import { present, UserError } from "../../../base/errors.js";
import { mapYielding } from "../../../base/event-loop.js";
import { failureCause } from "../../../imaging/registration/report.js";
import { surveyedPixels, surveySearch } from "../../../imaging/sky/survey.js";
import { IDENTITY } from "../../../model/matrix.js";
import type { Logger, Task } from "../../../runtime/task.js";
import type { StackingOptions } from "./options.js";
import { askedReference, requireReference } from "./reference.js";
import { leaveOut, type MatchedSubframe, type SurveyedSubframe } from "./subframe.js";

/** Fewer frames that match only each other are taken for a mishap, such as a slew, and not for another target. */
const MIN_FRAMES_OF_A_FIELD = 3;

export interface Matching {
  /** Their matrices lead to one of them. */
  subframes: MatchedSubframe[];
  /** They match each other, but not `subframes`. */
  otherField: SurveyedSubframe[];
}

/** The frames that match one reference, and the others. */
interface Field {
  matched: MatchedSubframe[];
  unmatched: { subframe: SurveyedSubframe; found: RegisteredFrame }[];
}

/** The target is the field of `-reference`, or else that of most frames. All other subframes are left out. */
export async function match(subframes: SurveyedSubframe[], options: StackingOptions, task: Task): Promise<Matching> {
  requireReference(subframes, options);
  const asked = askedReference(subframes, options);
  const choice: ReferenceChoice = asked ? { kind: "given", index: subframes.indexOf(asked) } : { kind: "best" };
  const first = await matchField(subframes, choice, options, task);
  const rest = first.unmatched.map(({ subframe }) => subframe);
  const mayBeAField = first.matched.length > 0 && rest.length >= MIN_FRAMES_OF_A_FIELD;
  const second = mayBeAField ? (await matchField(rest, { kind: "best" }, options, task)).matched : [];

  const isSecondTheTarget = !asked && second.length > first.matched.length;
  const target = isSecondTheTarget ? second : first.matched;
  const other = isSecondTheTarget ? first.matched : second;
  if (target.length === 0) return withoutStars(first, asked, task);

  const inSecond = new Set(second.map(({ light }) => light));
  for (const { subframe, found } of first.unmatched) {
    if (!inSecond.has(subframe.light)) leaveOut(subframe, failureCause(found), task);
  }
  for (const subframe of other) leaveOut(subframe, "it shows another part of the sky", task);
  return { subframes: target, otherField: other.length >= MIN_FRAMES_OF_A_FIELD ? other : [] };
}

/** A single frame needs no stars. More cannot be stacked. */
function withoutStars({ unmatched }: Field, asked: SurveyedSubframe | undefined, logger: Logger): Matching {
  const { subframe, found } = present(unmatched.find((each) => !asked || each.subframe.light === asked.light));
  if (unmatched.length === 1)
    return { subframes: [{ ...subframe, matrix: IDENTITY, distortions: [] }], otherField: [] };
  if (!asked) for (const each of unmatched) leaveOut(each.subframe, failureCause(each.found), logger);
  const problem = asked ? "-reference names a frame that cannot be matched" : "No frame has stars to match";
  throw new UserError(`${problem}. In ${subframe.record.name}, ${failureCause(found)}`);
}

async function matchField(
  subframes: SurveyedSubframe[],
  reference: ReferenceChoice,
  { cacheFolder }: StackingOptions,
  task: Task,
): Promise<Field> {
  const frames = await mapYielding(subframes, task.signal, ({ frame, survey }) => ({
    ...surveyedPixels(frame, task.settings),
    survey: survey.path,
    revised: task.outputs.scratch(cacheFolder),
  }));
  const job = { frames, reference, search: surveySearch(task.settings) };
  const { registration, isRevised } = await task.run("matchSurveys", job);

  const field: Field = { matched: [], unmatched: [] };
  for (const [index, earlier] of subframes.entries()) {
    const found = present(registration.frames[index]);
    const { stellarQuality: quality, matrix } = found;
    const path = isRevised[index] ? present(frames[index]).revised : earlier.survey.path;
    const subframe = { ...earlier, survey: { ...earlier.survey, path, quality } };
    const { fwhm, roundness, stars } = quality;
    Object.assign(subframe.record, stars > 0 ? { fwhm, roundness, stars } : { stars });
    if (matrix) field.matched.push({ ...subframe, matrix, distortions: [] });
    else field.unmatched.push({ subframe, found });
  }
  return field;
}
