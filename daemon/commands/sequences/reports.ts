// Tables with a line for each frame of a sequence.
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { scientific } from "../../base/numbers.js";
import { asThemselves, choice, flag, optionalFile, remaining, text } from "../../base/schemas.js";
import { csvCell } from "../../base/text/csv.js";
import { channelStatistics, type ChannelLevels, type Detail } from "../../imaging/statistics/channels.js";
import { findSequence } from "../../io/sequences/find.js";
import { memberPlaces, openIncluded, openMembers } from "../../io/sequences/members.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { unitOf } from "../../model/frame.js";
import { defineCommand } from "../framework/command.js";
import { figure, frameFields, fullScaleField, knownLevel, list, type DataOf } from "../framework/data.js";
import { saveLines } from "../framework/saving.js";
import { statisticsFields } from "../statistics/summary.js";

const BASIC = ["mean", "median", "sigma", "min", "max", "noise"] as const;
const MAIN = [...BASIC, "averageDeviation", "mad", "sqrtBwmv"] as const;
const COLUMNS: Record<Detail, readonly (keyof ChannelLevels)[]> = {
  basic: BASIC,
  main: MAIN,
  full: [...MAIN, "location", "scale"],
};

/** Siril's headings, where they differ from the names of the figures. */
const HEADINGS: Partial<Record<keyof ChannelLevels, string>> = { averageDeviation: "avgDev", sqrtBwmv: "sqrtbwmv" };

const channelFields = {
  ...statisticsFields,
  location: figure("The location that normalisation uses, as a level. Null unless asked for"),
  scale: figure("The scale that normalisation uses, as a level. Null unless asked for"),
};
const statisticsData = z.object({
  frames: list("Each included frame", {
    ...frameFields,
    fullScale: fullScaleField,
    channels: list("Each channel or, with `-cfa`, each filter colour", channelFields),
  }),
});

/** A channel whose pixels are all missing has no levels, though the core gives zeros for it. */
function levelsData(levels: ChannelLevels, pixels: number, unit: number): Record<keyof ChannelLevels, number | null> {
  const entries = COLUMNS.full.map((name) => [name, pixels > 0 ? knownLevel(levels[name], unit) : null]);
  return Object.fromEntries(entries) as Record<keyof ChannelLevels, number | null>;
}

export const reportCommands = [
  defineCommand({
    name: "seqstat",
    help: [
      "Writes the statistics of each included frame and channel to FILE, separated by tabs: in the file's own units for integers, and from 0 to 1 for floats.",
      "`basic` is what `stat` shows, `main` (the default) adds three robust spreads, and `full` the location and scale that normalisation uses. `-cfa` splits raw colour frames by filter.",
    ],
    words: { sequence: text, file: text, columns: choice(asThemselves("basic", "main", "full")).default("main") },
    options: { cfa: flag },
    data: statisticsData,
    async run({ sequence: argument, file, columns: detail, cfa }, context) {
      const sequence = await findSequence(argument, context);
      const opened = await openIncluded(sequence, context);
      if (cfa && !opened.every(({ frame }) => isMosaic(frame)))
        context.log("Warning: -cfa does not apply to frames without a Bayer pattern");
      context.beginJob();
      const columns = COLUMNS[detail];
      const lines = [["image", "chan", ...columns.map((name) => HEADINGS[name] ?? name)].join("\t")];
      const places = memberPlaces(sequence);
      const frames: DataOf<typeof statisticsData>["frames"] = [];
      for (const [index, { member, frame }] of opened.entries()) {
        const number = present(places.get(member));
        const unit = unitOf(frame);
        const mosaic = cfa && isMosaic(frame) ? mosaicOf(frame, context.settings) : undefined;
        const measured = await channelStatistics(frame, detail, mosaic, context);
        for (const [channel, { levels }] of measured.entries()) {
          const cells = columns.map((name) => scientific(present(levels[name]) * unit, 6));
          lines.push([number, channel, ...cells].join("\t"));
        }
        const channels = measured.map(({ levels, pixels }, channel) => ({
          channel,
          ...levelsData(levels, pixels, unit),
        }));
        frames.push({ number, name: frame.name, fullScale: unit, channels });
        context.progress((100 * (index + 1)) / opened.length);
      }
      await saveLines(file, lines, context);
      return { frames };
    },
  }),
  defineCommand({
    name: "seqheader",
    help: [
      "Shows the values of header keywords for each frame, or with `-sel` for each included one. `-out` writes them to a CSV file instead. A missing keyword leaves its cell empty.",
    ],
    words: { sequence: text, rest: remaining("KEYWORD...") },
    options: { sel: flag, out: optionalFile },
    validate({ rest: keys }) {
      if (keys.length === 0) throw new UserError("seqheader: KEYWORD is missing");
    },
    data: z.object({
      keywords: z.array(z.string()).describe("The keywords, as they were given"),
      frames: list("Each frame that was asked for", {
        ...frameFields,
        values: z
          .array(z.string().nullable())
          .describe("For each keyword, its value as the header spells it; null if it is missing"),
      }),
    }),
    async run({ sequence: argument, rest: keys, sel, out }, context) {
      const sequence = await findSequence(argument, context);
      const members = sequence.members.filter((member) => member.included || !sel);
      const places = memberPlaces(sequence);
      const frames = (await openMembers(sequence, members, context)).map(({ member, frame }) => ({
        number: present(places.get(member)),
        name: frame.name,
        values: keys.map((key) => frame.header.written(key.toUpperCase()) ?? null),
      }));
      if (out === undefined) {
        for (const { number, values } of frames) {
          const pairs = keys.map((key, index) => (values[index] ? ` ${key} = ${values[index]},` : ""));
          context.log(`Image ${number},${pairs.join("")}`);
        }
      } else {
        const lines = frames.map(({ number, values }) =>
          [number, ...values.map((value) => csvCell(value ?? ""))].join(","),
        );
        await saveLines(out, [`# image number,${keys.map(csvCell).join(", ")}`, ...lines], context);
      }
      return { keywords: keys, frames };
    },
  }),
];
