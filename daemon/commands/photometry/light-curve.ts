import * as z from "zod";
import type { ApertureReading, Graph, TrackedStar } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { flag, integer, optionalFile } from "../../base/schemas.js";
import { configuredRing, fixedRadius, requireUsable, type Ring } from "../../imaging/photometry/aperture.js";
import { differences, isDependable, scatterOf } from "../../imaging/photometry/differential.js";
import { stagePlot } from "../../imaging/previews/plot.js";
import { DEFAULT_STAR_SEARCH } from "../../imaging/stars/search.js";
import type { Magnitude } from "../../model/findings.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import {
  channelField,
  figure,
  frameFields,
  known,
  label,
  list,
  quantity,
  truth,
  type DataOf,
} from "../framework/data.js";
import { pickStars, pixelPlaces, readStarList, searchChannel, skyPlaces, type NamedStar } from "./places.js";
import { logStar, measureSeries, openSeries, sequenceOrLoaded, type Series } from "./series.js";

const DATA_FILE = "light_curve.dat";
const PLOT_FILE = "light_curve.png";

type Star = TrackedStar & { name: string };
type Curve = { name: string; readings: ApertureReading[] };

const curveData = z.object({
  channel: channelField,
  innerRadius: quantity("Inner radius of the sky's ring, in pixels"),
  outerRadius: quantity("Outer radius of the sky's ring, in pixels"),
  references: list("The reference stars that are in the image", {
    name: label("Its name in the list, or its place as it was given"),
    used: truth("Whether it was measured in enough frames to be used"),
    scatter: figure("Standard deviation against the other references, in magnitudes"),
    expectedScatter: figure("The scatter that noise explains, in magnitudes"),
  }),
  frames: list("Each included frame", {
    ...frameFields,
    julianDate: figure("The middle of the exposure, as a Julian date in UTC"),
    magnitude: figure("The target less the references, in magnitudes. Null if any of them was not measured"),
    magnitudeError: figure("Standard error of that difference, in magnitudes"),
  }),
});
type ReferenceData = DataOf<typeof curveData>["references"][number];

/** A sky ring in proportion to the FWHM of the reference frame's stars. */
async function automaticRing({ reference: { frame }, channel }: Series, context: Context): Promise<Ring> {
  const { settings } = context.session;
  const searched = searchChannel(frame, channel, context);
  const search = { ...DEFAULT_STAR_SEARCH, channel: searched.channel };
  const { fwhm } = (await context.run("fieldStars", { recipe: searched.recipe, search })).quality;
  if (!fwhm) throw new UserError(`-autoring: ${frame.name} has no stars`);
  const near = fwhm * settings.get("photometry.inner_factor");
  const far = fwhm * settings.get("photometry.outer_factor");
  // Around narrow stars the ring would lie within a fixed aperture.
  const inner = Math.max(near, fixedRadius(settings) ?? 0);
  const outer = inner + far - near;
  context.log(
    `Setting inner and outer photometry ring radii to ${inner.toFixed(1)} and ${outer.toFixed(1)} (FWHM is ${fwhm.toFixed(6)})`,
  );
  return { inner, outer };
}

/** The target and then its references. A list may have stars that are not in the image. */
async function locateStars(series: Series, named: NamedStar[], isList: boolean, context: Context): Promise<Star[]> {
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

/** Compares a reference star with the other usable ones, which shows up a variable star. */
function describeReference(star: Curve, usable: Curve[]): ReferenceData {
  const others = usable.filter((other) => other !== star).map(({ readings }) => readings);
  const points = others.length > 0 ? differences(star.readings, others).filter((point) => point !== undefined) : [];
  const scatter = points.length > 2 ? scatterOf(points) : undefined;
  return {
    name: star.name,
    used: usable.includes(star),
    scatter: known(scatter?.found),
    expectedScatter: known(scatter?.expected),
  };
}

function logReference({ name, used, scatter, expectedScatter }: ReferenceData, context: Context): void {
  if (!used) context.log(`Warning: reference ${name} is not used, as it failed in too many images`);
  else if (scatter !== null && expectedScatter !== null)
    context.log(
      `Reference ${name} scatters by ${scatter.toFixed(4)} mag against the others; noise explains ${expectedScatter.toFixed(4)}`,
    );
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
    const targets = at.length + wcs.length;
    const references = refat ?? refwcs;
    if (ninastars && (targets > 0 || references))
      throw new UserError("light_curve: -ninastars names all the stars, so no others can be given");
    if (!ninastars && targets !== 1) throw new UserError("light_curve needs one target, by -at or -wcs");
    if (!ninastars && !references) throw new UserError("light_curve needs a reference star, by -refat or -refwcs");
  },
  data: curveData,
  async run({ sequence, channel, at = [], wcs = [], refat = [], refwcs = [], ninastars, autoring }, context) {
    const named = ninastars ? await readStarList(ninastars, context) : [...at, ...wcs, ...refat, ...refwcs];
    const { settings } = context.session;
    const series = await openSeries(sequence, channel, context);
    const ring = requireUsable(settings, autoring ? await automaticRing(series, context) : configuredRing(settings));
    if (!autoring)
      context.log(
        `Using preconfigured inner and outer photometry ring radii of ${ring.inner.toFixed(1)} and ${ring.outer.toFixed(1)}`,
      );
    const stars = await locateStars(series, named, ninastars !== undefined, context);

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
    const candidates = curves.slice(1);
    const usable = candidates.filter(({ readings }) => isDependable(readings, target.readings));
    const references = candidates.map((candidate) => describeReference(candidate, usable));
    for (const reference of references) logReference(reference, context);
    if (usable.length === 0) throw new UserError("No reference star could be measured in enough images; see setphot");
    context.log(`Using ${usable.length} star${usable.length > 1 ? "s" : ""} to calibrate the light curve`);

    const magnitudes = differences(
      target.readings,
      usable.map(({ readings }) => readings),
    );
    const title = ninastars ? target.name : `the star at ${target.name}`;
    await save(series, title, magnitudes, context);
    context.log("Sequence processing succeeded.");
    const frames = series.frames.map(({ frame, position, date }, index) => ({
      number: position + 1,
      name: frame.name,
      julianDate: known(date),
      magnitude: known(magnitudes[index]?.magnitude),
      magnitudeError: known(magnitudes[index]?.error),
    }));
    return { channel: series.channel, innerRadius: ring.inner, outerRadius: ring.outer, references, frames };
  },
});
