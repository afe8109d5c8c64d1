// Calibration as steps of a recipe, for sequences, single files and live stacks alike.
import { basename } from "node:path";
import type { Levels, Mosaic, Step } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { openImage } from "../../io/images/open.js";
import { sampleLevels } from "../../io/images/sample.js";
import { onScaleOf } from "../../io/images/scale.js";
import { expandForReading } from "../../io/path-tokens.js";
import { mosaicOf, xtransOf } from "../../model/bayer.js";
import { changed, describeSize, fullScale, sameSize, withStep, type Frame } from "../../model/frame.js";
import { isOurs } from "../../model/headers/stamp.js";
import { marked, mayHaveHoles, unmarked } from "../../model/missing.js";
import type { Task } from "../../runtime/task.js";
import { logPatterns } from "../inventory/guesses.js";
import { defectLevels, listedRepair, type Sigmas } from "./bad-pixels.js";

/** A master whose level is this many sigmas of noise above 0 has no pixel that is truly 0. */
const CLEAR_OF_ZERO_SIGMAS = 10;
/** A master with more zeros than this share is clipped or synthetic, so its zeros are values and not holes. */
const MAX_MISSING_SHARE = 0.25;

/** The master frames that calibrate a light. Any may be absent. */
export interface Masters {
  /** A frame, or the text of a level such as `=64*$OFFSET`. */
  bias?: Frame | string;
  dark?: Frame;
  flat?: Frame;
}

/** How bad pixels and the flat are treated. Everything is off by default. */
export interface CalibrationOptions {
  /** How far out in the dark a pixel is bad (0 leaves that side alone), or the name of a bad-pixel list. */
  defects?: Sigmas | string;
  /** Bad pixels are replaced from pixels of their own colour. */
  cfa?: boolean;
  /** Normalises each filter colour of the flat by itself, so that the flat's own colour is not passed on. */
  equalize?: boolean;
}

/** Masters that have been measured, ready for any number of lights of one kind. */
export interface Calibration {
  masters: Masters;
  levels: { bias?: Levels; dark?: Levels; flat?: Levels };
  /** The level that the flat is normalised to, with 1 as full scale. */
  flatLevel?: number;
  /** What follows the bias and the dark, with a line of history for each step. */
  steps: Step[];
  history: string[];
}

/** Whether the value of `-bias` is a level, and not the name of a file. */
export function isBiasLevel(word: string): boolean {
  return /^(=|\d+$)/.test(word);
}

/** Opens the masters that are named. Path tokens in the names take their values from `light`. */
export async function openMasters(
  names: { bias?: string; dark?: string; flat?: string },
  light: Pick<Frame, "header">,
  task: Task,
): Promise<Masters> {
  const open = async (name: string | undefined): Promise<Frame | undefined> => {
    if (name === undefined) return undefined;
    const master = await openImage(expandForReading(name, light.header, task), task);
    task.log(`Reading FITS: file ${master.name}, ${describeSize(master)}, ${master.bits} bits`);
    return master;
  };
  const bias = names.bias && isBiasLevel(names.bias) ? names.bias : await open(names.bias);
  if (typeof bias === "string") levelFactors(bias);
  return { bias, dark: await open(names.dark), flat: await open(names.flat) };
}

/** Throws unless every master can be applied to `light`. */
export function requireFit(masters: Masters, light: Frame): void {
  if (typeof masters.bias === "string") syntheticLevel(masters.bias, light);
  for (const [role, master] of Object.entries(masters) as [string, Masters["bias"]][]) {
    if (typeof master !== "object" || sameSize(master, light)) continue;
    throw new UserError(
      `The ${role} ${master.name} has ${describeSize(master)}, but ${light.name} has ${describeSize(light)}`,
    );
  }
}

/** The factors of a bias level such as `=64*$OFFSET`. It throws if the text is no such product. */
export function levelFactors(expression: string): string[] {
  const factors = expression
    .replace(/^=/, "")
    .split("*")
    .map((factor) => factor.trim());
  if (factors.every((factor) => /^(\d+\.?\d*|\$OFFSET)$/.test(factor))) return factors;
  throw new UserError(`The bias level '${expression}' is not like =256 or =64*$OFFSET`, { kind: "bad_argument" });
}

/** The value of a bias level for `light`, in ADU. `$OFFSET` comes from the light's header. */
export function syntheticLevel(expression: string, light: Frame): number {
  const values = levelFactors(expression).map((factor) =>
    factor === "$OFFSET" ? light.header.number("OFFSET") : Number(factor),
  );
  if (values.includes(undefined))
    throw new UserError(`${light.name} has no OFFSET, which the bias ${expression} needs`);
  const level = values.reduce<number>((product, value) => product * present(value), 1);
  if (level > fullScale(light)) throw new UserError(`The bias level ${level} is above the full scale of ${light.name}`);
  return level;
}

/** The means of the flat's middle third, where vignetting is least: for each channel, or for each filter colour. */
async function middleMeans(flat: Frame, mosaic: Mosaic | undefined, task: Task): Promise<number[]> {
  // Whole periods keep the pattern in phase.
  const period = mosaic?.length ?? 2;
  const third = (length: number): number => period * Math.floor(length / 3 / period);
  const side = (length: number): number => Math.max(third(length), Math.min(length, period));
  const middle = { x: third(flat.width), y: third(flat.height), width: side(flat.width), height: side(flat.height) };
  const { recipe } = withStep(flat, { kind: "crop", ...middle });
  const means = (await task.run("moments", { recipe, mosaic })).map(({ mean }) => mean);
  if (!means.every((mean) => mean > 0)) throw new UserError(`The flat ${flat.name} has no light in its middle`);
  return means;
}

/** What the flat is divided by: `levels` has one value for each site of the colour pattern, and `level` is green's. */
async function flatLevels(
  flat: Frame,
  light: Frame,
  equalize: boolean,
  task: Task,
): Promise<{ level: number; levels: number[][] }> {
  const mosaic = equalize && light.channels === 1 ? mosaicOf(light, task.settings) : undefined;
  const means = await middleMeans(flat, mosaic, task);
  const level = mosaic ? present(means[1]) : meanOf(means);
  task.log(`Normalisation value auto evaluated: ${level.toFixed(3)}`);
  return { level, levels: mosaic?.map((row) => row.map((colour) => present(means[colour]))) ?? [[level]] };
}

/** A raw flat with every colour at the level of green. */
export async function greyed(flat: Frame, task: Task): Promise<Frame> {
  logPatterns([flat], task);
  const mosaic = mosaicOf(flat, task.settings);
  const means = await middleMeans(flat, mosaic, task);
  const gains = mosaic.map((row) => row.map((colour) => present(means[1]) / present(means[colour])));
  return changed(flat, { kind: "balance", gains }, "Equalised the colours");
}

/** The masters with the bias and the dark on the scale of `light`. */
export async function scaledLike(light: Frame, { bias, dark, flat }: Masters, task: Task): Promise<Masters> {
  return {
    bias: typeof bias === "object" ? await onScaleOf(light, bias, task) : bias,
    dark: dark && (await onScaleOf(light, dark, task)),
    flat,
  };
}

/** Measures the masters, once for all frames like `light`. */
export async function prepareCalibration(
  masters: Masters,
  { defects, cfa = false, equalize = false }: CalibrationOptions,
  light: Frame,
  task: Task,
): Promise<Calibration> {
  const { bias, dark, flat } = masters;
  const sample = async (master: Masters["bias"]): Promise<Levels | undefined> =>
    typeof master === "object" ? sampleLevels(master, task) : undefined;
  const sampled = { bias: await sample(bias), dark: await sample(dark), flat: await sample(flat) };
  const calibration: Calibration = { masters, levels: sampled, steps: [], history: [] };
  const add = (step: Step, history: string): void => {
    calibration.steps.push(step);
    calibration.history.push(history);
  };
  if (typeof bias === "string") task.log(`Synthetic offset: Level = ${syntheticLevel(bias, light)}`);
  if (flat) {
    const { level, levels } = await flatLevels(flat, light, equalize, task);
    calibration.flatLevel = level;
    add({ kind: "divide", flat: flat.recipe, levels }, `Divided by the flat ${flat.name}`);
  }
  if (typeof defects === "string") {
    add(await listedRepair(defects, light, cfa, task), `Replaced the pixels listed in ${basename(defects)}`);
  } else if (dark && defects && dark.channels > 1) {
    task.log(`Warning: no bad pixels are replaced, as they show only in a raw dark, and ${dark.name} is in colour`);
  } else if (dark && defects) {
    const levels = await defectLevels(dark, { cold: defects.cold || undefined, hot: defects.hot || undefined }, task);
    const xtrans = cfa ? xtransOf(light, task.settings) : undefined;
    add({ kind: "repair", dark: dark.recipe, ...levels, cfa, xtrans }, "Replaced the pixels that are bad in the dark");
  }
  return calibration;
}

/** A bias or a dark with its missing pixels marked, if it may have some and they can be told from values of 0. */
function withHolesMarked(master: Frame, levels: Levels | undefined): Frame {
  if (!levels || !mayHaveHoles(master) || (isOurs(master.header) && levels.missing === 0)) return master;
  return levels.missing < MAX_MISSING_SHARE && levels.median > CLEAR_OF_ZERO_SIGMAS * levels.noise
    ? marked(master)
    : master;
}

function withoutBias(frame: Frame, bias: Masters["bias"]): Frame {
  if (bias === undefined) return frame;
  if (typeof bias === "object")
    return changed(frame, { kind: "subtract", master: bias.recipe }, `Subtracted the bias ${bias.name}`);
  const level = syntheticLevel(bias, frame);
  return changed(frame, { kind: "offset", level: level / fullScale(frame) }, `Subtracted a bias level of ${level}`);
}

/** The light less its bias and dark. A pixel that is missing in the light, or marked so in a master, is missing in the result. */
export function subtracted(light: Frame, { bias, dark }: Masters, darkFactor?: number): Frame {
  if (bias === undefined && !dark) return light;
  let frame = withoutBias(marked(light), bias);
  if (dark && darkFactor !== undefined) {
    const step: Step = { kind: "subtractScaled", master: dark.recipe, factor: darkFactor };
    frame = changed(frame, step, `Subtracted ${darkFactor.toFixed(3)} times the dark ${dark.name}`);
  } else if (dark) {
    frame = changed(frame, { kind: "subtract", master: dark.recipe }, `Subtracted the dark ${dark.name}`);
  }
  return unmarked(frame);
}

/** The light with every step of the calibration added to its recipe. */
export function calibrated(light: Frame, { masters, levels, steps, history }: Calibration, darkFactor?: number): Frame {
  const bias = typeof masters.bias === "object" ? withHolesMarked(masters.bias, levels.bias) : masters.bias;
  const dark = masters.dark && withHolesMarked(masters.dark, levels.dark);
  const frame = subtracted(light, { bias, dark }, darkFactor);
  return steps.reduce((frame, step, index) => changed(frame, step, present(history[index])), frame);
}
