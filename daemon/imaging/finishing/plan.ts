// Measures a linear frame, and decides how it is finished. The plan is plain data, and applying it measures nothing.
import type { Levelling, PictureStretch, Shrinkage } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import type { Wcs } from "../../model/sky/wcs.js";
import { AS_ASKED, type Choice } from "../../runtime/choices.js";
import type { Task } from "../../runtime/task.js";
import { cropped } from "../geometry/moves.js";
import { isLuckyStack } from "../lucky/stack.js";
import { describeGains, findBalance, unchanged, type Balance, type BalanceField } from "./balance.js";
import { cellsIn, measureCells, pixelNoise, pixelsOf, type Cells } from "./cells.js";
import { boxWithData, boxWithoutEdges } from "./edges.js";
import { fitSky, type Sky } from "./gradient.js";
import { meanOfChannels, where, withoutStars } from "./grid.js";
import { aboveSky, levellingOf } from "./levelling.js";
import { measureNoise, shrinkages, visibleNoise } from "./noise.js";
import type { FinishOptions } from "./options.js";
import { findOrientation, localSolution } from "./orientation.js";
import { colourCasts, paletteOf } from "./palettes.js";
import { planetTones, sharpeningWeights, showsPlanet } from "./planet.js";
import { withoutRim } from "./rim.js";
import { deepSkyStretch, type Tones } from "./stretch.js";

/** White is at least this many sigmas above the sky, so that the noise of an empty field stays dark. */
const MIN_WHITE_SIGMAS = 100;
/** The same as a share of full scale, for a frame without noise. */
const MIN_WHITE = 1e-6;

/** All that finishing does to a frame, in its order. */
export interface FinishPlan {
  isPlanet: boolean;
  /** What is kept, in stored pixels, unless that is all. */
  crop?: Box;
  levelling: Levelling;
  /** Empty if the noise stays. */
  shrinkages: Shrinkage[];
  /** The weights of wavelet layers. */
  sharpening?: number[];
  stretch: PictureStretch;
  flips: boolean;
  choices: Choice[];
}

type TonePlan = Omit<FinishPlan, "isPlanet" | "crop" | "flips">;

function choice(subject: string, value: string, reason: string, option: string): Choice {
  return { subject, value, reason, option };
}

function percent(share: number): string {
  return `${Math.ceil(100 * share)}%`;
}

function gradientChoice({ model, share }: Sky, { gradient = "auto" }: FinishOptions): Choice {
  const values = {
    flat: "kept",
    plane: "a plane is removed",
    quadric: "a quadric is removed",
    flexible: "a flexible surface is removed",
  };
  const found =
    model === "flexible" ? `${percent(share)} of the field is sky` : "objects fill too much of the field for more";
  return choice("Gradient", values[model], gradient === "auto" ? found : AS_ASKED, "-gradient=");
}

function colourChoices({ gains, reason }: Balance): Choice[] {
  return gains.length === 1 ? [] : [choice("Colour", describeGains(gains), reason, "-balance=")];
}

async function balanceOf(field: BalanceField, { balance = "auto" }: FinishOptions, task: Task): Promise<Balance> {
  const palette = paletteOf(field.frame);
  if (field.frame.channels === 1) return unchanged(field.frame, "it is mono");
  if (palette && balance === "auto") return unchanged(field.frame, `${palette} is a palette of false colours`);
  return findBalance(field, balance, task);
}

/** What the stretch is chosen from, for a frame whose levelled noise has this sigma. */
function tonesOf(cells: Cells, sky: Sky, { gains, pedestal }: Levelling, sigma: number): Tones {
  const peaks = aboveSky(cells, "peak", sky, gains);
  const levels = meanOfChannels(aboveSky(cells, "level", sky, gains));
  return {
    sky: pedestal,
    white: Math.max(...peaks.flat(), MIN_WHITE_SIGMAS * sigma, MIN_WHITE),
    noise: sigma,
    extended: where(withoutStars(levels, cells), cells.hasData),
  };
}

/** The choice of a stage that a factor overrules, and that a factor of 0 skips. */
function factorChoice(subject: string, value: string, reason: string, option: string, factor?: number): Choice {
  if (factor === undefined) return choice(subject, value, reason, option);
  return choice(subject, factor === 0 ? "left out" : `${factor} times the usual`, AS_ASKED, option);
}

async function planDeepSky(field: BalanceField, options: FinishOptions, task: Task): Promise<TonePlan> {
  const { frame, cells } = field;
  const sky = fitSky(cells, options.gradient);
  const balance = await balanceOf(field, options, task);
  const levelling = { ...levellingOf(cells, sky.levels, balance.gains), fillsMissing: true };
  const noise = await measureNoise(withStep(frame, { kind: "levelChannels", levelling }), task);
  const sigma = visibleNoise(noise);
  const { stretch, reason } = deepSkyStretch(tonesOf(cells, sky, levelling, sigma));
  const noiseReason = `the sky's sigma is ${sigma.toExponential(1)}`;
  const depth = `logarithmic above ${stretch.softening.toExponential(1)}`;
  const choices = [
    gradientChoice(sky, options),
    ...colourChoices(balance),
    factorChoice("Noise reduction", `on ${noise.length} scales`, noiseReason, "-denoise=", options.denoise),
    factorChoice("Stretch", depth, reason, "-stretch=", options.stretch),
  ];
  // Without a balance, a star's green need not lie between its red and its blue.
  const starLevel = options.balance === "none" ? undefined : stretch.starLevel;
  return {
    levelling,
    shrinkages: options.denoise === 0 ? [] : shrinkages(noise, options.denoise ?? 1),
    stretch: { ...stretch, ...colourCasts(paletteOf(frame), balance.isByStars === true), starLevel },
    choices,
  };
}

function planPlanet(cells: Cells, { balance, sharpen, stretch: depth }: FinishOptions): TonePlan {
  const { levelling, stretch } = planetTones(cells, balance !== "none");
  const choices = [
    ...colourChoices({
      gains: levelling.gains,
      reason: balance === "none" ? AS_ASKED : "the surface is grey on the whole",
    }),
    factorChoice("Sharpening", "by wavelets", "it suits a surface", "-sharpen=", sharpen),
    factorChoice("Stretch", "gentle", "it suits a surface", "-stretch=", depth),
  ];
  const sharpening = sharpen === 0 ? undefined : sharpeningWeights(sharpen ?? 1);
  return { levelling, shrinkages: [], sharpening, stretch, choices };
}

/** The part of a frame that is kept, and its cells. A planet's dark sky would be taken for an edge of the stack. */
async function planCrop(
  frame: Frame,
  cells: Cells,
  isPlanet: boolean,
  task: Task,
): Promise<{ crop?: Box; cells: Cells }> {
  const box = isPlanet ? boxWithData(cells) : boxWithoutEdges(cells);
  const crop = await withoutRim(frame, pixelsOf(box, cells, frame), pixelNoise(cells), task);
  const isWhole = crop.width === frame.width && crop.height === frame.height;
  return isWhole ? { cells } : { crop, cells: cellsIn(cells, box) };
}

function cropChoice(frame: Frame, crop: Box | undefined, { nocrop }: FinishOptions): Choice {
  if (!crop) return choice("Edges", "kept", nocrop ? AS_ASKED : "none is thin", "-nocrop");
  const lost = percent(1 - (crop.width * crop.height) / (frame.width * frame.height));
  return choice("Edges", `cropped to ${crop.width}x${crop.height}`, `${lost} is empty or thin`, "-nocrop");
}

function subjectChoice(isPlanet: boolean, { subject = "auto" }: FinishOptions): Choice {
  const found = isPlanet ? "it shows a bright surface" : "no bright surface stands alone in it";
  return choice(
    "Subject",
    isPlanet ? "the Moon or a planet" : "deep sky",
    subject === "auto" ? found : AS_ASKED,
    "-subject=",
  );
}

/** Plans the picture of a linear mono or RGB frame. The plan also fits any frame of the same size and levels. */
export async function planFinish(frame: Frame, options: FinishOptions, task: Task): Promise<FinishPlan> {
  const { subject = "auto", flip = "auto", balance = "auto" } = options;
  const allCells = await measureCells(frame, task);
  if (!allCells.hasData.includes(true)) throw new UserError(`${frame.name} is empty, so it cannot be finished`);
  const isPlanet = subject === "auto" ? isLuckyStack(frame) || showsPlanet(allCells) : subject === "planet";
  const { crop, cells } = options.nocrop
    ? { crop: undefined, cells: allCells }
    : await planCrop(frame, allCells, isPlanet, task);
  const kept = crop ? cropped(frame, crop, task.settings).frame : frame;

  const needsSolution = flip === "auto" || (frame.channels === 3 && (balance === "auto" || balance === "catalogue"));
  const wcs: Wcs | undefined = needsSolution && !isPlanet ? await localSolution(kept, task) : undefined;
  const tones = isPlanet ? planPlanet(cells, options) : await planDeepSky({ frame: kept, cells, wcs }, options, task);
  const { flips, reason } = findOrientation(frame, wcs, flip);
  const turning = choice("Rows", flips ? "reversed, to unmirror the sky" : "kept in their order", reason, "-flip=");
  return {
    ...tones,
    isPlanet,
    crop,
    flips,
    choices: [subjectChoice(isPlanet, options), cropChoice(frame, crop, options), ...tones.choices, turning],
  };
}
