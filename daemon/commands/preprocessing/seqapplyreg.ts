// `seqapplyreg`. The work is in imaging/registration.
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { asThemselves, choice, text, type Values } from "../../base/schemas.js";
import { planAlignedSequence, stageAlignedSequence } from "../../imaging/registration/aligned-sequence.js";
import { hasMatrix } from "../../imaging/registration/alignment.js";
import {
  judgeMembers,
  keptMembers,
  withoutUnregistered,
  withStoredMatrix,
  withStoredRegistration,
} from "../../imaging/registration/stored.js";
import { findSequence } from "../../io/sequences/find.js";
import { openMembers } from "../../io/sequences/members.js";
import { registeredChannel, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import type { Logger } from "../../runtime/task.js";
import { defineCommand } from "../framework/command.js";
import { count, label, list, type DataOf } from "../framework/data.js";
import { alignOptionsOf, OUTPUT_HELP, outputOptions } from "./align-options.js";
import { alignAsAsked } from "./aligning.js";
import { FILTER_HELP, filterOptions, filtersOf } from "./filter-options.js";
import { judgedFrameFields, framesData } from "./frame-data.js";

const FRAMINGS = asThemselves("current", "min", "max", "cog");

const applyOptions = { ...outputOptions, framing: choice(FRAMINGS).default("current"), ...filterOptions };
type ApplyArguments = { sequence: string } & Values<typeof applyOptions>;

const applyData = z.object({
  output: label("The name of the sequence of aligned frames"),
  aligned: count("How many frames it has"),
  frames: list("Every frame of the input sequence", judgedFrameFields),
});

/** The channel whose stored transforms are applied. */
function channelToApply(layer: number | undefined, sequence: Sequence, logger: Logger): number {
  const layerApplies = !layer || sequence.channels !== 1;
  if (!layerApplies) logger.log(`Warning: -layer=${layer} does not apply, as ${sequence.name} is mono`);
  const channel = (layerApplies ? layer : undefined) ?? registeredChannel(sequence) ?? 0;
  if (sequence.members.some((member) => hasMatrix(member.registration[channel]))) return channel;
  throw new UserError(`${sequence.name} has no registration data on layer ${channel}; run register first`);
}

async function applyRegistration(values: ApplyArguments, context: Context): Promise<DataOf<typeof applyData>> {
  const sequence = await findSequence(values.sequence, context);
  const channel = channelToApply(values.layer, sequence, context);
  const judged = withoutUnregistered(await judgeMembers(sequence, channel, filtersOf(values), context));
  const originals = await openMembers(sequence, keptMembers(judged), context);
  // A reference that a filter left out still says where the frames go.
  const [anchor] =
    sequence.reference && hasMatrix(sequence.reference.registration[channel])
      ? await openMembers(sequence, [sequence.reference], context)
      : originals;
  const reference = withStoredMatrix(present(anchor), channel);

  const frames = originals.map(({ frame }) => frame);
  const options = { ...(await alignOptionsOf(values, frames, context)), framing: values.framing };
  const matched = await withStoredRegistration(sequence, originals, channel, context);
  if (values.pattern) context.beginJob();
  const aligned = await alignAsAsked({ sequence, matched, reference, options }, values, 0, context);
  const planned = planAlignedSequence(aligned.frames, { sequence, originals, channel, prefix: values.prefix }, context);

  if (!context.inJob) context.beginJob();
  await stageAlignedSequence(planned, context.part(aligned.percent, 100));
  await context.commit();
  return {
    output: planned.sequence.name,
    aligned: aligned.frames.length,
    frames: await framesData(sequence, judged, reference.frame, context),
  };
}

export const applyRegistrationCommand = defineCommand({
  name: "seqapplyreg",
  help: [
    "Writes `r_SEQUENCE` from the transforms that `register` stored. Frames without one are left out.",
    "`-framing` shows the reference's area (`current`), the area that all frames cover (`min`), or one of the reference's size around their mean centre (`cog`). With `max` nothing is cut off, and `stack -maximize` puts the frames together.",
    ...OUTPUT_HELP,
    FILTER_HELP,
  ],
  words: { sequence: text },
  options: applyOptions,
  data: applyData,
  run: applyRegistration,
});
