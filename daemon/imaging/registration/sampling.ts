// Whether frames gain by drizzle, and with what drops: by the width of their stars, their number and their dither.
import { spreadOver } from "../../base/batches.js";
import { meanOf, medianOf } from "../../base/numbers.js";
import { isMosaic } from "../../model/bayer.js";
import type { Placed } from "../../model/framing.js";
import { apply, invert, multiply } from "../../model/matrix.js";

/** Drizzled frames get a grid this many times finer. Stars of one pixel are then as well sampled as they can be. */
export const DRIZZLE_SCALE = 2;
/** Narrower stars, in pixels, have detail that the pixels alias and that no interpolation can keep. */
const UNDERSAMPLED_FWHM = 1.8;
/** Outliers can be rejected where this many frames give a sample. */
const MIN_SAMPLES = 6;
/** Frames are dithered if their phases within a pixel are this far from all alike (1) towards evenly spread (0). */
const MAX_PHASE_AGREEMENT = 0.7;
/** The drops that are tried, the sharpest first, each with the samples that it needs. Small drops weigh frames unevenly. */
const DROPS = [
  { pixelFraction: 0.5, samples: 16 },
  { pixelFraction: 0.7, samples: 9 },
];
/** Of a raw colour frame's pixels, this share is red, and as many are blue. */
const RAREST_COLOUR_SHARE = 0.25;
/** The dither is looked at in the middle of this many frames, so that each panel of a mosaic has a say. */
const PROBES = 16;

/** A frame on the reference's grid, with the FWHM of its stars in its own pixels. */
export interface SampledFrame extends Placed {
  fwhm: number;
}

/** Whether frames are drizzled, and why. */
export interface SamplingVerdict {
  drizzles: boolean;
  reason: string;
}

/** Drizzle is for undersampled frames that are dithered and many enough. */
export function judgeSampling(frames: SampledFrame[]): SamplingVerdict {
  const fwhm = medianOf(frames.map((each) => each.fwhm));
  const width = `stars are ${fwhm.toFixed(1)} px wide`;
  if (fwhm >= UNDERSAMPLED_FWHM) return { drizzles: false, reason: `${width}, which the pixels sample well enough` };
  const obstacle = obstacleToDrizzle(frames);
  if (obstacle) return { drizzles: false, reason: `${width}, but ${obstacle}` };
  return { drizzles: true, reason: `${width} and the frames are dithered` };
}

/** Why these frames would not fill a finer grid, if they would not. */
export function obstacleToDrizzle(frames: Placed[]): string | undefined {
  if (frames.some(({ frame }) => frame.channels > 1)) return "the frames are already demosaiced";
  const { samples, agreement } = ditherOf(frames);
  if (samples < MIN_SAMPLES) return "there are too few frames to fill a finer grid";
  return agreement > MAX_PHASE_AGREEMENT ? "the frames are not dithered" : undefined;
}

/** The width of a drop, in the frames' pixels: the smallest with which every pixel of the result has samples enough. */
export function dropSize(frames: Placed[]): number {
  const { samples, agreement } = ditherOf(frames);
  // Frames at the same phase add depth, but fill no gaps.
  const distinct = samples * (1 - agreement);
  return DROPS.find((drop) => distinct >= drop.samples)?.pixelFraction ?? 1;
}

/** How many samples of each colour a typical place gets, and how alike their phases are along the less dithered axis. */
function ditherOf(frames: Placed[]): { samples: number; agreement: number } {
  const probes = spreadOver(frames, PROBES).map((probe) => {
    const places = frames.flatMap(({ frame, matrix }) => {
      const [x, y] = apply(multiply(invert(matrix), probe.matrix), probe.frame.width / 2, probe.frame.height / 2);
      return x >= 0 && y >= 0 && x < frame.width && y < frame.height ? [{ x, y }] : [];
    });
    const agreements = [places.map(({ x }) => x), places.map(({ y }) => y)].map(phaseAgreement);
    const share = isMosaic(probe.frame) ? RAREST_COLOUR_SHARE : 1;
    return { samples: share * places.length, agreement: Math.max(...agreements) };
  });
  return {
    samples: medianOf(probes.map(({ samples }) => samples)),
    agreement: medianOf(probes.map(({ agreement }) => agreement)),
  };
}

/** The length of the mean of unit vectors, each turned by a position's fraction of a pixel. */
function phaseAgreement(positions: number[]): number {
  const angles = positions.map((position) => 2 * Math.PI * position);
  return Math.hypot(meanOf(angles.map(Math.cos)), meanOf(angles.map(Math.sin)));
}
