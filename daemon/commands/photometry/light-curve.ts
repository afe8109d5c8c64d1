import type { ApertureReading, Graph, TrackedStar } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { flag, integer, optionalFile } from "../../base/schemas.js";
import { stagePlot } from "../../imaging/previews/plot.js";
import { DEFAULT_STAR_SEARCH } from "../../imaging/stars/search.js";
import type { Magnitude } from "../../model/findings.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { configuredRing, fixedRadius, requireUsable, type Ring } from "./aperture.js";
import { differences, isDependable, scatterOf } from "./differential.js";
import { pickStars, pixelPlaces, readStarList, searchChannel, skyPlaces, type NamedStar } from "./places.js";
import { logStar, measureSeries, openSeries, sequenceOrLoaded, type Series } from "./series.js";

const [DATA_FILE, PLOT_FILE] = ["light_curve.dat", "light_curve.png"];

type Star = TrackedStar & { name: string };
type Curve = { name: string; readings: ApertureReading[] };

async function automaticRing({ reference: { frame }, channel }: Series, context: Context): Promise<Ring> {
  const { settings } = context.session;
  const searched = searchChannel(frame, channel, context);
  const search = { ...DEFAULT_STAR_SEARCH, channel: searched.channel };
  const { fwhm } = (await context.run("fieldStars", { recipe: searched.recipe, search })).quality;
  if (!fwhm) throw new UserError(`-autoring: ${frame.name} has no stars`);
  const [near, far] = [fwhm * settings.get("photometry.inner_factor"), fwhm * settings.get("photometry.outer_factor")];
  // Around narrow stars the ring would lie within a fixed aperture.
  const inner = Math.max(near, fixedRadius(settings) ?? 0);
  const outer = inner + far - near;
  context.log(
    `Setting inner and outer photometry ring radii to ${inner.toFixed(1)} and ${outer.toFixed(1)} (FWHM is ${fwhm.toFixed(6)})`,
  );
  return { inner, outer };
}

/** The target and then its references. A list may have stars that are not in the image. */
async function findStars(series: Series, named: NamedStar[], isList: boolean, context: Context): Promise<Star[]> {
  const stars: Star[] = [];
  for (const [index, found] of (await pickStars(series.reference.frame, series.channel, named, context)).entries()) {
    const { name } = present(named[index]);
    const isSame = ({ place: [x, y] }: Star): boolean =>
      typeof found !== "string" && Math.hypot(x - found.place[0], y - found.place[1]) < 1;
    const twin = stars.find(isSame);
    const problem = typeof found === "string" ? found : twin && `${name} is the same star as ${twin.name}`;
    if (problem && (index === 0 || !isList)) throw new UserError(problem);
    if (problem) context.log(`Warning: ${problem}`);
    else if (typeof found !== "string") stars.push({ ...found, name });
  }
  if (stars.length < 2) throw new UserError(`None of the reference stars is in ${series.reference.frame.name}`);
  return stars;
}

/** Those that were measured in most frames. Each is shown against the others, which tells on one that varies. */
function chooseReferences(target: Curve, candidates: Curve[], context: Context): Curve[] {
  const chosen = candidates.filter(({ readings }) => isDependable(readings, target.readings));
  for (const candidate of candidates) {
    const others = chosen.filter((other) => other !== candidate).map(({ readings }) => readings);
    const points =
      others.length > 0 ? differences(candidate.readings, others).filter((point) => point !== undefined) : [];
    if (!chosen.includes(candidate))
      context.log(`Warning: reference ${candidate.name} is not used, as it failed in too many images`);
    else if (points.length > 2) {
      const { found, expected } = scatterOf(points);
      context.log(
        `Reference ${candidate.name} scatters by ${found.toFixed(4)} mag against the others; noise explains ${expected.toFixed(4)}`,
      );
    }
  }
  if (chosen.length === 0) throw new UserError("No reference star could be measured in enough images; see setphot");
  context.log(`Using ${chosen.length} star${chosen.length > 1 ? "s" : ""} to calibrate the light curve`);
  return chosen;
}

async function save(
  { frames }: Series,
  name: string,
  magnitudes: (Magnitude | undefined)[],
  context: Context,
): Promise<void> {
  const kept = frames.flatMap(({ date, position }, index) => {
    const point = magnitudes[index];
    return point ? [{ ...point, date, position }] : [];
  });
  if (kept.length === 0) throw new UserError("No image has the target and all its references");
  const isDated = kept.every(({ date }) => date !== undefined);
  if (!isDated) context.log("Warning: not every image has a date, so the light curve counts images");
  const points = kept.map((point) => ({ ...point, time: isDated ? present(point.date) : point.position + 1 }));
  const day = isDated ? Math.floor(points.reduce((first, { time }) => Math.min(first, time), Infinity)) : 0;
  context.log(
    `Calibrated data for ${points.length} points of the light curve, ${frames.length - points.length} excluded because of invalid photometry`,
  );

  const short = (value: number): number => Number(value.toPrecision(6));
  const lines = points.map(({ time, magnitude, error }) => `${time.toFixed(6)} ${short(magnitude)} ${short(error)}`);
  context.outputs.protect(context.resolve(DATA_FILE), context.resolve(PLOT_FILE));
  context.outputs.writeText(context.resolve(DATA_FILE), [`#JD_UT (+ ${day})`, "# JD_UT V-C err", ...lines].join("\n"));
  const graph: Graph = {
    title: `Light curve of ${name}`,
    x: { label: isDated ? `Julian date (UTC) − ${day}` : "Image" },
    y: { label: "Target less references (magnitudes)", reversed: true },
    layers: [
      {
        kind: "points",
        points: points.map(({ time, magnitude }) => [time - day, magnitude]),
        errors: points.map(({ error }) => error),
      },
    ],
  };
  await stagePlot(context.resolve(PLOT_FILE), graph, context);
  await context.commit();
  for (const file of [DATA_FILE, PLOT_FILE]) context.log(`${file} has been saved.`);
}

const places = {
  at: pixelPlaces.optional(),
  wcs: skyPlaces.optional(),
  refat: pixelPlaces.optional(),
  refwcs: skyPlaces.optional(),
};

export const lightCurveCommand = defineCommand({
  name: "light_curve",
  help: [
    "Measures a star against the mean flux of reference stars in each included frame, and writes `light_curve.dat` and `light_curve.png`.",
    "`-at` names the target in the pixels of the reference frame, and `-wcs` by its place in the sky. `-refat` and `-refwcs`, as often as needed, name the references. `-ninastars` takes them all from a list of N.I.N.A. or `findcompstars`.",
    "`-autoring` measures the sky from 4.2 to 6.3 FWHMs around each star, in place of the radii of `setphot`.",
  ],
  words: { sequence: sequenceOrLoaded, channel: integer(0, 2).optional() },
  options: { ...places, ninastars: optionalFile, autoring: flag },
  repeatable: Object.keys(places),
  validate({ at = [], wcs = [], refat, refwcs, ninastars }) {
    const [targets, references] = [at.length + wcs.length, refat ?? refwcs];
    if (ninastars && (targets > 0 || references))
      throw new UserError("light_curve: -ninastars names all the stars, so no others can be given");
    if (!ninastars && targets !== 1) throw new UserError("light_curve needs one target, by -at or -wcs");
    if (!ninastars && !references) throw new UserError("light_curve needs a reference star, by -refat or -refwcs");
  },
  async run({ sequence, channel, at = [], wcs = [], refat = [], refwcs = [], ninastars, autoring }, context) {
    const named = ninastars ? await readStarList(ninastars, context) : [...at, ...wcs, ...refat, ...refwcs];
    const { settings } = context.session;
    const series = await openSeries(sequence, channel, context);
    const ring = requireUsable(settings, autoring ? await automaticRing(series, context) : configuredRing(settings));
    if (!autoring)
      context.log(
        `Using preconfigured inner and outer photometry ring radii of ${ring.inner.toFixed(1)} and ${ring.outer.toFixed(1)}`,
      );
    const stars = await findStars(series, named, ninastars !== undefined, context);

    context.beginJob();
    const sightings = await measureSeries(series, stars, { ring, follow: false }, context);
    const curves = stars.map((star, index) => {
      const own = sightings.map((row) => present(row[index]));
      logStar(series, star, own, context);
      return { name: star.name, readings: own.map(({ reading }) => reading) };
    });
    const target = present(curves[0]);
    if (target.readings.every((reading) => typeof reading === "string"))
      throw new UserError("The target could not be measured in any image; see setphot");
    const chosen = chooseReferences(target, curves.slice(1), context).map(({ readings }) => readings);
    const title = ninastars ? target.name : `the star at ${target.name}`;
    await save(series, title, differences(target.readings, chosen), context);
    context.log("Sequence processing succeeded.");
  },
});
