// The values of an image along a line.
import * as z from "zod";
import type { Cut } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { asThemselves, choice, flag, integer, number, type Values } from "../../base/schemas.js";
import { requireCells } from "../../imaging/bayer/sites.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { unitOf, withStep, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { arcsecondsPerPixel } from "./report.js";

type Point = [number, number];

const NANOMETRES_PER_CENTIMETRE = 1e7;
const CHANNELS = { red: 0, green: 1, blue: 2 };

const point = z
  .string({ error: "must be X,Y" })
  .regex(/^\d+(\.\d+)?,\d+(\.\d+)?$/, "must be X,Y")
  .transform((given) => given.split(",").map(Number) as Point)
  .describe("X,Y");
const wavelength = number(1e-3, 1e9).describe("NM").optional();
const wavenumber = number(1e-2, 1e10).describe("PER_CM").optional();

/** The options that say where a profile runs, and what its axis shows. */
export const CUT_OPTIONS = {
  from: point,
  to: point,
  tri: flag,
  cfa: flag,
  arcsec: flag,
  layer: choice(asThemselves("red", "green", "blue", "lum", "col")).optional(),
  width: integer(1, 1000).describe("PIXELS").default(1),
  spacing: number(0.01, 1e5).describe("PIXELS").optional(),
  xaxis: choice(asThemselves("wavelength", "wavenumber")).optional(),
  wavelength1: wavelength,
  wavenumber1: wavenumber,
  wn1at: point.optional(),
  wavelength2: wavelength,
  wavenumber2: wavenumber,
  wn2at: point.optional(),
};
export type CutOptions = Values<typeof CUT_OPTIONS>;

/** The values of an axis or a curve. */
export interface Series {
  name: string;
  values: number[];
}

export interface Profile {
  axis: Series;
  curves: Series[];
}

/** Throws for options that are wrong together. */
export function validateCut(options: CutOptions): void {
  const { from, to, tri, cfa, spacing } = options;
  if (Math.hypot(to[0] - from[0], to[1] - from[1]) < (cfa ? 4 : 2))
    throw new UserError("-from and -to are too close together for a profile");
  if (spacing !== undefined && !tri) throw new UserError("-spacing needs -tri");
  if (cfa && tri) throw new UserError("-cfa and -tri exclude each other");
  spectralScale(options);
}

/** Throws if the options do not suit this frame. */
export function requireCut(frame: Frame, { from, to, cfa, layer }: CutOptions, context: Context): void {
  if ([from, to].some(([x, y]) => x > frame.width - 1 || y > frame.height - 1))
    throw new UserError(
      `The profile's line ends outside ${frame.name}, which has ${frame.width}x${frame.height} pixels`,
    );

  if (cfa && !isMosaic(frame)) throw new UserError(`-cfa needs a Bayer pattern, and ${frame.name} has none`);
  if (cfa) requireCells(frame, context.settings);
  if (layer && frame.channels === 1) context.log(`Warning: -layer does not apply to the mono image ${frame.name}`);
}

/** A cut between two places, counted from the top left. Its points are a pixel or a little more apart, and stop before `to`. */
function cutBetween(from: Point, to: Point, height: number, width: number, aside = 0): Cut {
  const dx = to[0] - from[0];
  const dy = from[1] - to[1];
  const length = Math.hypot(dx, dy);
  const count = Math.floor(length);
  const across = Array.from({ length: width }, (_, line): Point => {
    const offset = aside + line - (width - 1) / 2;
    return [(-offset * dy) / length, (offset * dx) / length];
  });
  return { start: [from[0], height - 1 - from[1]], step: [dx / count, dy / count], count, across };
}

/** A grating spreads wavelengths evenly, so two known lines place all others. */
function spectralScale(options: CutOptions): ((along: number) => number) | undefined {
  const { from, to, wn1at, wn2at, xaxis, arcsec, wavelength1, wavelength2, wavenumber1, wavenumber2 } = options;
  const given = [wavelength1, wavenumber1, wavelength2, wavenumber2, wn1at, wn2at].filter(Boolean).length;
  if (given === 0 && !xaxis) return undefined;
  const first = wavenumber1 ? NANOMETRES_PER_CENTIMETRE / wavenumber1 : wavelength1;
  const second = wavenumber2 ? NANOMETRES_PER_CENTIMETRE / wavenumber2 : wavelength2;
  if (!first || !second || !wn1at || !wn2at || given > 4)
    throw new UserError("A spectrum needs two lines, each with one wavelength or wavenumber, at -wn1at and -wn2at");
  if (arcsec) throw new UserError("-arcsec does not apply to a spectrum");
  const dx = to[0] - from[0];
  const dy = to[1] - from[1];
  const along = ([x, y]: Point): number => ((x - from[0]) * dx + (y - from[1]) * dy) / Math.hypot(dx, dy);
  if (along(wn1at) === along(wn2at) || first === second) throw new UserError("The two lines of a spectrum must differ");
  return (distance) => first + ((second - first) * (distance - along(wn1at))) / (along(wn2at) - along(wn1at));
}

function axisOf({ step, count }: Cut, frame: Frame, options: CutOptions, context: Context): Series {
  const steps = Array.from({ length: count }, (_, index) => index * Math.hypot(...step));
  const pixels = options.cfa ? steps.map((distance) => 2 * distance) : steps;
  const spectral = spectralScale(options);
  if (spectral) {
    const values = pixels.map(spectral);
    if (values.some((value) => value <= 0)) throw new UserError("The two lines put wavelengths below 0 on the profile");
    if (options.xaxis !== "wavenumber") return { name: "Wavelength (nm)", values };
    return { name: "Wavenumber (1/cm)", values: values.map((value) => NANOMETRES_PER_CENTIMETRE / value) };
  }
  const scale = options.arcsec ? arcsecondsPerPixel(frame, context.settings) : undefined;
  if (scale) return { name: "Distance (arcseconds)", values: pixels.map((distance) => distance * scale) };
  if (options.arcsec) context.log(`Warning: the scale of ${frame.name} is unknown, so distances are in pixels`);
  return { name: options.cfa ? "Distance (2×2 cells)" : "Distance (pixels)", values: steps };
}

async function sample(frame: Frame, cuts: Cut[], context: Context): Promise<number[][][]> {
  const values = await context.run("sampleCuts", { recipe: frame.recipe, cuts });
  return values.map((channels) => channels.map((own) => own.map((value) => value * unitOf(frame))));
}

function chosenCurves(channels: number[][], layer: NonNullable<CutOptions["layer"]>): Series[] {
  const all = channels.map((values, channel) => ({
    name: channels.length === 1 ? "Mono" : "RGB".charAt(channel),
    values,
  }));
  if (channels.length === 1 || layer === "col") return all;
  if (layer !== "lum") return [present(all[CHANNELS[layer]])];
  const mean = (_: number, at: number): number => channels.reduce((sum, own) => sum + present(own[at]), 0) / 3;
  return [{ name: "L", values: present(channels[0]).map(mean) }];
}

async function mosaicProfile(frame: Frame, options: CutOptions, context: Context): Promise<Profile> {
  const height = frame.height >> 1;
  const cell = ([x, y]: Point): Point => [Math.min(x >> 1, (frame.width >> 1) - 1), Math.min(y >> 1, height - 1)];
  const cut = cutBetween(cell(options.from), cell(options.to), height, options.width);
  const curves: Series[] = [];
  const greens = ["Green1", "Green2"];
  for (const [site, colour] of mosaicOf(frame, context.settings).flat().entries()) {
    const [channels] = await sample(
      withStep(frame, { kind: "extract", sites: [[site % 2, site >> 1]] }),
      [cut],
      context,
    );
    curves.push({
      name: present(colour === 1 ? greens.shift() : colour ? "Blue" : "Red"),
      values: present(channels?.[0]),
    });
  }
  return { axis: axisOf(cut, frame, options, context), curves };
}

/** The levels along the line: a curve for each chosen channel, and for each line of `-tri`. */
export async function profileOf(frame: Frame, options: CutOptions, context: Context): Promise<Profile> {
  const { from, to, tri, cfa, width, spacing = 1, layer = "col" } = options;
  if (cfa) return mosaicProfile(frame, options, context);
  const offsets = tri ? [-spacing, 0, spacing] : [0];
  const cuts = offsets.map((offset) => cutBetween(from, to, frame.height, width, offset));
  const curves = (await sample(frame, cuts, context)).flatMap((channels, index) => {
    const offset = present(offsets[index]);
    const suffix = offset ? `(${offset > 0 ? "+" : ""}${offset}px)` : "";
    const chosen = chosenCurves(channels, tri && layer === "col" ? "lum" : layer);
    return chosen.map(({ name, values }) => ({ name: name + suffix, values }));
  });
  return { axis: axisOf(present(cuts[0]), frame, options, context), curves };
}
