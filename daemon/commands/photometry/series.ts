// Measuring the same stars in each included frame of a sequence, on its own pixels.
import type { ApertureReading, FrameApertures, TrackedStar } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { medianOf } from "../../base/numbers.js";
import { text } from "../../base/schemas.js";
import { apertureRadius, apertureSetup, FAILURES, type Ring } from "../../imaging/photometry/aperture.js";
import { matrixTo } from "../../imaging/registration/stored.js";
import { starChannel } from "../../imaging/stars/search.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded, referenceOf, type MemberFrame } from "../../io/sequences/members.js";
import { isMosaic } from "../../model/bayer.js";
import { userPlace } from "../../model/frame.js";
import { middleOf } from "../../model/headers/exposure.js";
import { apply, invert } from "../../model/matrix.js";
import { registeredChannel, type Sequence } from "../../model/sequence.js";
import type { Point } from "../../model/sky/coordinates.js";
import type { Context } from "../../runtime/context.js";
import { searchChannel } from "./places.js";

/** The included frames of a sequence, and the channel that is measured. */
export interface Series {
  sequence: Sequence;
  channel: number;
  frames: TimedFrame[];
  /** The frame that the stars are named in. */
  reference: TimedFrame;
}

interface TimedFrame extends MemberFrame {
  /** In the sequence, from 0. */
  position: number;
  /** The Julian date of the middle of the exposure. */
  date: number | undefined;
}

/** One star in one frame: where it was found, if it was, and what its aperture holds. */
export interface Sighting {
  star: TrackedStar | null;
  reading: ApertureReading;
}

/** A star that is measured unseen, where registration puts it, must have this signal-to-noise ratio. */
const MIN_UNSEEN_SNR = 3;

/** In pixels. A place beyond this comes from a degenerate matrix. */
const MAX_COORDINATE = 1e9;

/** `.` names no sequence, and so means that of the loaded image. */
export const sequenceOrLoaded = text.transform((name) => (name === "." ? undefined : name));

async function sequenceNamed(argument: string | undefined, context: Context): Promise<Sequence> {
  if (argument !== undefined) return findSequence(argument, context);
  const base = /^(.*?)\d+\.\w+$/.exec(context.session.image?.name ?? "")?.[1];
  if (!base) throw new UserError("No sequence is loaded; name one, or use load_seq");
  return findSequence(`${base}.seq`, context);
}

/** Opens the named sequence, or that of the loaded image. The default channel is green. */
export async function openSeries(
  argument: string | undefined,
  channel: number | undefined,
  context: Context,
): Promise<Series> {
  const sequence = await sequenceNamed(argument, context);
  const positions = new Map(sequence.members.map((member, position) => [member, position]));
  const frames = await mapYielding(await openIncluded(sequence, context), context.signal, (opened) => {
    const { name, channels, header } = opened.frame;
    if ((channel ?? 0) >= channels) throw new UserError(`${name} has no channel ${channel}`);

    return { ...opened, position: present(positions.get(opened.member)), date: middleOf(header) };
  });
  const reference = referenceOf(sequence, frames);
  if (isMosaic(reference.frame))
    context.log("Warning: the colours of raw frames are measured together; debayer them, or use seqextract_Green");
  return { sequence, frames, reference, channel: channel ?? starChannel(reference.frame) };
}

/** For each frame, where registration puts the stars. One that did not register has no places. */
function predict({ sequence, frames, reference }: Series, places: Point[]): Point[][] | undefined {
  const channel = registeredChannel(sequence);
  if (channel === undefined || !reference.member.registration[channel]?.matrix) return undefined;
  return frames.map((frame) => {
    if (!frame.member.registration[channel]?.matrix) return [];
    const matrix = invert(matrixTo(reference, frame, channel));
    const moved = places.map((place) => apply(matrix, ...place));
    return moved.flat().every((coordinate) => Math.abs(coordinate) < MAX_COORDINATE) ? moved : [];
  });
}

/** For each frame, a sighting of each star. */
export async function measureSeries(
  series: Series,
  stars: TrackedStar[],
  { ring, follow }: { ring: Ring; follow: boolean },
  context: Context,
): Promise<Sighting[][]> {
  const { frames, reference, channel } = series;
  const { settings } = context.session;
  const places = stars.map(({ place }) => place);
  const predicted = follow ? undefined : predict(series, places);
  context.log(
    `Following ${stars.length} star(s) from ${reference.frame.name}, ${predicted ? "by the registration data" : "from frame to frame"}`,
  );
  const tracked = await context.run(
    "trackStars",
    {
      frames: await mapYielding(frames, context.signal, ({ frame }) => searchChannel(frame, channel, context)),
      tracking: predicted
        ? { kind: "predicted", places: predicted }
        : { kind: "followed", start: frames.indexOf(reference), places },
    },
    [0, 70],
  );
  const apertures = await mapYielding(frames, context.signal, ({ frame }, index): FrameApertures => {
    const found = present(tracked[index]);
    // One radius for all stars takes the same share of each one's light.
    const widths = found.flatMap((star) => star?.fwhm ?? []);
    const fwhm = widths.length > 0 && medianOf(widths);
    const centres = stars.map((_, star) => found[star]?.place ?? predicted?.[index]?.[star]);
    return {
      frame: { recipe: frame.recipe, channel },
      setup: apertureSetup(settings, frame, ring),
      apertures: centres.map((centre) => (centre && fwhm ? [centre, apertureRadius(settings, fwhm)] : null)),
    };
  });
  const readings = await context.run("apertures", { frames: apertures }, [70, 95]);
  const sightings = readings.map((row, index) =>
    row.map((reading, column): Sighting => {
      const star = tracked[index]?.[column] ?? null;
      const isWeak = typeof reading !== "string" && reading.flux < MIN_UNSEEN_SNR * reading.error;
      return { star, reading: !star && isWeak ? "notFound" : reading };
    }),
  );
  if (!predicted && !follow && sightings.some((row) => row.every(({ star }) => !star)))
    context.log("Warning: the stars were lost in some frames; after 'register -2pass' they are found wherever they go");
  return sightings;
}

/** Says why a star has no magnitude in some frames, and where it is. */
export function logStar(
  { frames, reference }: Series,
  { place }: TrackedStar,
  sightings: Sighting[],
  context: Context,
): void {
  for (const [index, { reading }] of sightings.entries())
    if (typeof reading === "string")
      context.log(`Photometry analysis failed for image ${frames[index]?.position} (${FAILURES[reading]})`);
  const [x, y] = userPlace(place, reference.frame);
  context.log(`Photometry for star at ${x.toFixed(1)}, ${y.toFixed(1)} in image ${reference.position}`);
}
