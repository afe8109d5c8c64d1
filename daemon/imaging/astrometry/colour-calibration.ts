// The measurements and the step of a photometric colour calibration.
import type { Term } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { MAD_TO_SIGMA, meanOf, medianOf } from "../../base/numbers.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Point } from "../../model/sky/coordinates.js";
import type { SkyObject } from "../../model/sky/objects.js";
import type { Task } from "../../runtime/task.js";
import { measure, measureDeviations } from "../statistics/measure.js";
import { expectedColour, type Rgb } from "./colour.js";

const CHANNELS = [0, 1, 2];
/** The aperture's radius is wide enough to hold a star in each channel, however their focus differs. */
const APERTURE_FWHMS = 2;
/** The radii of the ring in which the sky is measured. */
const INNER_FWHMS = 3.5;
const OUTER_FWHMS = 6;
/** In pixels. Narrower stars would get an aperture of only a few pixels. */
const MIN_FWHM = 2;
/** A star whose flux is known no better than this says more about noise than about colour. */
const MIN_SIGNAL_TO_NOISE = 10;

/** The light of the star at each place, where it can be measured in all channels. */
export async function measureColours({ recipe }: Frame, places: Point[], task: Task): Promise<(Rgb | undefined)[]> {
  const { settings } = task;
  const picked = [];
  for (const channel of CHANNELS) picked.push(await task.run("pickStars", { frame: { recipe, channel }, places }));
  const widths = picked.map((stars) => stars.flatMap((star) => star?.fwhm ?? []));
  const fwhm = Math.max(MIN_FWHM, ...widths.filter((own) => own.length > 0).map(medianOf));
  const valid: [number, number] = [
    settings.get("photometry.minval") / 65535,
    settings.get("photometry.maxval") / 65535,
  ];
  const setup = {
    inner: INNER_FWHMS * fwhm,
    outer: OUTER_FWHMS * fwhm,
    electrons: 65535 * settings.get("photometry.gain"),
    valid,
  };
  const frames = picked.map((stars, channel) => ({
    frame: { recipe, channel },
    setup,
    apertures: stars.map((star, index): [Point, number] | null => {
      const [x, y] = present(places[index]);
      // A star further off is a neighbour.
      return star && Math.hypot(star.place[0] - x, star.place[1] - y) <= fwhm
        ? [star.place, APERTURE_FWHMS * fwhm]
        : null;
    }),
  }));
  const readings = await task.run("apertures", { frames });
  return places.map((_, index) => {
    const fluxes = readings
      .map((channel) => present(channel[index]))
      .flatMap((reading) =>
        typeof reading !== "string" && reading.flux > MIN_SIGNAL_TO_NOISE * reading.error ? reading.flux : [],
      );
    return fluxes.length === CHANNELS.length ? (fluxes as Rgb) : undefined;
  });
}

/** The measured and the expected colour of each of these stars, where both are known. */
export async function pairColours(
  frame: Frame,
  stars: (SkyObject & { pixel: Point })[],
  task: Task,
): Promise<{ expected: Rgb; measured: Rgb }[]> {
  const places = stars.map(({ pixel }) => pixel);
  const fluxes = await measureColours(frame, places, task);
  return stars.flatMap((star, index) => {
    const expected = expectedColour(star);
    const measured = fluxes[index];
    return expected && measured ? { expected, measured } : [];
  });
}

/** The frame with `result` wherever `condition` holds, and no data elsewhere. */
function onlyWhere(frame: Frame, condition: Term[], result: Term[]): Frame {
  return withStep(frame, {
    kind: "formula",
    others: [],
    program: [...condition, ...result, { constant: [0, 0, 0] }, "choose"],
  });
}

/** The median of the pixels that lie within some sigmas of each channel's median. */
export async function skyLevels(frame: Frame, [lower, upper]: [number, number], task: Task): Promise<number[]> {
  const medians = await measure("medians", frame, task);
  const deviations = await measureDeviations(frame, task);
  const bound = (sigmas: number): Term => ({
    constant: medians.map((median, channel) => median + sigmas * MAD_TO_SIGMA * present(deviations[channel]).mad),
  });
  const pixel = { input: 0 };
  const within: Term[] = [
    pixel,
    bound(-Math.abs(lower)),
    { binary: "atLeast" },
    pixel,
    bound(upper),
    { binary: "atMost" },
    { binary: "and" },
  ];
  return measure("medians", onlyWhere(frame, within, [pixel]), task);
}

/** Multiplies each channel by its gain, and shifts it so that its sky has the mean level of all three. */
export function balanced(frame: Frame, gains: number[], sky: number[]): Frame {
  const grey = meanOf(sky);
  const offsets = sky.map((level, channel) => grey - present(gains[channel]) * level);
  const program: Term[] = [
    { input: 0 },
    { constant: gains },
    { binary: "multiply" },
    { constant: offsets },
    { binary: "add" },
  ];
  const header = frame.header.withHistory(
    `Photometric colour calibration (${gains.map((gain) => gain.toFixed(4)).join(", ")})`,
  );
  return { ...onlyWhere(frame, [{ input: 0 }], program), header };
}
