// `measure` and `seqmeasure`: the figures of frames, as log lines, data, tables and thumbnails.
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { integer, remaining, text, type Values } from "../../base/schemas.js";
import { csvLine } from "../../base/text/csv.js";
import { measureFrame, type Figures } from "../../imaging/figures/measure.js";
import { stageThumbnail, THUMBNAIL_SIZE } from "../../imaging/figures/thumbnail.js";
import { region } from "../../imaging/previews/options.js";
import { findImage, openFrames } from "../../io/images/open.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import { stem, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { count, figure, fullScaleField, group, label, list, quantity, truth } from "../framework/data.js";

/** Of the JSON file that `-out` writes. */
const FILE_FORMAT = { format: "starpipe-figures", version: 1 };

const options = {
  region: region.optional(),
  thumbnail: z
    .union([z.literal(true), z.string().regex(/\.(png|jpe?g)$/i)], { error: "must be a .png, .jpg or .jpeg file" })
    .describe("FILE")
    .optional(),
  size: integer(16, 4096).describe("PIXELS").optional(),
  out: text
    .regex(/\.(csv|json)$/i, "must be a .csv or .json file")
    .describe("FILE")
    .optional(),
};

const skyFields = {
  background: figure("Median level, in units of `fullScale`. Null if no pixel has data"),
  noise: figure("Standard deviation from pixel to pixel, in units of `fullScale`"),
};

const quarterField = figure("Median HFR in that quarter, in pixels. Null with fewer than three stars");

const measuredFields = {
  number: count("The frame's place among the files, or in the sequence, from 1"),
  file: label("The absolute path of its file"),
  stars: count("How many stars were found"),
  measured: count("How many of them give the sizes: the clearest unclipped ones of each part of the frame"),
  hfr: figure("Median radius that holds half of a star's light, in the sensor's pixels. Null without stars"),
  hfrSpread: figure("Robust standard deviation of HFR among the stars, in pixels"),
  fwhm: figure("Median FWHM, in pixels: the geometric mean of both axes"),
  fwhmSpread: figure("Robust standard deviation of FWHM, in pixels"),
  eccentricity: figure("Median eccentricity: 0 is round, 0.6 is a quarter longer than wide, and a trail is near 1"),
  eccentricitySpread: figure("Robust standard deviation of the eccentricity"),
  saturated: truth("Whether only clipped stars could be measured, so that their sizes are too large"),
  ...skyFields,
  fullScale: fullScaleField,
  channels: list("The sky of a mono frame, or of red, green and blue. The frame's own figures are green's", skyFields),
  clipped: quantity("The share of the pixels at the sensor's highest level, from 0 to 1"),
  tilt: figure("HFR of the worst quarter less that of the best, in pixels"),
  quarters: group("HFR by quarter of the frame", {
    topLeft: quarterField,
    topRight: quarterField,
    bottomLeft: quarterField,
    bottomRight: quarterField,
  }),
  thumbnail: label("The absolute path of its thumbnail, if one was asked for").nullable(),
};

const data = z.object({ frames: list("Each frame, in order", measuredFields) });

interface Subject {
  number: number;
  file: string;
  frame: Frame;
}

interface Measured extends Figures {
  number: number;
  file: string;
  thumbnail: string | null;
}

// prettier-ignore
const COLUMNS = [
  "number", "file", "stars", "measured", "hfr", "hfrSpread", "fwhm", "fwhmSpread", "eccentricity", "eccentricitySpread",
  "background", "noise", "fullScale", "clipped", "tilt",
] as const;

function table(frames: Measured[]): string {
  const rows = frames.map((frame) => COLUMNS.map((column) => frame[column] ?? ""));
  return [[...COLUMNS], ...rows].map((cells) => `${csvLine(cells)}\n`).join("");
}

function summary({ stars, hfr, fwhm, eccentricity, background, noise, clipped, tilt }: Figures): string {
  const level = (value: number | null): string => (value === null ? "unknown" : String(Number(value.toPrecision(5))));
  const sky = `background ${level(background)}, noise ${level(noise)}, ${(100 * clipped).toFixed(2)}% clipped`;
  if (hfr === null) return `no stars, ${sky}`;
  const shape = `HFR ${hfr.toFixed(2)} px, FWHM ${fwhm?.toFixed(2)} px, eccentricity ${eccentricity?.toFixed(2)}`;
  return `${stars} star(s), ${shape}, ${tilt === null ? "" : `tilt ${tilt.toFixed(2)} px, `}${sky}`;
}

/** `convert` knows a made-up name for a thumbnail's, and does not take it for a frame. */
function thumbnailPath(given: true | string, { frame, number }: Subject, all: Subject[], context: Context): string {
  if (given !== true) return context.resolve(given);
  const isShared = all.some((other) => other.number !== number && stem(other.frame) === stem(frame));
  const path = context.resolve(`${stem(frame)}${isShared ? `_${number}` : ""}_thumb.jpg`);
  context.outputs.protect(path);
  return path;
}

function validate({ size, thumbnail }: Values<typeof options>): void {
  if (size !== undefined && !thumbnail) throw new UserError("-size needs -thumbnail");
}

async function measureAll(subjects: Subject[], given: Values<typeof options>, context: Context): Promise<Measured[]> {
  if (typeof given.thumbnail === "string" && subjects.length > 1)
    throw new UserError("-thumbnail=FILE is for one frame; -thumbnail alone names each after its frame", {
      kind: "bad_argument",
    });
  const frames: Measured[] = [];
  for (const subject of subjects) {
    const { number, file, frame } = subject;
    const figures = await measureFrame(frame, context, given.region);
    const thumbnail = given.thumbnail ? thumbnailPath(given.thumbnail, subject, subjects, context) : null;
    if (thumbnail) await stageThumbnail(frame, thumbnail, given, context);
    frames.push({ number, file, ...figures, thumbnail });
    context.log(`${frame.name}: ${summary(figures)}`);
    if (figures.saturated)
      context.log(`Warning: the stars of ${frame.name} are clipped, so they seem wider than they are`);
    if (context.inJob) context.progress((100 * frames.length) / subjects.length);
  }
  const out = given.out && context.resolve(given.out);
  if (out) {
    const json = `${JSON.stringify({ ...FILE_FORMAT, frames }, null, 2)}\n`;
    context.outputs.writeText(out, /\.csv$/i.test(out) ? table(frames) : json);
  }
  await context.commit();
  for (const path of [...frames.map(({ thumbnail }) => thumbnail), out]) if (path) context.log(`Saved ${path}`);
  return frames;
}

export const measureCommands = [
  defineCommand({
    name: "measure",
    help: [
      "Gives each file's stars, their half-flux radius (HFR), FWHM and eccentricity, its background, noise, clipped pixels and tilt. It takes mono, raw colour and RGB frames, in or out of focus, and leaves the loaded image alone. A frame without stars has no HFR.",
      `\`-region\` counts from the top left. \`-thumbnail\` writes an autostretched picture of at most \`-size\` pixels (${THUMBNAIL_SIZE}), to \`NAME_thumb.jpg\` or to the PNG or JPEG file that it names. \`-out\` writes the figures to a CSV or JSON file.`,
    ],
    words: { rest: remaining("FILE...") },
    options,
    data,
    validate(values) {
      if (values.rest.length === 0) throw new UserError("measure: FILE is missing");
      validate(values);
    },
    async run({ rest: names, ...given }, context) {
      const files = names.map((name) => findImage(name, context));
      const opened = await openFrames(files, context);
      const subjects = files.map((file, index) => ({ number: index + 1, file, frame: present(opened[index]) }));
      if (subjects.length > 1) context.beginJob();
      return { frames: await measureAll(subjects, given, context) };
    },
  }),
  defineCommand({
    name: "seqmeasure",
    help: ["Does `measure` to each included frame of a sequence."],
    words: { sequence: text },
    options,
    data,
    validate,
    async run({ sequence: name, ...given }, context) {
      const sequence = await findSequence(name, context);
      const subjects = (await openIncluded(sequence, context)).map(({ member, frame, path }) => ({
        number: sequence.members.indexOf(member) + 1,
        file: path,
        frame,
      }));
      context.beginJob();
      return { frames: await measureAll(subjects, given, context) };
    },
  }),
];
