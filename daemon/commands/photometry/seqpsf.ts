import * as z from "zod";
import type { TrackedStar } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { flag, integer, optionalFile } from "../../base/schemas.js";
import { csvLine } from "../../base/text/csv.js";
import { configuredRing, FAILURES, magnitudeOf, requireUsable } from "../../imaging/photometry/aperture.js";
import type { Magnitude } from "../../model/findings.js";
import { unitOf, userPlace } from "../../model/frame.js";
import { seqPath } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { channelField, figure, frameFields, fullScaleField, known, label, type DataOf } from "../framework/data.js";
import { saveLines } from "../framework/saving.js";
import { pickStars, pixelPlaces, selectedStar, skyPlaces, type NamedStar } from "./places.js";
import { logStar, measureSeries, openSeries, sequenceOrLoaded, type Series } from "./series.js";

const COLUMNS = ["image", "magnitude", "error", "fwhm", "amplitude", "background", "x", "y", "JD_UT"];

const measuredFrame = z.object({
  ...frameFields,
  julianDate: figure("The middle of the exposure, as a Julian date in UTC"),
  x: figure("Pixels from the left edge. Null where the star was not found"),
  y: figure("Pixels from the top edge"),
  fwhm: figure("FWHM, in pixels"),
  magnitude: figure("Magnitude: on the scale of `seqsetmag` or `setmag`, or else instrumental"),
  magnitudeError: figure("Standard error of the magnitude"),
  amplitude: figure("The star's peak, as a level"),
  background: figure("Level of the sky around the star"),
  fullScale: fullScaleField,
  failure: label("Why the aperture could not be measured. Null if it was").nullable(),
});

/** The cells of `COLUMNS`. An unknown value is undefined. */
function cellsOf(frame: DataOf<typeof measuredFrame>): (string | undefined)[] {
  return [
    String(frame.number),
    frame.magnitude?.toFixed(4),
    frame.magnitudeError?.toFixed(4),
    frame.fwhm?.toFixed(2),
    frame.amplitude?.toPrecision(6),
    frame.background?.toPrecision(6),
    frame.x?.toFixed(2),
    frame.y?.toFixed(2),
    frame.julianDate?.toFixed(6),
  ];
}

/** The named star, or else the selected one. A selected star is followed from the loaded frame. */
async function choose(series: Series, named: NamedStar[], context: Context): Promise<[Series, TrackedStar]> {
  if (named.length === 1) {
    const star = present((await pickStars(series.reference.frame, series.channel, named, context))[0]);
    if (typeof star === "string") throw new UserError(star);
    return [series, star];
  }
  const { image, selection } = context.session;
  const reference = series.frames.find(({ frame }) => frame.name === image?.name);
  if (!reference || !selection)
    throw new UserError("seqpsf needs -at, -wcs, or a selection in a loaded frame of the sequence");
  return [{ ...series, reference }, await selectedStar(series.channel, context)];
}

/** On the scale of `seqsetmag` or else of `setmag`. A frame that lacks the known star has none. */
function calibrated(own: Magnitude, subject: string, number: number, { session }: Context): Magnitude | undefined {
  const standard = session.findings.standardStar;
  if (standard?.subject !== subject)
    return { ...own, magnitude: own.magnitude + (session.findings.magnitudeOffset ?? 0) };
  const other = standard.magnitudes.get(number);
  return (
    other && { magnitude: own.magnitude - other.magnitude + standard.known, error: Math.hypot(own.error, other.error) }
  );
}

export const seqpsfCommand = defineCommand({
  name: "seqpsf",
  help: [
    "Measures one star in each included frame, and shows its magnitude, the error of that, its FWHM, peak, sky and place. `-out` writes them to a CSV file instead.",
    "`-at` names the star in the pixels of the reference frame, and `-wcs` by its place in the sky; otherwise it is the selected one. `.` or no SEQUENCE is that of the loaded image. CHANNEL is green by default.",
    "The star is found by the registration data. Without that, or with `-followstar`, it is followed from frame to frame.",
  ],
  words: { sequence: sequenceOrLoaded.optional(), channel: integer(0, 2).optional() },
  options: {
    at: pixelPlaces.optional(),
    wcs: skyPlaces.optional(),
    followstar: flag,
    out: optionalFile,
  },
  validate({ at = [], wcs = [] }) {
    if (at.length + wcs.length > 1) throw new UserError("seqpsf takes one star, by -at or -wcs");
  },
  data: z.object({ channel: channelField, frames: z.array(measuredFrame).describe("Each included frame") }),
  async run({ sequence, channel, at = [], wcs = [], followstar, out }, context) {
    const { session } = context;
    const ring = requireUsable(session.settings, configuredRing(session.settings));
    const [series, chosen] = await choose(await openSeries(sequence, channel, context), [...at, ...wcs], context);
    context.beginJob();
    context.log(`Running the PSF on the sequence, layer ${series.channel}`);
    const sightings = (await measureSeries(series, [chosen], { ring, follow: followstar }, context)).flat();
    logStar(series, chosen, sightings, context);

    const record = {
      subject: `${series.channel} ${seqPath(series.sequence)}`,
      magnitudes: new Map<number, Magnitude>(),
    };
    const frames = series.frames.map(({ member, frame, position, date }, index): DataOf<typeof measuredFrame> => {
      const { star, reading } = present(sightings[index]);
      const unit = unitOf(frame);
      const flux = star && typeof reading !== "string" ? reading : undefined;
      const instrumental = flux && magnitudeOf(flux, unit);
      if (instrumental) record.magnitudes.set(member.number, instrumental);
      const shown = instrumental && calibrated(instrumental, record.subject, member.number, context);
      const place = star && userPlace(star.place, frame);
      return {
        number: position + 1,
        name: frame.name,
        julianDate: known(date),
        x: known(place?.[0]),
        y: known(place?.[1]),
        fwhm: known(star?.fwhm),
        magnitude: known(shown?.magnitude),
        magnitudeError: known(shown?.error),
        amplitude: known(flux && flux.peak * unit),
        background: known(flux && flux.sky * unit),
        fullScale: unit,
        failure: flux ? null : FAILURES[typeof reading === "string" ? reading : "notFound"],
      };
    });
    const rows = frames.filter(({ x }) => x !== null).map(cellsOf);
    if (out === undefined) {
      await context.commit();
      context.log(`# ${COLUMNS.join(" ")}`);
      for (const row of rows) context.log(row.map((cell) => cell ?? "nan").join(" "));
    } else {
      await saveLines(
        out,
        [COLUMNS, ...rows].map((row) => csvLine(row.map((cell) => cell ?? ""))),
        context,
      );
    }
    session.findings.lastStar = record;
    context.log("Sequence processing succeeded.");
    return { channel: series.channel, frames };
  },
});
