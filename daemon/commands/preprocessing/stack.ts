// `stack` and `stackall`. The work is in imaging/stacking.
import { dirname } from "node:path";
import * as z from "zod";
import type { MapFile } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { text } from "../../base/schemas.js";
import { isLuckyPlan, planLucky, runLucky } from "../../imaging/lucky/plan.js";
import { keptMembers } from "../../imaging/registration/stored.js";
import { judgeInputs, needsJudgement, withJudgement } from "../../imaging/sky/local-stack.js";
import type { StackInput } from "../../imaging/stacking/placement.js";
import { openForStacking } from "../../imaging/stacking/sequence.js";
import { planStack, type StackPlan, type StackResult } from "../../imaging/stacking/stack.js";
import { measure } from "../../imaging/statistics/measure.js";
import { protectImages, requireRoom, savedName, withFitsExtension } from "../../io/images/save.js";
import { expandForWriting } from "../../io/path-tokens.js";
import { findSequence, listSequences } from "../../io/sequences/find.js";
import { exposureOf } from "../../model/headers/exposure.js";
import { registeredChannel, type Member, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import type { Task } from "../../runtime/task.js";
import { defineCommand } from "../framework/command.js";
import {
  channelField,
  count,
  figure,
  frameNumberField,
  group,
  imageData,
  imageFields,
  known,
  label,
  list,
} from "../framework/data.js";
import { saveImage, saveImages } from "../framework/saving.js";
import { logNoise } from "../statistics/summary.js";
import { FILTER_HELP, filtersOf } from "./filter-options.js";
import { judgedFrameFields, framesData, type FrameData } from "./frame-data.js";
import { MOVING_HELP, partNames, runStackAsAsked } from "./stack-moving.js";
import { LUCKY_STACK_HELP } from "./lucky-options.js";
import {
  DEFAULT_STACK_NAME,
  LOCAL_HELP,
  METHOD_HELP,
  methodWords,
  rejectionMapsOf,
  stackOptions,
  stackOptionsOf,
  validateStack,
  WEIGHT_HELP,
  type StackArguments,
} from "./stack-options.js";

/** The share of the progress that combining the frames takes, in percent. The rest is for saving. */
const STACKING_PERCENT = 98;
/** The share of that which surveying the frames takes, for a local stack. */
const JUDGING_PERCENT = 40;
const GREEN = 1;

const stackFields = {
  sequence: label("The name of the sequence"),
  file: label("The absolute path of the stack"),
  image: group("The stack's size and depth", imageFields),
  stacked: count("How many frames are in the stack"),
  exposureSeconds: figure("Their total exposure, in seconds"),
  reference: frameNumberField.describe("The number of the frame that gave the stack its grid, level and header"),
  channels: list("One entry for each channel of the stack", {
    channel: channelField,
    noise: figure("The background noise, with 1 as full scale"),
    rejectedLow: figure("The share of the samples that were rejected as too low, from 0 to 1; null without rejection"),
    rejectedHigh: figure(
      "The share of the samples that were rejected as too high, from 0 to 1; null without rejection",
    ),
  }),
  frames: list("Every frame of the sequence", {
    ...judgedFrameFields,
    weight: figure(
      "How much the frame counts, averaged over the channels, where 1 is the mean; null if it is left out",
    ),
  }),
};
type StackData = z.input<z.ZodObject<typeof stackFields>>;

/** A stack that has passed every check, and the files that it will write. */
interface PreparedStack {
  sequence: Sequence;
  /** The member of each of the plan's frames. */
  members: Member[];
  frames: FrameData[];
  plan: StackPlan;
  /** The plan's frames as the sequence has them. */
  inputs: StackInput[];
  values: StackArguments;
  /** The result's name as the user gave it, with its tokens filled in. */
  name: string;
  path: string;
  rejectionMaps: MapFile[];
}

async function prepare(sequence: Sequence, values: StackArguments, task: Task): Promise<PreparedStack> {
  const options = stackOptionsOf(values, registeredChannel(sequence) ?? GREEN, task);
  const { judged, inputs, reference } = await openForStacking(sequence, filtersOf(values), task);
  const sizesDiffer = sequence.members.some(({ size }) => size);
  const common = { reference, name: sequence.name };
  const plan =
    values.method === "lucky"
      ? planLucky(inputs, { ...common, keptPercent: values.keep, alignsColours: !values.norgbalign }, task)
      : planStack(inputs, { ...options, ...common, sizesDiffer }, task);

  const { template } = plan;
  const name = expandForWriting(values.out, template.header, task, sequence.name);
  const path = task.resolve(withFitsExtension(name, task));
  const rejectionMaps = rejectionMapsOf(values, plan.method, path, task);
  if (values.out === DEFAULT_STACK_NAME) protectImages([name], task);
  task.outputs.protect(...rejectionMaps.map((map) => map.path));
  const mapOutputs = rejectionMaps.map((map) => ({ frame: { ...template, bits: 32 as const }, path: map.path }));
  const parts = partNames(name, values);
  protectImages(parts, task);
  requireRoom([{ frame: template, path }, ...mapOutputs, ...parts.map(() => ({ frame: template, path }))]);

  const frames = await framesData(sequence, judged, template, task);
  return { sequence, members: keptMembers(judged), frames, plan, inputs, values, name, path, rejectionMaps };
}

/** `stacking` is the part of the command's progress that combining the frames takes. */
async function stackAndSave(stack: PreparedStack, stacking: Task, context: Context): Promise<StackData> {
  const { sequence, plan, rejectionMaps } = stack;
  context.log(`Stacking sequence ${sequence.name}, ${plan.description}`);
  const files = { scratchFolder: dirname(stack.path), rejectionMaps };
  const judgingEnd = needsJudgement(plan) ? JUDGING_PERCENT : 0;
  const judged = needsJudgement(plan)
    ? withJudgement(plan, await judgeInputs(plan, stack.inputs, files.scratchFolder, stacking.part(0, judgingEnd)))
    : plan;
  const originals = stack.inputs.map(({ frame }) => frame);
  const combining = stacking.part(judgingEnd, 100);
  using result = isLuckyPlan(plan)
    ? { ...(await runLucky(plan, combining)), parts: [] }
    : await runStackAsAsked({ plan: judged, originals }, stack.values, files, combining);
  const percent = (share: number): string => `${(100 * share).toFixed(3)}%`;
  for (const [channel, { low, high }] of result.rejected.entries())
    context.log(`Pixel rejection in channel #${channel}: ${percent(low)} - ${percent(high)}`);
  for (const fault of result.faults) context.log(`Warning: ${fault}`);
  context.log(`Integration of ${plan.frames.length} images on ${sequence.members.length} of the sequence:`);
  await logNoise(result.frame, context);
  const data = await stackData(stack, result, context);
  await saveImage(result.frame, stack.name, context);
  const names = partNames(stack.name, stack.values);
  const parts = result.parts.map(({ frame }, index) => ({ frame, name: present(names[index]) }));
  if (parts.length > 0) await saveImages(parts, context);
  context.log("Stacked sequence successfully.");
  return data;
}

async function stackData(stack: PreparedStack, result: StackResult, task: Task): Promise<StackData> {
  const { sequence, members, plan } = stack;
  const noises = await measure("noise", result.frame, task);
  const weights = new Map(members.map((member, index) => [member, meanOf(present(result.weights[index]))]));
  return {
    sequence: sequence.name,
    file: task.resolve(savedName(stack.name, task)),
    image: imageData(result.frame),
    stacked: members.length,
    exposureSeconds: known(exposureOf(result.frame.header).seconds || undefined),
    reference: sequence.members.indexOf(present(members[plan.reference])) + 1,
    channels: noises.map((noise, channel) => ({
      channel,
      noise: known(noise),
      rejectedLow: known(result.rejected[channel]?.low),
      rejectedHigh: known(result.rejected[channel]?.high),
    })),
    frames: sequence.members.map((member, index) => ({
      ...present(stack.frames[index]),
      weight: known(weights.get(member)),
    })),
  };
}

export const stackCommands = [
  defineCommand({
    name: "stack",
    help: [
      "Combines a sequence into `SEQUENCE_stacked`, or into `-out`, which may hold path tokens. Transforms that `register` stored are applied on the way. Pixels of 0 count as missing, and drizzled ones by their weights.",
      ...METHOD_HELP,
      "For `med` and `rej`, `-norm` matches each frame's level to the reference's, by an offset (`add`) or a factor (`mul`), and with `...scale` its spread too. `-fastnorm` uses only the median and MAD for that, and `-rgb_equal` also matches the channels to each other.",
      WEIGHT_HELP,
      LOCAL_HELP,
      "`-output_norm` stretches a 32-bit mean or median over 0 to 1; without it, it is clipped there. `-32b` writes floats even after `set16bits`. `-rejmap` also writes the share of each pixel's samples that was rejected, and `-rejmaps` the low and the high share apart.",
      "With registration data, `-maximize` makes the result large enough for every frame, and `-upscale` doubles its width and height. Frames of differing sizes from `seqapplyreg -framing=max` need no `-maximize`.",
      "For mosaics, `-overlap_norm` matches the frames where they overlap, and for `rej`, `-feather` fades each out over PIXELS from its edge.",
      ...MOVING_HELP,
      LUCKY_STACK_HELP,
      FILTER_HELP,
    ],
    words: { sequence: text, ...methodWords },
    options: stackOptions,
    validate: validateStack,
    data: z.object(stackFields),
    async run(values, context) {
      const stack = await prepare(await findSequence(values.sequence, context), values, context);
      context.beginJob();
      return stackAndSave(stack, context.part(0, STACKING_PERCENT), context);
    },
  }),
  defineCommand({
    name: "stackall",
    help: [
      "Runs `stack` on every sequence in the current folder. `-out` must give each its own name, as `$seqname$` does.",
    ],
    words: methodWords,
    options: stackOptions,
    validate: validateStack,
    data: z.object({ stacks: list("One entry for each sequence", stackFields) }),
    async run(values, context) {
      const names = listSequences(context);
      if (names.length === 0)
        throw new UserError(`stackall: ${context.session.directory} has no sequence`, { kind: "not_found" });
      const stacks: PreparedStack[] = [];
      for (const name of names)
        stacks.push(await prepare(await findSequence(`./${name}.seq`, context), values, context));
      if (new Set(stacks.map(({ path }) => path)).size < stacks.length)
        throw new UserError(`stackall: -out=${values.out} gives several stacks one name; put $seqname$ in it`);
      context.beginJob();
      const share = STACKING_PERCENT / stacks.length;
      const results: StackData[] = [];
      for (const [index, stack] of stacks.entries())
        results.push(await stackAndSave(stack, context.part(index * share, (index + 1) * share), context));
      context.log(`Stacked ${stacks.length} sequences successfully.`);
      return { stacks: results };
    },
  }),
];
