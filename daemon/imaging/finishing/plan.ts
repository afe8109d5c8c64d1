// Measures a linear frame, and decides how it is finished. The plan is plain data, and applying it measures nothing.
import type { Levelling, PictureStretch, Shrinkage } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import type { Wcs } from "../../model/sky/wcs.js";
import { AS_ASKED, type Choice } from "../../runtime/choices.js";
import type { Task } from "../../runtime/task.js";
import { cropped } from "../geometry/moves.js";
import { describeGains, findBalance, unchanged, type Balance, type BalanceField } from "./balance.js";
import { cellsIn, measureCells, pixelsOf, type Cells } from "./cells.js";
import { boxWithData, boxWithoutEdges } from "./edges.js";
import { fitSky, type Sky } from "./gradient.js";
import { meanOfChannels, where, withoutStars } from "./grid.js";
import { aboveSky, levellingOf } from "./levelling.js";
import { measureNoise, shrinkages, visibleNoise } from "./noise.js";
import type { FinishOptions } from "./options.js";
import { findOrientation, localSolution } from "./orientation.js";
import { colourCasts, paletteOf } from "./palettes.js";
import { planetTones, sharpeningWeights, showsPlanet } from "./planet.js";
import { deepSkyStretch } from "./stretch.js";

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
  return `${Math.round(100 * share)}%`;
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

async function planDeepSky(field: BalanceField, options: FinishOptions, task: Task): Promise<TonePlan> {
  const { frame, cells } = field;
  const { denoise = 1 } = options;
  const sky = fitSky(cells, options.gradient);
  const balance = await balanceOf(field, options, task);
  const levelling = { ...levellingOf(cells, sky.levels, balance.gains), fillsMissing: true };
  const noise = await measureNoise(withStep(frame, { kind: "levelChannels", levelling }), task);
  const sigma = visibleNoise(noise);
  const peak = Math.max(...aboveSky(cells, "peak", sky, balance.gains).map((peaks) => Math.max(...peaks)));
  const levels = meanOfChannels(aboveSky(cells, "level", sky, balance.gains));
  const { stretch, reason } = deepSkyStretch({
    sky: levelling.pedestal,
    white: Math.max(peak, MIN_WHITE_SIGMAS * sigma, MIN_WHITE),
    noise: sigma,
    extended: where(withoutStars(levels, cells), cells.hasData),
  });
  const noiseReason = options.denoise === undefined ? `the sky's sigma is ${sigma.toExponential(1)}` : AS_ASKED;
  const depth = `logarithmic above ${(stretch.softening / (options.stretch ?? 1)).toExponential(1)}`;
  const choices = [
    gradientChoice(sky, options),
    ...colourChoices(balance),
    choice("Noise", denoise > 0 ? `reduced on ${noise.length} scales` : "kept", noiseReason, "-denoise="),
    choice(
      "Stretch",
      options.stretch === 0 ? "none" : depth,
      options.stretch === undefined ? reason : AS_ASKED,
      "-stretch=",
    ),
  ];
  return {
    levelling,
    shrinkages: denoise > 0 ? shrinkages(noise, denoise) : [],
    stretch: { ...stretch, ...colourCasts(paletteOf(frame), balance.isByStars === true) },
    choices,
  };
}

function planPlanet(cells: Cells, { balance, sharpen, stretch: depth }: FinishOptions): TonePlan {
  const { levelling, stretch } = planetTones(cells, balance !== "none");
  const reasonFor = (option: number | undefined): string => (option === undefined ? "it suits a surface" : AS_ASKED);
  const choices = [
    ...colourChoices({
      gains: levelling.gains,
      reason: balance === "none" ? AS_ASKED : "the surface is grey on the whole",
    }),
    choice("Sharpening", sharpen === 0 ? "none" : "by wavelets", reasonFor(sharpen), "-sharpen="),
    choice("Stretch", depth === 0 ? "none" : "gentle", reasonFor(depth), "-stretch="),
  ];
  const sharpening = sharpen === 0 ? undefined : sharpeningWeights(sharpen ?? 1);
  return { levelling, shrinkages: [], sharpening, stretch, choices };
}

/** The part of a frame that is kept, and its cells. A planet's dark sky would be taken for an edge of the stack. */
function planCrop(
  frame: Frame,
  cells: Cells,
  isPlanet: boolean,
  { nocrop }: FinishOptions,
): { crop?: Box; cells: Cells; cropping: Choice } {
  const kept = (reason: string): Choice => choice("Edges", "kept", reason, "-nocrop");
  if (nocrop) return { cells, cropping: kept(AS_ASKED) };
  const box = isPlanet ? boxWithData(cells) : boxWithoutEdges(cells);
  if (box.width === cells.columns && box.height === cells.rows) return { cells, cropping: kept("none is thin") };
  const crop = pixelsOf(box, cells, frame);
  const lost = percent(1 - (crop.width * crop.height) / (frame.width * frame.height));
  const cropping = choice("Edges", `cropped to ${crop.width}x${crop.height}`, `${lost} is empty or thin`, "-nocrop");
  return { crop, cells: cellsIn(cells, box), cropping };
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
  const isPlanet =
    subject === "auto" ? frame.header.text("STACKTYP") === "LUCKY" || showsPlanet(allCells) : subject === "planet";
  const { crop, cells, cropping } = planCrop(frame, allCells, isPlanet, options);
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
    choices: [subjectChoice(isPlanet, options), cropping, ...tones.choices, turning],
  };
}
