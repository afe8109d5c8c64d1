import { dirname } from "node:path";
import type { MapFile, Method, Normalisation, Stacked } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { choice, flag, integer, text, type Values } from "../../base/schemas.js";
import { stackFaults } from "../../imaging/statistics/levels.js";
import { FITS_EXTENSION } from "../../io/images/open.js";
import { sampleLevels } from "../../io/images/sample.js";
import { protectImages, requireRoom, withFitsExtension, workingBits } from "../../io/images/save.js";
import { expandForWriting } from "../../io/path-tokens.js";
import { findSequence, listSequences } from "../../io/sequences/find.js";
import { requireSameSize, withStep, type Bits, type Frame } from "../../model/frame.js";
import { addExposures, exposureOf, withExposure } from "../../model/headers/exposure.js";
import { registeredChannel, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { release } from "../../runtime/core.js";
import { defineCommand } from "../framework/command.js";
import { saveImage } from "../framework/saving.js";
import { logNoise } from "../statistics/summary.js";
import { FILTER_HELP, filterOptions } from "./frame-filters.js";
import { framesOf } from "./stack-frames.js";
import { describeMethod, METHOD_HELP, methodOf, methodWords, rejects } from "./stack-method.js";
import { WEIGHT_HELP, weightingOf, weightOptions, weightsOf } from "./stack-weights.js";

const DEFAULT_NAME = "$seqname$stacked";

const NORMALISATIONS = {
  add: { multiplicative: false, scale: false },
  addscale: { multiplicative: false, scale: true },
  mul: { multiplicative: true, scale: false },
  mulscale: { multiplicative: true, scale: true },
};

const options = {
  nonorm: flag,
  norm: choice(NORMALISATIONS).optional(),
  fastnorm: flag,
  rgb_equal: flag,
  output_norm: flag,
  "32b": flag,
  rejmap: flag,
  rejmaps: flag,
  maximize: flag,
  upscale: flag,
  overlap_norm: flag,
  feather: integer(0, 10_000).describe("PIXELS").default(0),
  ...weightOptions,
  ...filterOptions,
  out: text.describe("FILE").default(DEFAULT_NAME),
};
type Arguments = Values<typeof methodWords> & Values<typeof options>;

function validate(values: Arguments): void {
  methodOf(values);
  weightingOf(values);
}

function normalisationOf(values: Arguments, greyChannel: number, context: Context): Normalisation | null {
  const { method, norm, nonorm, fastnorm, rgb_equal, overlap_norm } = values;
  if (norm && !nonorm && (method === "mean" || method === "median")) {
    return { ...norm, fast: fastnorm, overlaps: overlap_norm, equaliseTo: rgb_equal ? greyChannel : null };
  }
  const idle = Object.entries({ norm, fastnorm, rgb_equal, overlap_norm }).filter(([, given]) => given);
  for (const [name] of idle) context.log(`Warning: -${name} does not apply, as this stack is not normalised`);
  return null;
}

function describe(method: Method, normalisation: Normalisation | null): string {
  const combination = describeMethod(method);
  if (!normalisation) return `${combination}, not normalised`;
  const { multiplicative, scale, equaliseTo } = normalisation;
  const how = `${multiplicative ? "multiplicative" : "additive"} normalisation${scale ? " with scaling" : ""}`;
  return `${combination}, ${how}${equaliseTo === null ? "" : ", equalised channels"}`;
}

/** As in Siril, `-output_norm` stretches only means and medians that are written as floats. */
function stretchesOutput({ method, output_norm }: Arguments, bits: Bits, context: Context): boolean {
  if (!output_norm) return false;
  if (method !== "mean" && method !== "median") {
    context.log("Warning: -output_norm does not apply, as this stack is neither a mean nor a median");
    return false;
  }
  if (bits !== 32) context.log("Warning: -output_norm does not apply to a stack of 16 bits; add -32b");
  return bits === 32;
}

/** The range of the raw result that becomes 0 to 1. */
function outputRange({ low, high }: Stacked, method: Method, stretches: boolean): { low: number; high: number } {
  if (stretches && high > low) return { low, high };
  return { low: 0, high: method.kind === "sum" ? Math.max(high, 1) : 1 };
}

/** The rejection maps that go with the result at `path`, under their final names. */
function mapsOf({ rejmap, rejmaps }: Arguments, method: Method, path: string, context: Context): MapFile[] {
  const sides = [...(rejmap ? ["low+high"] : []), ...(rejmaps ? ["low", "high"] : [])];
  if (sides.length > 0 && !rejects(method)) {
    context.log("Warning: rejection maps do not apply, as this stack rejects nothing");
    return [];
  }
  return sides.map((side) => ({
    path: path.replace(FITS_EXTENSION, `_${side}_rejmap$&`),
    low: side !== "high",
    high: side !== "low",
    cards: [`HISTORY Share of samples rejected: ${side}`],
  }));
}

/** Checks everything, and gives the name of the result and the work that writes it. */
async function prepare(
  sequence: Sequence,
  values: Arguments,
  context: Context,
): Promise<{ path: string; run(span: [number, number]): Promise<void> }> {
  const [method, weighting, channel] = [methodOf(values), weightingOf(values), registeredChannel(sequence)];
  const normalisation = normalisationOf(values, channel ?? 1, context);
  const { opened, reference, coverage } = await framesOf(sequence, values, context);
  const frames = opened.map(({ frame }) => frame);
  const model = present(frames[reference]);
  requireSameSize(frames, model);
  const weights = weighting && values.method === "mean" ? weightsOf(weighting, opened, channel) : undefined;
  if (weighting && !weights) context.log("Warning: weights do not apply, as this stack is not a mean");
  const feather = values.method === "mean" ? values.feather : 0;
  if (feather !== values.feather) context.log("Warning: -feather does not apply, as this stack is not a mean");

  const summedByMean = coverage.length > 0 && method.kind === "sum";
  const integers = frames.every(({ bits }) => bits < 32);
  const picksSamples = method.kind === "min" || method.kind === "max";
  const bits = values["32b"] ? 32 : picksSamples && integers ? 16 : workingBits(context);
  const stretches = stretchesOutput(values, bits, context);
  const description = `${frames.length} images: ${describe(method, normalisation)}${weights ? `, weighted by ${weighting}` : ""}`;
  const exposure = frames.map(({ header }) => exposureOf(header)).reduce(addExposures);
  const header = withExposure(model.header.without("HISTORY"), exposure).withHistory(`Stack of ${description}`);
  const name = expandForWriting(values.out, header, context, sequence.name);
  const path = context.resolve(withFitsExtension(name, context));
  const maps = mapsOf(values, method, path, context);
  if (values.out === DEFAULT_NAME) protectImages([name], context);
  context.outputs.protect(...maps.map((map) => map.path));
  const mapOutputs = maps.map(({ path }) => ({ frame: { ...model, bits: 32 as const }, path }));
  requireRoom([{ frame: { ...model, bits }, path }, ...mapOutputs]);

  async function run(span: [number, number]): Promise<void> {
    context.log(`Stacking sequence ${sequence.name}, ${description}`);
    const job = {
      frames: frames.map(({ recipe }) => recipe),
      reference,
      // As in Siril, the sum of drizzled frames is their mean by weight, and is not clipped.
      method: summedByMean ? ({ kind: "mean" } as const) : method,
      coverage: coverage.map(({ recipe }) => recipe),
      normalisation,
      weights,
      saturates: integers,
    };
    const spill = context.outputs.scratch(dirname(path));
    const staged = maps.map((map) => ({ ...map, path: context.outputs.stage(map.path) }));
    const stacked = await context.run("stack", { ...job, feather, spill, maps: staged }, span);
    try {
      for (const [channel, shares] of rejects(method) ? stacked.rejected.entries() : []) {
        context.log(
          `Pixel rejection in channel #${channel}: ${shares.map((share) => `${(100 * share).toFixed(3)}%`).join(" - ")}`,
        );
      }
      const raw: Frame = { ...model, bits, header, recipe: { source: stacked.source, steps: [] } };
      const result = summedByMean
        ? raw
        : withStep(raw, { kind: "rescale", ...outputRange(stacked, method, stretches) });
      const clipped = !values.output_norm && values.method !== "sum";
      const faults = stackFaults({ frame: raw, levels: await sampleLevels(raw, context) }, clipped);
      for (const fault of faults) context.log(`Warning: ${fault}`);
      context.log(`Integration of ${frames.length} images on ${sequence.members.length} of the sequence:`);
      await logNoise(result, context);
      await saveImage(result, name, context);
      context.log("Stacked sequence successfully.");
    } finally {
      if (stacked.source.kind === "memory") await release(stacked.source.id);
    }
  }
  return { path, run };
}

export const stackCommands = [
  defineCommand({
    name: "stack",
    help: [
      "Combines a sequence into `SEQUENCE_stacked`, or into `-out`, which may hold path tokens. Transforms that `register` stored are applied on the way. Pixels of 0 count as missing, and drizzled ones by their weights.",
      ...METHOD_HELP,
      "For `med` and `rej`, `-norm` matches each frame's level to the reference's, by an offset (`add`) or a factor (`mul`), and with `...scale` its spread too. `-fastnorm` uses only the median and MAD for that, and `-rgb_equal` also matches the channels to each other.",
      WEIGHT_HELP,
      "`-output_norm` stretches a 32-bit mean or median over 0 to 1; without it, it is clipped there. `-32b` writes floats even after `set16bits`. `-rejmap` also writes the share of each pixel's samples that was rejected, and `-rejmaps` the low and the high share apart.",
      "With registration data, `-maximize` makes the result large enough for every frame, and `-upscale` doubles its width and height. Frames of differing sizes from `seqapplyreg -framing=max` need no `-maximize`.",
      "For mosaics, `-overlap_norm` matches the frames where they overlap, and for `rej`, `-feather` fades each out over PIXELS from its edge.",
      FILTER_HELP,
    ],
    words: { sequence: text, ...methodWords },
    options,
    validate,
    async run(values, context) {
      const stack = await prepare(findSequence(values.sequence, context), values, context);
      context.beginJob();
      await stack.run([0, 98]);
    },
  }),
  defineCommand({
    name: "stackall",
    help: [
      "Runs `stack` on every sequence in the current folder. `-out` must give each its own name, as `$seqname$` does.",
    ],
    words: methodWords,
    options,
    validate,
    async run(values, context) {
      const names = listSequences(context);
      if (names.length === 0) throw new UserError(`stackall: ${context.session.directory} has no sequence`);
      const stacks = [];
      for (const name of names) stacks.push(await prepare(findSequence(`./${name}.seq`, context), values, context));
      if (new Set(stacks.map(({ path }) => path)).size < stacks.length)
        throw new UserError(`stackall: -out=${values.out} gives several stacks one name; put $seqname$ in it`);
      context.beginJob();
      const share = 98 / stacks.length;
      for (const [index, stack] of stacks.entries()) await stack.run([index * share, (index + 1) * share]);
      context.log(`Stacked ${stacks.length} sequences successfully.`);
    },
  }),
];
