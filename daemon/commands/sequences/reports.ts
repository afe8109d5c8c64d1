// Tables with a line for each frame of a sequence.
import { present, UserError } from "../../base/errors.js";
import { scientific } from "../../base/numbers.js";
import { choice, flag, optionalFile, remaining, text } from "../../base/schemas.js";
import { csvCell } from "../../base/text/csv.js";
import { measure, measureDeviations } from "../../imaging/statistics/measure.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded, openMembers } from "../../io/sequences/members.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { unitOf, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { saveLines } from "../framework/saving.js";

const BASIC = ["mean", "median", "sigma", "min", "max", "noise"];
const MAIN = [...BASIC, "avgDev", "mad", "sqrtbwmv"];
const COLUMNS = { basic: BASIC, main: MAIN, full: [...MAIN, "location", "scale"] };

/** For each channel, the figures of the first `count` columns, with 1 as full scale. */
async function statistics(frame: Frame, count: number, cfa: boolean, context: Context): Promise<number[][]> {
  const mosaic = cfa ? mosaicOf(frame, context.settings) : undefined;
  const subject = { recipe: frame.recipe, mosaic };
  const moments = await measure("moments", frame, context, mosaic);
  const medians = await measure("medians", frame, context, mosaic);
  const noises = await measure("noise", frame, context, mosaic);
  const deviations = count > BASIC.length ? await measureDeviations(frame, context, mosaic) : [];
  const around = deviations.map(({ mad }, channel): [number, number] => [present(medians[channel]), mad]);
  const clipped = count > MAIN.length ? await context.run("locations", { subject, around }) : [];
  return moments.map(({ mean, sigma, min, max }, channel) => {
    const spread = deviations[channel];
    return [
      ...[mean, present(medians[channel]), sigma, min, max, present(noises[channel])],
      ...(spread ? [spread.average, spread.mad, spread.sqrtBwmv] : []),
      ...(clipped[channel] ?? []),
    ];
  });
}

export const reportCommands = [
  defineCommand({
    name: "seqstat",
    help: [
      "Writes the statistics of each included frame and channel to FILE, separated by tabs: in the file's own units for integers, and from 0 to 1 for floats.",
      "`basic` is what `stat` shows, `main` (the default) adds three robust spreads, and `full` the location and scale that normalisation uses. `-cfa` splits raw colour frames by filter.",
    ],
    words: { sequence: text, file: text, columns: choice(COLUMNS).default(MAIN) },
    options: { cfa: flag },
    async run({ sequence: argument, file, columns, cfa }, context) {
      const sequence = findSequence(argument, context);
      const opened = await openIncluded(sequence, context);
      if (cfa && !opened.every(({ frame }) => isMosaic(frame)))
        context.log("Warning: -cfa does not apply to frames without a Bayer pattern");
      context.beginJob();
      const lines = [["image", "chan", ...columns].join("\t")];
      for (const [index, { member, frame }] of opened.entries()) {
        const unit = unitOf(frame);
        const channels = await statistics(frame, columns.length, cfa && isMosaic(frame), context);
        for (const [channel, figures] of channels.entries()) {
          const cells = figures.map((figure) => scientific(figure * unit, 6));
          lines.push([sequence.members.indexOf(member) + 1, channel, ...cells].join("\t"));
        }
        context.progress((100 * (index + 1)) / opened.length);
      }
      await saveLines(file, lines, context);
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
    async run({ sequence: argument, rest: keys, sel, out }, context) {
      const sequence = findSequence(argument, context);
      const members = sequence.members.filter((member) => member.included || !sel);
      const rows = (await openMembers(sequence, members, context)).map(({ member, frame }) => ({
        position: sequence.members.indexOf(member) + 1,
        values: keys.map((key) => frame.header.written(key.toUpperCase()) ?? ""),
      }));
      if (out !== undefined) {
        const lines = rows.map(({ position, values }) => [position, ...values.map(csvCell)].join(","));
        return saveLines(out, [`# image number,${keys.map(csvCell).join(", ")}`, ...lines], context);
      }
      for (const { position, values } of rows)
        context.log(
          `Image ${position},${keys.map((key, index) => (values[index] ? ` ${key} = ${values[index]},` : "")).join("")}`,
        );
    },
  }),
];
