// `register`. The work is in imaging/registration.
import * as z from "zod";
import type { ReferenceChoice } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { yieldIfBusy, mapYielding } from "../../base/event-loop.js";
import { asThemselves, choice, flag, integer, text, type Values } from "../../base/schemas.js";
import { planAlignedSequence, stageAlignedSequence } from "../../imaging/registration/aligned-sequence.js";
import { type MatchedFrame } from "../../imaging/registration/alignment.js";
import { chooseDistortion } from "../../imaging/registration/distortion.js";
import {
  DEFAULT_MIN_PAIRS,
  registerFrames,
  requireSameChannels,
  type RegisterResult,
} from "../../imaging/registration/register.js";
import { rotationDegrees } from "../../imaging/registration/report.js";
import { EXCLUDED, stageRegistration } from "../../imaging/registration/stored.js";
import { DEFAULT_STAR_SEARCH } from "../../imaging/stars/search.js";
import { requireRoomForSequence } from "../../io/images/save.js";
import { findSequence } from "../../io/sequences/find.js";
import { openMembers, type MemberFrame } from "../../io/sequences/members.js";
import { outputsOf } from "../../io/sequences/write.js";
import { isMirrored } from "../../model/matrix.js";
import { prefixed, type Member, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import type { Workspace } from "../../runtime/task.js";
import { defineCommand } from "../framework/command.js";
import {
  channelField,
  count,
  figure,
  frameNumberField,
  known,
  label,
  list,
  truth,
  type DataOf,
} from "../framework/data.js";
import { applicableLayer } from "../stars/find.js";
import { alignOptionsOf, OUTPUT_HELP, outputOptions } from "./align-options.js";
import { alignAsAsked } from "./aligning.js";
import { judgedFrameFields, framesData } from "./frame-data.js";
import { LUCKY_REGISTER_HELP, rankAndLog, validateLucky } from "./lucky-options.js";

const MODELS = asThemselves("homography", "affine", "similarity", "shift", "spline");

/** The share of the progress that matching takes, in percent, where aligned frames are written after it. */
const MATCHING_PERCENT = 30;

const registerWords = { sequence: text, file: text.optional() };
const registerOptions = {
  "2pass": flag,
  noout: flag,
  selected: flag,
  transf: choice(MODELS).optional(),
  minpairs: integer(4, 2000).describe("N").default(DEFAULT_MIN_PAIRS),
  maxstars: integer(100, 2000).describe("N").default(DEFAULT_STAR_SEARCH.most),
  nostarlist: flag,
  disto: choice(asThemselves("image", "file", "master", "stars")).optional(),
  lucky: flag,
  ...outputOptions,
};
type RegisterArguments = Values<typeof registerWords> & Values<typeof registerOptions>;

const registerData = z.object({
  output: label("The name of the sequence of aligned frames; null if only the transforms are stored").nullable(),
  channel: channelField.describe("The channel whose stars were matched: 0 for mono or red, 1 for green, 2 for blue"),
  reference: frameNumberField.describe("The number of the frame that the others were matched to"),
  registered: count("How many frames registered, with the reference"),
  failed: count("How many frames were tried and did not register"),
  frames: list("Every frame of the sequence", {
    ...judgedFrameFields,
    pairs: figure("How many of its stars were paired with the reference's"),
    dx: figure("The transform's shift to the right, in pixels"),
    dy: figure("The transform's shift downwards, with the last stored row on top, in pixels"),
    rotation: figure("The transform's rotation about the top left corner, in degrees"),
    mirrored: truth("Whether the frame is a mirror image of the reference").nullable(),
  }),
});

function writesFrames(values: RegisterArguments): boolean {
  return !values["2pass"] && !values.noout && !values.lucky;
}

function referenceChoice(values: RegisterArguments, sequence: Sequence, members: Member[]): ReferenceChoice {
  if (values["2pass"] || values.lucky) return { kind: "best" };
  const index = members.findIndex((member) => member === sequence.reference);
  return index >= 0 ? { kind: "given", index } : { kind: "first" };
}

function memberOf(matched: MatchedFrame, opened: MemberFrame[]): Member {
  return present(opened.find(({ frame }) => frame === matched.frame)).member;
}

async function register(values: RegisterArguments, context: Context): Promise<DataOf<typeof registerData>> {
  const sequence = await findSequence(values.sequence, context);
  const members = sequence.members.filter((member) => member.included || !values.selected);
  const opened = await openMembers(sequence, members, context);
  const frames = opened.map(({ frame }) => frame);
  const first = present(frames[0]);
  const channel = applicableLayer(values.layer, first, context);
  requireSameChannels(frames);

  const alignOptions = await alignOptionsOf(values, frames, context);
  if (values.file !== undefined && values.disto !== "file")
    context.log(`Warning: register does not use the words '${values.file}'`);
  const solved = values.disto === "stars" ? undefined : values.disto;
  const optics =
    solved && (await chooseDistortion(solved, values.file, sequence, frames, context.session.image, context));
  const writes = writesFrames(values);
  if (!writes && (values.drizzle || values.scale))
    context.log("Warning: -drizzle and -scale do not apply, as no frames are written; give them to seqapplyreg");
  if (writes) requireRoomForSequence(outputsOf({ ...sequence, members }, frames, context), context);

  context.beginJob();
  const options = {
    reference: referenceChoice(values, sequence, members),
    transform: values.transf ?? (values.interp === "none" ? "shift" : "homography"),
    channel,
    maxStars: values.maxstars,
    minPairs: values.minpairs,
    distortions: optics?.distortions,
    fitsDistortion: values.disto === "stars",
    numbers: members.map(({ number }) => number),
  };
  const matching = context.part(0, writes ? MATCHING_PERCENT : 100);
  const result = values.lucky ? await rankAndLog(frames, matching) : await registerFrames(frames, options, matching);

  // As in Siril, the sharpest frame is the one that a stack is normalised to and takes its header from.
  const sharpest = memberOf(result.sharpest, opened);
  const reference = options.reference.kind === "first" ? sharpest : memberOf(result.reference, opened);
  const registered = { ...sequence, channels: first.channels, reference, distortion: optics?.source };
  const toAlign = { sequence, matched: result.matched, reference: result.reference, options: alignOptions };
  const aligned = writes ? await alignAsAsked(toAlign, values, MATCHING_PERCENT, context) : undefined;
  await yieldIfBusy(context.signal);
  stageRegistration(registered, members, result, context);
  await yieldIfBusy(context.signal);
  let output: string | null = null;
  if (aligned) {
    const origin = {
      sequence: { ...registered, reference: sharpest },
      originals: opened.filter(({ member }) => member.included),
      channel: result.channel,
      prefix: values.prefix,
    };
    const planned = planAlignedSequence(aligned.frames, origin, context);
    await stageAlignedSequence(planned, context.part(aligned.percent, 100));
    output = planned.sequence.name;
  }
  await context.commit();

  const data = { output, ...(await registrationData(sequence, opened, result, context)) };
  context.log("Registration finished.");
  context.log(`Total: ${data.failed} failed, ${data.registered} registered.`);
  return data;
}

async function registrationData(
  sequence: Sequence,
  opened: MemberFrame[],
  result: RegisterResult,
  workspace: Workspace,
): Promise<Omit<DataOf<typeof registerData>, "output">> {
  const outcomes = new Map(opened.map(({ member }, index) => [member, result.outcomes[index]]));
  const judged = sequence.members.map((member) => {
    const outcome = outcomes.get(member);
    return { member, ...outcome, leftOut: outcome ? outcome.failure : EXCLUDED };
  });
  const commonData = await framesData(sequence, judged, result.reference.frame, workspace);
  const frames = await mapYielding(commonData, undefined, (common, index) => {
    const { pairs, registration } = present(judged[index]);
    const matrix = registration?.matrix;
    return {
      ...common,
      pairs: known(pairs),
      dx: known(matrix?.[2]),
      dy: known(matrix?.[5]),
      rotation: known(matrix && rotationDegrees(matrix)),
      mirrored: matrix ? isMirrored(matrix) : null,
    };
  });
  return {
    channel: result.channel,
    reference: sequence.members.indexOf(memberOf(result.reference, opened)) + 1,
    registered: result.matched.length,
    failed: opened.length - result.matched.length,
    frames,
  };
}

export const registerCommand = defineCommand({
  name: "register",
  help: [
    "Matches the stars of each frame to a reference frame, at any rotation and also mirrored, and writes the aligned frames as `r_SEQUENCE`. A frame that does not match, or that `-transf` cannot align, is excluded, and the log says why.",
    "The reference is the one that the .seq file names, else the first good frame. `-2pass` picks, of the sharpest frames, the one nearest the middle of the sequence, and only stores the transforms, for `seqapplyreg` or `stack`; `-noout` does so with the usual reference.",
    "Stars are found as `setfindstar` says, on `-layer` (green in colour frames), at most `-maxstars` of them. `-minpairs` sets how many must match. `-selected` leaves out excluded frames. No star lists are written, as `-nostarlist` asks.",
    "`-transf=spline` adds a smoothing thin-plate spline to the homography, for distortion that differs between frames; it needs 24 pairs. `-disto` takes out the distortion of a plate solution: the loaded image's, that of FILE, or that of the master which the setting `gui_prepro.disto_lib` names.",
    "`-disto=stars` needs no plate solution: it fits the distortion of each instrument to the stars of all frames together, if they show any, and adjusts the panels of a mosaic together.",
    LUCKY_REGISTER_HELP,
    ...OUTPUT_HELP,
  ],
  words: registerWords,
  options: registerOptions,
  makes: (values) => (writesFrames(values) ? [prefixed(values.prefix, values.sequence)] : []),
  validate(values) {
    if (values.lucky) validateLucky(values);
    if (values.pattern && !writesFrames(values))
      throw new UserError(
        "-pattern corrects the frames that are written; with -2pass or -noout, give it to seqapplyreg",
      );
    if (values.interp === "none" && (values.transf ?? "shift") !== "shift")
      throw new UserError("-interp=none needs -transf=shift");
    if (values.disto && values.interp === "none") throw new UserError("-interp=none cannot take out a distortion");
    if (values.disto === "stars" && (values.transf ?? "homography") !== "homography")
      throw new UserError("-disto=stars needs -transf=homography");
  },
  data: registerData,
  run: register,
});
