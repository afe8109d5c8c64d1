// Commands that take a Bayer image apart by its sites or colours, and put it together again.
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { parseWord, choice, flag, prefix, remaining, text } from "../../base/schemas.js";
import { doubled, greenPlane, mergeSites, oxygenPlane, redPlane, splitSites } from "../../imaging/bayer/sites.js";
import { openImage } from "../../io/images/open.js";
import { findSequence } from "../../io/sequences/find.js";
import { openMembers } from "../../io/sequences/members.js";
import { PATTERNS } from "../../model/bayer.js";
import { describeSize, type Frame } from "../../model/frame.js";
import { prefixed, unregistered, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { imageData, imageFields } from "../framework/data.js";
import { loadImage } from "../framework/loaded-image.js";
import { defineExtraction } from "../framework/operation.js";
import { deriveSequences } from "../framework/saving-sequences.js";

const PLANES = [0, 1, 2, 3];
const SPLIT_PREFIX = "CFA";
const pattern = choice(
  Object.fromEntries(PATTERNS.flatMap((name) => [name, name.toLowerCase()].map((word) => [word, name]))),
);

function planePrefixes(start: string): string[] {
  return PLANES.map((plane) => `${start}${plane}_`);
}

function hydrogenPlane(frame: Frame, upscale: boolean, context: Context): Frame {
  const red = redPlane(frame, context.settings);
  return upscale ? doubled(red) : red;
}

/** Four sequences by their names, or by the one that they were split from. */
function planeNames({ rest, prefixin }: { rest: string[]; prefixin?: string }): string[] {
  const names = rest.slice(0, -1);
  return names.length === 1 ? planePrefixes(prefixin ?? SPLIT_PREFIX).map((start) => start + present(names[0])) : names;
}

export const cfaCommands = [
  ...defineExtraction({
    name: "split_cfa",
    help: [
      "Writes each of the four sites of the loaded Bayer image as an image of half the size, `CFA0_NAME` to `CFA3_NAME`.",
    ],
    prefixes: planePrefixes(SPLIT_PREFIX),
    prefixesFrom: planePrefixes,
    apply: (frame, _, context) => splitSites(frame, context.settings),
  }),
  defineCommand({
    name: "merge_cfa",
    help: ["Undoes `split_cfa`: makes the loaded image a Bayer mosaic of four files, and names its pattern."],
    words: { cfa0: text, cfa1: text, cfa2: text, cfa3: text, pattern },
    loadsImage: true,
    data: z.object(imageFields),
    async run({ cfa0, cfa1, cfa2, cfa3, pattern }, context) {
      const planes = await Promise.all([cfa0, cfa1, cfa2, cfa3].map((name) => openImage(name, context)));
      const frame = mergeSites(planes, pattern);
      await loadImage(frame, context);
      context.log(`Bayer pattern produced: ${describeSize(frame)}, ${frame.bits} bits`);
      return imageData(frame);
    },
  }),
  defineCommand({
    name: "seqmerge_cfa",
    help: [
      "Does `merge_cfa` to the frames of four sequences that are included in all of them, and writes `mCFA_CFA0`.",
      "In the older form, `seqmerge_cfa SEQUENCE PATTERN`, the four are those that `seqsplit_cfa` made of SEQUENCE with the prefix `-prefixin`, and the result is `mCFA_SEQUENCE`.",
    ],
    words: { rest: remaining(`CFA0 CFA1 CFA2 CFA3 ${PATTERNS.join("|")}`) },
    options: { prefixin: prefix.optional(), prefixout: prefix.default("mCFA_") },
    validate({ rest, prefixin }) {
      parseWord("PATTERN", pattern, rest.at(-1));
      if (rest.length === 2) return;
      if (rest.length !== PLANES.length + 1)
        throw new UserError("seqmerge_cfa needs four sequences, or one, and a pattern");
      if (prefixin !== undefined) throw new UserError("-prefixin does not apply when all four sequences are named");
    },
    reads: planeNames,
    makes: ({ rest, prefixout }) => rest.slice(0, 1).map((name) => prefixed(prefixout, name)),
    async run({ rest, prefixin, prefixout }, context) {
      const colours = parseWord("PATTERN", pattern, rest.at(-1));
      const inputs: Sequence[] = [];
      for (const name of planeNames({ rest, prefixin })) inputs.push(await findSequence(name, context));
      const first = present(inputs[0]);
      const odd = inputs.find(({ members }) => members.length !== first.members.length);
      if (odd)
        throw new UserError(
          `${odd.name} has ${odd.members.length} images, but ${first.name} has ${first.members.length}`,
        );
      const inAll = (_: unknown, index: number): boolean => inputs.every(({ members }) => members[index]?.included);
      const planes = await Promise.all(inputs.map((input) => openMembers(input, input.members.filter(inAll), context)));
      const members = first.members.filter(inAll);
      const frames = members.map((_, index) =>
        mergeSites(
          planes.map((plane) => present(plane[index]).frame),
          colours,
        ),
      );
      // The older form names the result after the sequence that was split.
      const isOlderForm = rest.length === 2;
      const firstPrefix = present(planePrefixes(prefixin ?? SPLIT_PREFIX)[0]);
      const name = isOlderForm ? first.name.slice(firstPrefix.length) : first.name;
      await deriveSequences({ ...first, name }, unregistered(members), [{ prefix: prefixout, frames }], context);
    },
  }),
  ...defineExtraction({
    name: "extract_Ha",
    help: [
      "Writes the red pixels of the loaded Bayer image as `Ha_NAME`: at half the size, or with `-upscale` at the sensor's.",
    ],
    options: { upscale: flag },
    prefixes: ["Ha_"],
    prefixesFrom: (given) => [given],
    apply: (frame, { upscale }, context) => [hydrogenPlane(frame, upscale, context)],
  }),
  ...defineExtraction({
    name: "extract_HaOIII",
    help: [
      "Writes the red pixels of the loaded Bayer image as `Ha_NAME`, at half the size. The green ones, and the blue ones brought to their level and spread, become `OIII_NAME` at full size.",
      "`-resample=ha` gives both the full size, and `-resample=oiii` both half of it.",
    ],
    options: { resample: choice({ ha: "ha", Ha: "ha", HA: "ha", oiii: "oiii", OIII: "oiii" }).optional() },
    prefixes: ["Ha_", "OIII_"],
    apply: (frame, { resample }, context) => [
      hydrogenPlane(frame, resample === "ha", context),
      oxygenPlane(frame, resample === "oiii", context.settings),
    ],
  }),
  ...defineExtraction({
    name: "extract_Green",
    help: [
      "Writes the mean of the two green pixels in each cell of the loaded Bayer image as `Green_NAME`, at half the size.",
    ],
    prefixes: ["Green_"],
    prefixesFrom: (given) => [given],
    apply: (frame, _, context) => [greenPlane(frame, context.settings)],
  }),
];
