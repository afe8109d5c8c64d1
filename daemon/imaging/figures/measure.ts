// A frame's figures: its sky, and the size and shape of its stars. Lengths are in the sensor's pixels.
import type { Mosaic, SampledStar, SkyLevel } from "../../base/core-types.js";
import { MAD_TO_SIGMA, medianOf } from "../../base/numbers.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { unitOf, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { cropped, type Region } from "../previews/geometry.js";

/** A quarter with fewer stars says little about the tilt. */
const FEWEST_IN_QUARTER = 3;

export interface Sky {
  background: number | null;
  noise: number | null;
}

/** The median HFR in each quarter of the frame. */
export interface Quarters {
  topLeft: number | null;
  topRight: number | null;
  bottomLeft: number | null;
  bottomRight: number | null;
}

/** What is unknown is null. Each spread is a robust standard deviation among the stars. */
export interface Figures extends Sky {
  stars: number;
  measured: number;
  hfr: number | null;
  hfrSpread: number | null;
  fwhm: number | null;
  fwhmSpread: number | null;
  eccentricity: number | null;
  eccentricitySpread: number | null;
  saturated: boolean;
  fullScale: number;
  channels: Sky[];
  clipped: number;
  tilt: number | null;
  quarters: Quarters;
}

/** The core computes in 32 bits, so further digits mean nothing. */
function rounded(value: number): number {
  return Number(value.toPrecision(6));
}

function median(values: number[]): number | null {
  return values.length > 0 ? rounded(medianOf(values)) : null;
}

function spread(values: number[]): number | null {
  if (values.length < 2) return null;
  const middle = medianOf(values);
  return rounded(MAD_TO_SIGMA * medianOf(values.map((value) => Math.abs(value - middle))));
}

/** The pattern of a region, whose first pixel may be any site of the frame's. */
function mosaicIn(mosaic: Mosaic, frame: Frame, region: Region | undefined): Mosaic {
  if (!region) return mosaic;
  const rotated = <T>(items: T[], by: number): T[] => [
    ...items.slice(by % items.length),
    ...items.slice(0, by % items.length),
  ];
  return rotated(mosaic, frame.height - region.y - region.height).map((row) => rotated(row, region.x));
}

function quartersOf(stars: SampledStar[], { width, height }: Frame): Quarters {
  const quarter = (isTop: boolean, isRight: boolean): number | null => {
    // The last stored row is the top one.
    const own = stars.filter(({ x, y }) => y > (height - 1) / 2 === isTop && x > (width - 1) / 2 === isRight);
    return own.length < FEWEST_IN_QUARTER ? null : median(own.map(({ hfr }) => hfr));
  };
  return {
    topLeft: quarter(true, false),
    topRight: quarter(true, true),
    bottomLeft: quarter(false, false),
    bottomRight: quarter(false, true),
  };
}

function tiltOf({ topLeft, topRight, bottomLeft, bottomRight }: Quarters): number | null {
  const radii = [topLeft, topRight, bottomLeft, bottomRight].filter((radius) => radius !== null);
  return radii.length === 4 ? rounded(Math.max(...radii) - Math.min(...radii)) : null;
}

function inUnits(level: SkyLevel | null, unit: number): Sky {
  return { background: level && rounded(unit * level.background), noise: level && rounded(unit * level.noise) };
}

/** Measures a mono, raw colour or RGB frame, or a region of it. Levels are in the frame's own unit. */
export async function measureFrame(frame: Frame, task: Task, region?: Region): Promise<Figures> {
  const part = cropped(frame, region);
  const mosaic = isMosaic(frame) ? mosaicIn(mosaicOf(frame, task.settings), frame, region) : undefined;
  const { sky, clipped, stars } = await task.run("figures", { subject: { recipe: part.recipe, mosaic } });
  const radii = stars.measured.map(({ hfr }) => hfr);
  const widths = stars.measured.map(({ fwhm }) => fwhm);
  const eccentricities = stars.measured.map(({ eccentricity }) => eccentricity);
  const channels = sky.map((level) => inUnits(level, unitOf(frame)));
  const quarters = quartersOf(stars.measured, part);
  return {
    stars: stars.count,
    measured: stars.measured.length,
    hfr: median(radii),
    hfrSpread: spread(radii),
    fwhm: median(widths),
    fwhmSpread: spread(widths),
    eccentricity: median(eccentricities),
    eccentricitySpread: spread(eccentricities),
    saturated: stars.saturated,
    background: null,
    noise: null,
    // Green stands for a colour frame.
    ...channels[channels.length === 3 ? 1 : 0],
    fullScale: unitOf(frame),
    channels,
    clipped: rounded(clipped),
    tilt: tiltOf(quarters),
    quarters,
  };
}
