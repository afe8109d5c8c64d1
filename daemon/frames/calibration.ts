// Calibration as steps of a recipe, for sequences, single files and live stacks alike.
import type { Step } from "../core/index.js";
import { present, UserError } from "../errors.js";
import { expandForReading } from "../files/path-tokens.js";
import type { Context } from "../session/context.js";
import { mosaicOf } from "./bayer.js";
import { describeSize, fullScale, sameSize, withStep, type Frame } from "./frame.js";
import { openImage } from "./open.js";

export interface Masters {
  /** A frame, or the text of a level such as `=64*$OFFSET`. */
  bias?: Frame | string;
  dark?: Frame;
  flat?: Frame;
}

export interface CalibrationOptions {
  /** How many sigmas of the dark make a pixel cold or hot; 0 leaves such pixels alone. */
  defects?: { cold: number; hot: number };
  /** Bad pixels are replaced from pixels of their own colour. */
  cfa: boolean;
  /** The flat's own colour is not passed on. */
  equalize: boolean;
}

export interface Calibration {
  masters: Masters;
  steps: Step[];
  history: string[];
}

export function isBiasLevel(word: string): boolean {
  return /^(=|\d+$)/.test(word);
}

/** Path tokens in the names take their values from `light`. */
export async function openMasters(
  names: { bias?: string; dark?: string; flat?: string },
  light: Pick<Frame, "header">,
  context: Context,
): Promise<Masters> {
  const open = async (name: string | undefined): Promise<Frame | undefined> => {
    if (name === undefined) return undefined;
    const master = await openImage(expandForReading(name, light.header, context), context);
    context.log(`Reading FITS: file ${master.name}, ${describeSize(master)}, ${master.bits} bits`);
    return master;
  };
  const bias = names.bias && isBiasLevel(names.bias) ? names.bias : await open(names.bias);
  if (typeof bias === "string") levelFactors(bias);
  return { bias, dark: await open(names.dark), flat: await open(names.flat) };
}

export function requireFit(masters: Masters, light: Frame): void {
  if (typeof masters.bias === "string") syntheticLevel(masters.bias, light);
  for (const [role, master] of Object.entries(masters) as [string, Masters["bias"]][]) {
    if (typeof master !== "object" || sameSize(master, light)) continue;
    throw new UserError(
      `The ${role} ${master.name} has ${describeSize(master)}, but ${light.name} has ${describeSize(light)}`,
    );
  }
}

function levelFactors(expression: string): string[] {
  const factors = expression
    .replace(/^=/, "")
    .split("*")
    .map((factor) => factor.trim());
  if (factors.every((factor) => /^(\d+\.?\d*|\$OFFSET)$/.test(factor))) return factors;
  throw new UserError(`The bias level '${expression}' is not like =256 or =64*$OFFSET`);
}

function syntheticLevel(expression: string, light: Frame): number {
  const values = levelFactors(expression).map((factor) =>
    factor === "$OFFSET" ? light.header.number("OFFSET") : Number(factor),
  );
  if (values.includes(undefined))
    throw new UserError(`${light.name} has no OFFSET, which the bias ${expression} needs`);
  const level = values.reduce<number>((product, value) => product * present(value), 1);
  if (level > fullScale(light)) throw new UserError(`The bias level ${level} is above the full scale of ${light.name}`);
  return level;
}

/** The mean of the flat's middle third, where vignetting is least: for all sites, or for each filter colour. */
async function flatLevels(flat: Frame, light: Frame, equalize: boolean, context: Context): Promise<number[][]> {
  const even = (length: number): number => 2 * Math.floor(length / 2);
  const [x, y] = [even(flat.width / 3), even(flat.height / 3)];
  const [width, height] = [
    Math.max(even(flat.width / 3), Math.min(flat.width, 2)),
    Math.max(even(flat.height / 3), Math.min(flat.height, 2)),
  ];
  const mosaic = equalize && light.channels === 1 ? mosaicOf(light, context.session.settings) : undefined;
  const { recipe } = withStep(flat, { kind: "crop", x, y, width, height });
  const means = (await context.run("moments", { recipe, mosaic })).map(({ mean }) => mean);
  if (!means.every((mean) => mean > 0)) throw new UserError(`The flat ${flat.name} has no light in its middle`);
  const overall = means.reduce((sum, mean) => sum + mean) / means.length;
  context.log(`Normalisation value auto evaluated: ${(mosaic ? present(means[1]) : overall).toFixed(3)}`);
  return mosaic?.map((row) => row.map((colour) => present(means[colour]))) ?? [[overall]];
}

async function repairStep(
  dark: Frame,
  { cold, hot }: { cold: number; hot: number },
  cfa: boolean,
  context: Context,
): Promise<Step> {
  if (dark.channels !== 1)
    throw new UserError(`Bad pixels can only be found in a raw dark, and ${dark.name} is in colour`);
  const { sigma } = present((await context.run("moments", { recipe: dark.recipe }))[0]);
  const median = present((await context.run("medians", { recipe: dark.recipe }))[0]);
  const limit = (sigmas: number): number | null => (sigmas === 0 ? null : median + sigmas * sigma);
  return { kind: "repair", dark: dark.recipe, cold: limit(-cold), hot: limit(hot), cfa };
}

/** Measures the masters, once for all frames like `light`. */
export async function prepareCalibration(
  masters: Masters,
  options: CalibrationOptions,
  light: Frame,
  context: Context,
): Promise<Calibration> {
  const { bias, dark, flat } = masters;
  const calibration: Calibration = { masters, steps: [], history: [] };
  const add = (step: Step, history: string): void => {
    calibration.steps.push(step);
    calibration.history.push(history);
  };
  if (typeof bias === "string") context.log(`Synthetic offset: Level = ${syntheticLevel(bias, light)}`);
  else if (bias) add({ kind: "subtract", master: bias.recipe }, `Subtracted the bias ${bias.name}`);
  if (dark) add({ kind: "subtract", master: dark.recipe }, `Subtracted the dark ${dark.name}`);
  if (flat) {
    const levels = await flatLevels(flat, light, options.equalize, context);
    add({ kind: "divide", flat: flat.recipe, levels }, `Divided by the flat ${flat.name}`);
  }
  if (dark && options.defects) {
    add(await repairStep(dark, options.defects, options.cfa, context), "Replaced the pixels that are bad in the dark");
  }
  return calibration;
}

export function calibrated(light: Frame, { masters, steps, history }: Calibration): Frame {
  let frame = light;
  if (typeof masters.bias === "string") {
    const level = syntheticLevel(masters.bias, light);
    const header = light.header.withHistory(`Subtracted a bias level of ${level}`);
    frame = withStep(light, { kind: "offset", level: level / fullScale(light) }, { header });
  }
  const header = history.reduce((header, text) => header.withHistory(text), frame.header);
  return steps.reduce((frame, step) => withStep(frame, step), { ...frame, header });
}
