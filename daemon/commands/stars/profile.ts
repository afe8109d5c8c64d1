import type { GraphColour, GraphLayer } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { flag, optionalFile, text, type Values } from "../../base/schemas.js";
import { stagePlot } from "../../imaging/previews/plot.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import type { Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { CUT_OPTIONS, profileOf, requireCut, validateCut } from "./cuts.js";

const options = { ...CUT_OPTIONS, savedat: flag, filename: optionalFile, title: text.optional() };
type Options = Values<typeof options>;

const COLOURS: Record<string, GraphColour> = {
  ...{ R: "red", G: "green", B: "blue" },
  ...{ Red: "red", Green1: "green", Green2: "grey", Blue: "blue" },
};

function baseName(frame: Frame, filename: string | undefined): string {
  const now = new Date().toISOString().slice(0, 19).replaceAll(":", ".");
  return filename?.replace(/\.(dat|png)$/i, "") ?? `profile_${frame.name}_${now}`;
}

/** Stages the plot and perhaps the data, and gives their names. */
async function stageProfile(frame: Frame, base: string, given: Options, context: Context): Promise<string[]> {
  const extensions = given.savedat || given.filename !== undefined ? [".png", ".dat"] : [".png"];
  const isNamed = given.filename !== undefined && base === baseName(frame, given.filename);
  if (!isNamed) context.outputs.protect(...extensions.map((extension) => context.resolve(base + extension)));
  const { axis, curves } = await profileOf(frame, given, context);
  const layers = curves.map(({ name, values }): GraphLayer => {
    const points = values.map((value, at): [number, number] => [present(axis.values[at]), value]);
    return { kind: "line", name, points, colour: COLOURS[name] };
  });
  const title = given.title ?? `Intensity profile of ${frame.name}`;
  const graph = { title, x: { label: axis.name }, y: { label: frame.bits === 32 ? "Value" : "ADU" }, layers };
  await stagePlot(context.resolve(`${base}.png`), graph, context);
  if (!given.savedat && given.filename === undefined) return [`${base}.png`];

  const row = (at: number): number[] => [axis, ...curves].map(({ values }) => Number(values[at]?.toPrecision(6)));
  const lines = [["#x", ...curves.map(({ name }) => name)], ...axis.values.map((_, at) => row(at))];
  context.outputs.writeText(context.resolve(`${base}.dat`), lines.map((line) => `${line.join(" ")}\n`).join(""));
  return [`${base}.dat`, `${base}.png`];
}

async function commit(files: string[], context: Context): Promise<void> {
  await context.commit();
  files.forEach((file) => context.log(`${file} has been saved.`));
}

export const profileCommands = [
  defineCommand({
    name: "profile",
    help: [
      "Plots the values along a line, whose ends count from the top left, to a PNG file. `-savedat` also writes them as text; so does `-filename`, which names both files.",
      "`-width` averages across the line. `-tri` adds a line on either side, `-spacing` pixels away. `-layer` chooses a colour, their mean (`lum`) or all three (`col`). `-cfa` gives each site of a Bayer pattern its own curve.",
      "The axis is in pixels, with `-arcsec` in arcseconds, or is that of a spectrum with two known lines: `-wavelength1` or `-wavenumber1` at `-wn1at`, and likewise the second.",
    ],
    options,
    needs: "image",
    validate: validateCut,
    async run(given, context) {
      const { image } = context;
      requireCut(image, given, context);
      await commit(await stageProfile(image, baseName(image, given.filename), given, context), context);
    },
  }),
  defineCommand({
    name: "seqprofile",
    help: [
      "Does `profile` to each included frame. The files are `profile_FRAME`, or FILE and the frame's number. A title that ends in `()` gets the frame's position there.",
    ],
    words: { sequence: text },
    options,
    validate: validateCut,
    async run({ sequence: name, ...given }, context) {
      const sequence = await findSequence(name, context);
      const opened = await openIncluded(sequence, context);
      opened.forEach(({ frame }) => requireCut(frame, given, context));
      context.beginJob();
      const files: string[] = [];
      for (const [index, { frame, member }] of opened.entries()) {
        const number = String(member.number).padStart(5, "0");
        const base = given.filename
          ? `${baseName(frame, given.filename)}_${number}`
          : `profile_${sequence.name}${number}`;
        const title = given.title?.replace(/\(\)$/, `(${index + 1} / ${opened.length})`);
        files.push(...(await stageProfile(frame, base, { ...given, title }, context)));
        context.progress((100 * (index + 1)) / opened.length);
      }
      await commit(files, context);
      context.log("Sequence processing succeeded.");
    },
  }),
];
