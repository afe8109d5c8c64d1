import type { Model, ReferenceChoice, RegisteredFrame } from "../../core/index.js";
import { present, UserError } from "../../errors.js";
import { movedHeader } from "../../frames/placement.js";
import { DEFAULT_STAR_SEARCH, forStarSearch } from "../../frames/stars.js";
import { requireRoomForSequence } from "../../frames/save.js";
import { aligned, matrixTo } from "../../sequences/alignment.js";
import { framed, into, type Framing } from "../../sequences/framing.js";
import { flipRows, isShift, translation } from "../../sequences/matrix.js";
import {
  derive,
  registeredChannel,
  withSizes,
  type Member,
  type Registration,
  type Sequence,
} from "../../sequences/sequence.js";
import * as store from "../../sequences/store.js";
import type { Context } from "../../session/context.js";
import { defineCommand, type Values } from "../framework/command.js";
import { choice, flag, integer, prefix, text } from "../framework/values.js";
import { FILTER_HELP, filterMembers, filterOptions } from "./frame-filters.js";

// prettier-ignore
const INTERPOLATIONS = {
  lanczos4: "lanczos4", cubic: "cubic", linear: "linear", nearest: "nearest", none: "none",
  la: "lanczos4", cu: "cubic", li: "linear", ne: "nearest", no: "none", area: "linear", ar: "linear",
} as const;

const MODELS: Record<string, Model> = {
  homography: "homography",
  affine: "affine",
  similarity: "similarity",
  shift: "shift",
};

const FRAMINGS: Record<string, Framing> = { current: "current", min: "min", max: "max", cog: "cog" };

const outputOptions = {
  prefix: prefix.default("r_"),
  layer: integer(0, 2).describe("0|1|2").optional(),
  interp: choice(INTERPOLATIONS).default("lanczos4"),
  noclamp: flag,
};
const unsupported = ["scale", "drizzle", "pixfrac", "kernel", "flat"];

/** Writes the frames that have a matrix, moved onto the reference. */
async function writeAligned(
  input: Sequence,
  opened: store.MemberFrame[],
  reference: store.MemberFrame,
  channel: number,
  values: Values<typeof outputOptions> & { framing?: Framing },
  context: Context,
): Promise<void> {
  const resampling = { interpolation: values.interp, clamp: !values.noclamp };
  const placed = opened.map((each) => ({ ...each, matrix: matrixTo(reference, each, channel) }));
  if (values.interp === "none" && !placed.every(({ matrix }) => isShift(matrix)))
    throw new UserError("-interp=none needs a registration by shifts only");
  const whole = framed(values.framing ?? "current", placed, reference.frame);
  const moved = placed.map((each) => {
    // The panels of a mosaic keep their own sizes, and a shift says where each belongs.
    const box = values.framing === "max" ? framed("max", [each], each.frame) : whole;
    const shift = translation(box.x - whole.x, whole.y + whole.height - box.y - box.height);
    const registration: Registration[] = [];
    registration[channel] = { ...present(each.member.registration[channel]), matrix: shift };
    const frame = aligned(each.frame, into(box, each.matrix), box, resampling);
    return {
      frame: { ...frame, header: movedHeader(frame.header, translation(-box.x, -box.y)) },
      member: { number: each.member.number, included: true, registration },
    };
  });
  const [frames, members] = [moved.map(({ frame }) => frame), moved.map(({ member }) => member)];
  const output = derive(input, values.prefix, withSizes(members, frames), reference.frame.channels);
  requireRoomForSequence(store.outputsOf(output, frames, context), context);
  const from = context.inJob ? 30 : 0;
  if (!context.inJob) context.beginJob();
  await store.writeSequence(output, frames, context, from);
}

/** Stores what was found of one frame in its member, and says how it went. */
function record(
  { member, frame }: store.MemberFrame,
  found: RegisteredFrame,
  reference: { stars: number; height: number },
  channel: number,
  context: Context,
): void {
  const { quality, pairs } = found;
  const matrix = found.matrix ? flipRows(found.matrix, frame.height, reference.height) : undefined;
  const weightedFwhm = quality.fwhm * (1 + 2 * Math.max(0, 1 - pairs / reference.stars));
  member.registration = [];
  member.registration[channel] = { ...quality, weightedFwhm, quality: 0, matrix };
  member.included = matrix !== undefined;
  if (matrix) {
    const rotation = (Math.atan2(matrix[3], matrix[0]) * 180) / Math.PI;
    const place = `rotation ${rotation.toFixed(3)} deg, dx ${matrix[2].toFixed(2)} px, dy ${matrix[5].toFixed(2)} px`;
    context.log(`${frame.name}: ${quality.stars} stars, ${pairs} pairs, FWHM ${quality.fwhm.toFixed(2)} px, ${place}`);
  } else {
    const cause =
      quality.stars < 4 ? "Not enough stars" : pairs > 0 ? "Not enough star pairs" : "Cannot perform star matching";
    context.log(
      `${cause}. Image ${member.number} skipped: ${frame.name} has ${quality.stars} stars and ${pairs} pairs`,
    );
  }
}

export const registerCommands = [
  defineCommand({
    name: "register",
    help: [
      "Matches the stars of each frame to a reference frame, at any rotation, and writes the aligned frames as `r_SEQUENCE`. A frame that does not match is excluded and named in the log.",
      "The reference is the one that the .seq file names, else the first good frame. `-2pass` picks, of the sharpest frames, the one nearest the middle of the sequence, and only stores the transforms, for `seqapplyreg` or `stack`; `-noout` does so with the usual reference.",
      "Stars are found on `-layer` (green in colour frames), at most `-maxstars` of them. `-minpairs` sets how many must match. `-selected` leaves out excluded frames. No star lists are written, as `-nostarlist` asks.",
      "Cubic and Lanczos interpolation are clamped against ringing, unless `-noclamp` is given. `-interp=none` shifts by whole pixels.",
    ],
    words: { sequence: text },
    options: {
      "2pass": flag,
      noout: flag,
      selected: flag,
      transf: choice(MODELS).optional(),
      minpairs: integer(4, 2000).describe("N").default(4),
      maxstars: integer(100, 2000).describe("N").default(DEFAULT_STAR_SEARCH.most),
      nostarlist: flag,
      ...outputOptions,
    },
    unsupported: [...unsupported, "disto"],
    async run(values, context) {
      const sequence = store.findSequence(values.sequence, context);
      const members = sequence.members.filter((member) => member.included || !values.selected);
      const opened = await store.openMembers(sequence, members, context);
      const { channels } = present(opened[0]).frame;
      const channel = values.layer ?? (channels === 3 ? 1 : 0);
      if (channel >= channels) throw new UserError(`-layer=${channel}: the frames have only one layer`);
      const odd = opened.find(({ frame }) => frame.channels !== channels);
      if (odd)
        throw new UserError(`${odd.frame.name} has ${odd.frame.channels} layer(s), and the first frame ${channels}`);
      if (values.interp === "none" && (values.transf ?? "shift") !== "shift")
        throw new UserError("-interp=none needs -transf=shift");
      const writes = !values["2pass"] && !values.noout;
      const frames = opened.map(({ frame }) => frame);
      if (writes) requireRoomForSequence(store.outputsOf({ ...sequence, members }, frames, context), context);

      context.beginJob();
      const given = members.findIndex((member) => member === sequence.reference);
      const reference: ReferenceChoice = values["2pass"]
        ? { kind: "best" }
        : given >= 0
          ? { kind: "given", index: given }
          : { kind: "first" };
      const searched = frames.map((frame) => forStarSearch(frame, context.session.settings));
      const search = {
        ...DEFAULT_STAR_SEARCH,
        channel: present(searched[0]).channels > channels ? 1 : channel,
        most: values.maxstars,
      };
      const model = values.transf ?? (values.interp === "none" ? "shift" : "homography");
      const job = {
        frames: searched.map(({ recipe }) => recipe),
        reference,
        search,
        model,
        leastPairs: values.minpairs,
      };
      const result = await context.run("register", job, [0, writes ? 30 : 100]);

      const { member, frame } = present(opened[result.reference]);
      const { stars } = present(result.frames[result.reference]).quality;
      context.log(`Found ${stars} stars in reference, channel #${channel}: ${frame.name}`);
      for (const other of sequence.members) other.registration = [];
      opened.forEach((each, index) =>
        record(each, present(result.frames[index]), { stars, height: frame.height }, channel, context),
      );
      const matched = opened.filter(({ member }) => member.included);
      if (matched.length < Math.min(2, opened.length))
        throw new UserError(`No frame matches the reference ${frame.name}`);

      // As in Siril, the sharpest frame is the one that a stack is normalised to and takes its header from.
      const fwhm = (each: store.MemberFrame): number => each.member.registration[channel]?.fwhm ?? Infinity;
      const sharpest = matched.reduce((best, each) => (fwhm(each) < fwhm(best) ? each : best));
      const registered = { ...sequence, channels, reference: reference.kind === "first" ? sharpest.member : member };
      store.stageSeqFile(registered, context);
      if (writes) await writeAligned(registered, matched, { member, frame }, channel, values, context);
      else await context.commit();
      context.log("Registration finished.");
      context.log(`Total: ${opened.length - matched.length} failed, ${matched.length} registered.`);
    },
  }),
  defineCommand({
    name: "seqapplyreg",
    help: [
      "Writes `r_SEQUENCE` from the transforms that `register` stored. Frames without one are left out.",
      "`-framing` shows the reference's area (`current`), the area that all frames cover (`min`), or one of the reference's size around their mean centre (`cog`). With `max` nothing is cut off, and `stack -maximize` puts the frames together.",
      FILTER_HELP,
    ],
    words: { sequence: text },
    options: { ...outputOptions, framing: choice(FRAMINGS).default("current"), ...filterOptions },
    unsupported,
    async run(values, context) {
      const sequence = store.findSequence(values.sequence, context);
      const channel = values.layer ?? registeredChannel(sequence) ?? 0;
      const registered = (member: Member): boolean => member.registration[channel]?.matrix !== undefined;
      if (!sequence.members.some(registered))
        throw new UserError(`${sequence.name} has no registration data on layer ${channel}; run register first`);
      const members = filterMembers(sequence, channel, values, context).filter(registered);
      const opened = await store.openMembers(sequence, members, context);
      // A reference that a filter left out still says where the frames go.
      const { reference } = sequence;
      const anchors =
        reference && registered(reference) ? await store.openMembers(sequence, [reference], context) : opened;
      await writeAligned(sequence, opened, present(anchors[0]), channel, values, context);
    },
  }),
];
