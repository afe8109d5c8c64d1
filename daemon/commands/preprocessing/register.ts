import type { Lattice, ReferenceChoice, RegisteredFrame } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { asThemselves, choice, flag, integer, text } from "../../base/schemas.js";
import { withBends, withStoredBends } from "../../imaging/registration/alignment.js";
import { chooseDistortion } from "../../imaging/registration/distortion.js";
import { commonCause, matchedLine, noReferenceError, skippedLine } from "../../imaging/registration/report.js";
import { stageSplines } from "../../imaging/registration/spline-file.js";
import {
  DEFAULT_STAR_SEARCH,
  forStarSearch,
  starChannel,
  starSearch,
  takesTrails,
} from "../../imaging/stars/search.js";
import { requireRoomForSequence } from "../../io/images/save.js";
import { findSequence } from "../../io/sequences/find.js";
import { openMembers, type MemberFrame } from "../../io/sequences/members.js";
import { outputsOf, stageSeqFile } from "../../io/sequences/write.js";
import { flipRows } from "../../model/matrix.js";
import { prefixed, registeredChannel, type Member } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { applicableLayer } from "../stars/find.js";
import { OUTPUT_HELP, outputOptions, renderingOf, writeAligned } from "./aligned-output.js";
import { FILTER_HELP, filterMembers, filterOptions } from "./frame-filters.js";

const MODELS = asThemselves("homography", "affine", "similarity", "shift", "spline");
const FRAMINGS = asThemselves("current", "min", "max", "cog");

/** Stores what was found of one frame in its member, and says how it went. */
function record(
  { member, frame }: MemberFrame,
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
  context.log(matrix ? matchedLine(frame.name, found, matrix) : skippedLine(member.number, frame.name, found));
}

export const registerCommands = [
  defineCommand({
    name: "register",
    help: [
      "Matches the stars of each frame to a reference frame, at any rotation and also mirrored, and writes the aligned frames as `r_SEQUENCE`. A frame that does not match, or that `-transf` cannot align, is excluded, and the log says why.",
      "The reference is the one that the .seq file names, else the first good frame. `-2pass` picks, of the sharpest frames, the one nearest the middle of the sequence, and only stores the transforms, for `seqapplyreg` or `stack`; `-noout` does so with the usual reference.",
      "Stars are found as `setfindstar` says, on `-layer` (green in colour frames), at most `-maxstars` of them. `-minpairs` sets how many must match. `-selected` leaves out excluded frames. No star lists are written, as `-nostarlist` asks.",
      "`-transf=spline` adds a smoothing thin-plate spline to the homography, for distortion that differs between frames; it needs 24 pairs. `-disto` takes out the distortion of a plate solution: the loaded image's, that of FILE, or that of the master which the setting `gui_prepro.disto_lib` names.",
      ...OUTPUT_HELP,
    ],
    words: { sequence: text, file: text.optional() },
    options: {
      "2pass": flag,
      noout: flag,
      selected: flag,
      transf: choice(MODELS).optional(),
      minpairs: integer(4, 2000).describe("N").default(4),
      maxstars: integer(100, 2000).describe("N").default(DEFAULT_STAR_SEARCH.most),
      nostarlist: flag,
      disto: choice(asThemselves("image", "file", "master")).optional(),
      ...outputOptions,
    },
    makes: (values) => (values["2pass"] || values.noout ? [] : [prefixed(values.prefix, values.sequence)]),
    validate(values) {
      if (values.interp === "none" && (values.transf ?? "shift") !== "shift")
        throw new UserError("-interp=none needs -transf=shift");
      if (values.disto && values.interp === "none") throw new UserError("-interp=none cannot take out a distortion");
    },
    async run(values, context) {
      const sequence = findSequence(values.sequence, context);
      const members = sequence.members.filter((member) => member.included || !values.selected);
      const opened = await openMembers(sequence, members, context);
      const first = present(opened[0]).frame;
      const { channels } = first;
      const channel = applicableLayer(values.layer, first, context) ?? starChannel(first);
      const odd = opened.find(({ frame }) => frame.channels !== channels);
      if (odd)
        throw new UserError(`${odd.frame.name} has ${odd.frame.channels} layer(s), and the first frame ${channels}`);

      const writes = !values["2pass"] && !values.noout;
      const frames = opened.map(({ frame }) => frame);
      const rendering = await renderingOf(values, frames, context);
      if (values.file !== undefined && values.disto !== "file")
        context.log(`Warning: register does not use the words '${values.file}'`);

      const distortion =
        values.disto &&
        (await chooseDistortion(values.disto, values.file, sequence, frames, context.session.image, context));
      if (!writes && (values.drizzle || values.scale))
        context.log("Warning: -drizzle and -scale do not apply, as no frames are written; give them to seqapplyreg");
      if (writes) requireRoomForSequence(outputsOf({ ...sequence, members }, frames, context), context);

      context.beginJob();
      const given = members.findIndex((member) => member === sequence.reference);
      const reference: ReferenceChoice = values["2pass"]
        ? { kind: "best" }
        : given >= 0
          ? { kind: "given", index: given }
          : { kind: "first" };
      const searched = frames.map((frame) => forStarSearch(frame, context.settings));
      const wanted = {
        ...starSearch(context.settings),
        channel: present(searched[0]).channels > channels ? 1 : channel,
        most: values.maxstars,
      };
      const model = values.transf ?? (values.interp === "none" ? "shift" : "homography");
      const job = {
        frames: searched.map(({ recipe }) => recipe),
        reference,
        search: { stars: wanted, trails: takesTrails(context.settings) },
        model: model === "spline" ? "homography" : model,
        local: model === "spline",
        distortions: distortion?.bends ?? [],
        leastPairs: values.minpairs,
      };
      const result = await context.run("register", job, [0, writes ? 30 : 100]);

      if (result.reference === null) {
        const index = reference.kind === "given" ? reference.index : 0;
        throw noReferenceError(present(frames[index]).name, present(result.frames[index]));
      }
      const { member, frame } = present(opened[result.reference]);
      const { quality, fixedSpots, discarded } = present(result.frames[result.reference]);
      const { stars } = quality;
      context.log(`Found ${stars} stars in reference, channel #${channel}: ${frame.name}`);
      const ignored = fixedSpots + discarded.hotPixels;
      if (ignored > 0) context.log(`${ignored} spots that are fixed to the sensor, such as hot pixels, are ignored`);
      for (const other of sequence.members) other.registration = [];
      opened.forEach((each, index) =>
        record(each, present(result.frames[index]), { stars, height: frame.height }, channel, context),
      );
      const matched = opened.filter(({ member }) => member.included);
      if (matched.length < Math.min(2, opened.length))
        throw new UserError(`No frame matches the reference ${frame.name}: ${commonCause(result.frames)}`);

      // As in Siril, the sharpest frame is the one that a stack is normalised to and takes its header from.
      const fwhm = (each: MemberFrame): number => each.member.registration[channel]?.fwhm ?? Infinity;
      const sharpest = matched.reduce((best, each) => (fwhm(each) < fwhm(best) ? each : best));
      const anchor = reference.kind === "first" ? sharpest.member : member;
      const registered = { ...sequence, channels, reference: anchor, distortion: distortion?.source };
      const splines = new Map<Member, Lattice>();
      result.frames.forEach(({ lattice }, index) => lattice && splines.set(present(members[index]), lattice));
      if (model === "spline" && splines.size < matched.length - 1)
        context.log(`Warning: ${matched.length - 1 - splines.size} frame(s) have too few pairs for a spline`);
      stageSeqFile(registered, context);
      stageSplines(registered, channel, splines, context);
      const bent = withBends(opened, distortion?.bends ?? [], splines).filter(({ member }) => member.included);
      if (writes)
        await writeAligned(
          { ...registered, reference: sharpest.member },
          bent,
          { member, frame },
          channel,
          rendering,
          context,
        );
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
      ...OUTPUT_HELP,
      FILTER_HELP,
    ],
    words: { sequence: text },
    options: { ...outputOptions, framing: choice(FRAMINGS).default("current"), ...filterOptions },
    async run(values, context) {
      const sequence = findSequence(values.sequence, context);
      const layerApplies = !values.layer || sequence.channels !== 1;
      if (!layerApplies) context.log(`Warning: -layer=${values.layer} does not apply, as ${sequence.name} is mono`);
      const channel = (layerApplies ? values.layer : undefined) ?? registeredChannel(sequence) ?? 0;
      const registered = (member: Member): boolean => member.registration[channel]?.matrix !== undefined;
      if (!sequence.members.some(registered))
        throw new UserError(`${sequence.name} has no registration data on layer ${channel}; run register first`);
      const members = (await filterMembers(sequence, channel, values, context)).filter(registered);
      const opened = await openMembers(sequence, members, context);
      // A reference that a filter left out still says where the frames go.
      const { reference } = sequence;
      const anchors = reference && registered(reference) ? await openMembers(sequence, [reference], context) : opened;
      const frames = opened.map(({ frame }) => frame);
      const rendering = { ...(await renderingOf(values, frames, context)), framing: values.framing };
      const bent = await withStoredBends(sequence, opened, channel, context);
      await writeAligned(sequence, bent, present(anchors[0]), channel, rendering, context);
    },
  }),
];
