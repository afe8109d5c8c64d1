import { dirname } from "node:path";
import * as z from "zod";
import { release, type Method, type Normalisation, type Stacked } from "../../core/index.js";
import { UserError } from "../../errors.js";
import { expandForWriting } from "../../files/path-tokens.js";
import { addExposures, exposureOf, withExposure } from "../../frames/exposure.js";
import { withStep, type Frame } from "../../frames/frame.js";
import { requireRoom, saveImage, workingBits } from "../../frames/save.js";
import { aligned, DEFAULT_RESAMPLING, matrixTo } from "../../sequences/alignment.js";
import { isShift } from "../../sequences/matrix.js";
import { registeredChannel, type Sequence } from "../../sequences/sequence.js";
import { findSequence, openMembers, referenceOf, requireSameSize } from "../../sequences/store.js";
import type { Context } from "../../session/context.js";
import { defineCommand, parseWord, type Values } from "../framework/command.js";
import { choice, flag, number, NUMBER, text } from "../framework/values.js";
import { logNoise } from "../statistics.js";

const METHODS = {
  sum: "sum",
  min: "min",
  max: "max",
  med: "median",
  rej: "mean",
  median: "median",
  mean: "mean",
} as const;
const REJECTIONS = {
  winsorized: "winsorized",
  sigma: "sigma",
  none: "none",
  w: "winsorized",
  s: "sigma",
  n: "none",
} as const;
const OTHER_REJECTIONS = ["percentile", "median", "linear", "generalized", "mad", "p", "m", "l", "g", "a"];
const NORMALISATIONS = {
  add: { multiplicative: false, scale: false },
  addscale: { multiplicative: false, scale: true },
  mul: { multiplicative: true, scale: false },
  mulscale: { multiplicative: true, scale: true },
};

const words = {
  sequence: text,
  method: choice(METHODS).default("sum"),
  rest: z.array(z.string()).describe("[winsorized|sigma|none] [LOW HIGH]"),
};
const options = {
  nonorm: flag,
  norm: choice(NORMALISATIONS).optional(),
  fastnorm: flag,
  rgb_equal: flag,
  output_norm: flag,
  "32b": flag,
  "filter-included": flag,
  "filter-incl": flag,
  out: text.describe("FILE").default("$seqname$stacked"),
};
type Arguments = Values<typeof words> & Values<typeof options>;

function methodOf({ method, rest }: Arguments): Method {
  const remaining = [...rest];
  let chosen: Method = { kind: method };
  if (method === "mean") {
    const word = NUMBER.test(remaining[0] ?? "0") ? "winsorized" : (remaining.shift() ?? "");
    if (OTHER_REJECTIONS.includes(word)) throw new UserError(`stack: the rejection '${word}' is not supported`);
    const kind = parseWord("stack: the rejection", choice(REJECTIONS), word);
    const limit = (label: string): number => parseWord(`stack: ${label}`, number(0, 1000), remaining.shift());
    // Some clients send the limits whatever the rejection.
    const limits = kind !== "none" || remaining.length > 0 ? { low: limit("LOW"), high: limit("HIGH") } : undefined;
    if (kind !== "none" && limits) chosen = { kind, ...limits };
  }
  if (remaining.length > 0) throw new UserError(`stack: unexpected argument '${remaining[0]}'`);
  return chosen;
}

function normalisationOf(values: Arguments, greyChannel: number, context: Context): Normalisation | null {
  const { method, norm, nonorm, fastnorm, rgb_equal } = values;
  if (norm && !nonorm && (method === "mean" || method === "median")) {
    return { ...norm, fast: fastnorm, equaliseTo: rgb_equal ? greyChannel : null };
  }
  const idle = Object.entries({ norm, fastnorm, rgb_equal }).filter(([, given]) => given);
  for (const [name] of idle) context.log(`Warning: -${name} does not apply, as this stack is not normalised`);
  return null;
}

/** The frames to stack, moved by any stored transforms, and the reference among them. */
async function framesOf(
  sequence: Sequence,
  onlyIncluded: boolean,
  context: Context,
): Promise<{ frames: Frame[]; reference: number }> {
  const channel = registeredChannel(sequence);
  const wanted = sequence.members.filter((member) => member.included || !onlyIncluded);
  const members = wanted.filter((member) => channel === undefined || member.registration[channel]?.matrix);
  if (members.length < wanted.length)
    context.log(`${wanted.length - members.length} image(s) did not register and are left out`);
  const opened = await openMembers(sequence, members, context);
  const reference = referenceOf(sequence, opened);
  const frames = opened.map((each) => {
    if (channel === undefined) return each.frame;
    const matrix = matrixTo(reference, each, channel);
    return aligned(
      each.frame,
      matrix,
      reference.frame,
      isShift(matrix) ? { interpolation: "none", clamp: false } : DEFAULT_RESAMPLING,
    );
  });
  requireSameSize(frames, reference.frame);
  return { frames, reference: opened.indexOf(reference) };
}

function describe(method: Method, normalisation: Normalisation | null): string {
  const combination =
    "low" in method ? `mean with ${method.kind} rejection (${method.low}, ${method.high})` : method.kind;
  if (!normalisation) return `${combination}, not normalised`;
  const { multiplicative, scale, equaliseTo } = normalisation;
  const how = `${multiplicative ? "multiplicative" : "additive"} normalisation${scale ? " with scaling" : ""}`;
  return `${combination}, ${how}${equaliseTo === null ? "" : ", equalised channels"}`;
}

/** The range of the raw result that becomes 0 to 1. */
function outputRange({ low, high }: Stacked, { method, output_norm }: Arguments): { low: number; high: number } {
  if (output_norm && high > low) return { low, high };
  return { low: 0, high: method === "sum" ? Math.max(high, 1) : 1 };
}

export const stackCommands = [
  defineCommand({
    name: "stack",
    help: [
      "Combines a sequence into `SEQUENCE_stacked`, or into `-out`, which may hold path tokens. Transforms that `register` stored are applied on the way. Pixels of 0 count as missing.",
      "`sum` (the default) is scaled to fit. `rej` (or `mean`) averages the samples within LOW and HIGH sigmas of their median, with a winsorized sigma unless told otherwise.",
      "For `med` and `rej`, `-norm` matches each frame's level to the reference's, by an offset (`add`) or a factor (`mul`), and with `...scale` its spread too. `-fastnorm` uses the plain median and MAD for that, and `-rgb_equal` also matches the channels to each other.",
      "`-output_norm` stretches the result over 0 to 1; without it, it is clipped there. `-32b` writes floats even after `set16bits`. `-filter-included` leaves out excluded frames.",
    ],
    words,
    options,
    unsupported: [
      ...["rejmap", "rejmaps", "overlap_norm", "feather", "maximize", "upscale", "weight", "weighted"],
      ...["noise", "nbstack", "wfwhm", "nbstars"].map((name) => `weight_from_${name}`),
      ...["fwhm", "wfwhm", "round", "bkg", "nbstars", "quality"].map((name) => `filter-${name}`),
    ],
    async run(values, context) {
      const method = methodOf(values);
      const sequence = findSequence(values.sequence, context);
      const normalisation = normalisationOf(values, registeredChannel(sequence) ?? 1, context);
      const { frames, reference } = await framesOf(
        sequence,
        values["filter-included"] || values["filter-incl"],
        context,
      );
      const model = frames[reference] as Frame;
      const integers = frames.every(({ bits }) => bits < 32);
      const picksSamples = method.kind === "min" || method.kind === "max";
      const bits = values["32b"] ? 32 : picksSamples && integers ? 16 : workingBits(context);
      const description = `${frames.length} images: ${describe(method, normalisation)}`;
      const exposure = frames.map(({ header }) => exposureOf(header)).reduce(addExposures);
      const header = withExposure(model.header.without("HISTORY"), exposure).withHistory(`Stack of ${description}`);
      const name = expandForWriting(values.out, header, context, sequence.name);
      const path = context.session.resolve(name);
      requireRoom([{ frame: { ...model, bits }, path }]);

      context.beginJob();
      context.log(`Stacking sequence ${sequence.name}, ${description}`);
      const job = { frames: frames.map(({ recipe }) => recipe), reference, method, normalisation, saturates: integers };
      const stacked = await context.run("stack", { ...job, spill: context.outputs.scratch(dirname(path)) }, [0, 98]);
      try {
        for (const [channel, shares] of "low" in method ? stacked.rejected.entries() : []) {
          context.log(
            `Pixel rejection in channel #${channel}: ${shares.map((share) => `${(100 * share).toFixed(3)}%`).join(" - ")}`,
          );
        }
        const raw: Frame = { ...model, bits, header, recipe: { source: stacked.source, steps: [] } };
        const result = withStep(raw, { kind: "rescale", ...outputRange(stacked, values) });
        context.log(`Integration of ${frames.length} images on ${sequence.members.length} of the sequence:`);
        await logNoise(result, context);
        await saveImage(result, name, context);
        context.log("Stacked sequence successfully.");
      } finally {
        if (stacked.source.kind === "memory") await release(stacked.source.id);
      }
    },
  }),
];
