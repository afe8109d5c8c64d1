// The colours that stars should have, and the gains that give them those.
import { MAD_TO_SIGMA, meanOf, medianOf } from "../../base/numbers.js";
import { colourIndex, type SkyObject } from "../../model/sky/objects.js";

export type Rgb = [number, number, number];

/** Between these temperatures the formulas below hold, and all three channels get light. */
const MIN_KELVINS = 2500;
const MAX_KELVINS = 25_000;

/** A star further than this from the median has a wrong colour in the catalogue, or a neighbour. */
const CLIP_SIGMAS = 3;

/** From B−V by Ballesteros (2012), where the catalogue has no temperature. */
function temperatureOf(star: SkyObject): number | undefined {
  const index = colourIndex(star);
  return star.teff ?? (index === undefined ? undefined : 4600 * (1 / (0.92 * index + 1.7) + 1 / (0.92 * index + 0.62)));
}

function cubic([a, b, c, d]: readonly [number, number, number, number], x: number): number {
  return ((a * x + b) * x + c) * x + d;
}

/** The colour of a black body of the star's temperature in linear sRGB, by Kang et al. (2002). Undefined if that is unknown. */
export function expectedColour(star: SkyObject): Rgb | undefined {
  const kelvins = temperatureOf(star);
  if (kelvins === undefined || !(kelvins >= MIN_KELVINS && kelvins <= MAX_KELVINS)) return undefined;
  const cool = kelvins < 4000;
  const x = cubic(
    cool ? [-0.2661239, -0.2343589, 0.8776956, 0.17991] : [-3.0258469, 2.1070379, 0.2226347, 0.24039],
    1000 / kelvins,
  );
  const y = cubic(
    cool ? [-0.9549476, -1.37418593, 2.09137015, -0.16748867] : [3.081758, -5.8733867, 3.75112997, -0.37001483],
    x,
  );
  const z = 1 - x - y;
  return [
    3.2406 * x - 1.5372 * y - 0.4986 * z,
    -0.9689 * x + 1.8758 * y + 0.0415 * z,
    0.0557 * x - 0.204 * y + 1.057 * z,
  ];
}

/** The mean of the values near their median, and their spread. */
function robustMean(values: number[]): { mean: number; sigma: number } {
  const middle = medianOf(values);
  const sigma = MAD_TO_SIGMA * medianOf(values.map((value) => Math.abs(value - middle)));
  const kept = values.filter((value) => Math.abs(value - middle) <= CLIP_SIGMAS * sigma);
  return { mean: meanOf(kept), sigma };
}

/** For each channel its gain, of which the largest is 1, and how much single stars disagree on it, against green. */
export function whiteBalance(stars: { expected: Rgb; measured: Rgb }[]): { gain: number; deviation: number }[] {
  const logs = ([0, 1, 2] as const).map((channel) =>
    robustMean(
      stars.map(({ expected, measured }) =>
        Math.log((expected[channel] / expected[1]) * (measured[1] / measured[channel])),
      ),
    ),
  );
  const largest = Math.max(...logs.map(({ mean }) => mean));
  return logs.map(({ mean, sigma }) => ({
    gain: Math.exp(mean - largest),
    deviation: sigma * Math.exp(mean - largest),
  }));
}
