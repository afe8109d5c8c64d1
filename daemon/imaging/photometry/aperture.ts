// From the photometry settings to the core's apertures, and from their fluxes to magnitudes.
import type { ApertureFailure, ApertureFlux, ApertureSetup } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import type { Magnitude } from "../../model/findings.js";
import { fullScale, unitOf, type Frame } from "../../model/frame.js";
import type { Settings } from "../../model/settings/settings.js";
import type { Point } from "../../model/sky/coordinates.js";
import type { Task } from "../../runtime/task.js";

/** The radii, in pixels, between which the sky around a star is measured. */
export type Ring = Pick<ApertureSetup, "inner" | "outer">;

/** The change in magnitude for a small relative change in flux. */
const MAGNITUDES_PER_SHARE = 2.5 / Math.LN10;

/** Why a star was not measured, as the log says it. */
export const FAILURES: Record<ApertureFailure, string> = {
  notFound: "star not found",
  atEdge: "aperture beyond the edge of the image",
  reachesRing: "aperture larger than the inner radius",
  tooLittleSky: "too few pixels in the sky annulus",
  outOfRange: "pixel out of range",
  noLight: "no light above the sky",
};

/** The aperture's radius in pixels, if the settings fix one. */
export function fixedRadius(settings: Settings): number | undefined {
  return settings.get("photometry.force_radius") ? settings.get("photometry.aperture") : undefined;
}

/** The aperture's radius for a star of this FWHM, both in pixels. */
export function apertureRadius(settings: Settings, fwhm: number): number {
  return fixedRadius(settings) ?? (settings.get("photometry.auto_aperture_factor") * fwhm) / 2;
}

/** The ring of `setphot`. */
export function configuredRing(settings: Settings): Ring {
  return { inner: settings.get("photometry.inner"), outer: settings.get("photometry.outer") };
}

/** What keeps the settings from measuring any star with this ring. */
export function conflictOf(settings: Settings, { inner, outer }: Ring): string | undefined {
  const radius = fixedRadius(settings) ?? 0;
  if (inner >= outer) return `inner radius ${inner} is not below the outer radius ${outer}`;
  if (radius > inner) return `aperture ${radius} is larger than the inner radius ${inner}`;
  const lowest = settings.get("photometry.minval");
  const highest = settings.get("photometry.maxval");
  return lowest < highest ? undefined : `least valid value ${lowest} is not below the greatest, ${highest}`;
}

/** Gives the ring back, or throws if no star can be measured with it. */
export function requireUsable(settings: Settings, ring: Ring): Ring {
  const conflict = conflictOf(settings, ring);
  if (conflict) throw new UserError(`The ${conflict}; setphot changes them`);
  return ring;
}

/** What the core needs to measure stars in a frame. The header's gain comes before that of the settings. */
export function apertureSetup(settings: Settings, frame: Frame, ring: Ring): ApertureSetup {
  const headerGain = ["EGAIN", "CVF"].map((key) => frame.header.number(key) ?? 0).find((gain) => gain > 0);
  const valid: Point = [settings.get("photometry.minval") / 65535, settings.get("photometry.maxval") / 65535];
  return { ...ring, electrons: (headerGain ?? settings.get("photometry.gain")) * fullScale(frame), valid };
}

/** The instrumental magnitude of a flux. `unit` is the level of a full pixel. */
export function magnitudeOf({ flux, error }: Pick<ApertureFlux, "flux" | "error">, unit = 1): Magnitude {
  return { magnitude: -2.5 * Math.log10(flux * unit), error: (MAGNITUDES_PER_SHARE * error) / flux };
}

/** One star's magnitude, without the offset, and its signal-to-noise ratio in dB; or why it has none. */
export async function measureStar(
  frame: Frame,
  channel: number,
  { x, y, fwhm }: { x: number; y: number; fwhm: number },
  task: Task,
): Promise<(Magnitude & { snr: number }) | string> {
  const { settings } = task;
  const setup = apertureSetup(settings, frame, configuredRing(settings));
  const apertures: [Point, number][] = [[[x, y], apertureRadius(settings, fwhm)]];
  const [readings] = await task.run("apertures", {
    frames: [{ frame: { recipe: frame.recipe, channel }, setup, apertures }],
  });
  const reading = present(readings?.[0]);
  if (typeof reading === "string") return FAILURES[reading];
  return { ...magnitudeOf(reading, unitOf(frame)), snr: 10 * Math.log10(reading.flux / reading.error) };
}
