// A target's magnitudes against the mean flux of comparison stars.
import type { ApertureFlux, ApertureReading } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import type { Magnitude } from "../../model/findings.js";
import { magnitudeOf } from "./aperture.js";

/** A comparison star must be measured in this share of the target's frames, as a frame without it is left out. */
const MIN_MEASURED_SHARE = 0.8;

function isMeasured(reading: ApertureReading | undefined): reading is ApertureFlux {
  return typeof reading === "object";
}

/** Whether a comparison star was measured in enough of the frames in which the target was. */
export function isDependable(reference: ApertureReading[], target: ApertureReading[]): boolean {
  const beside = reference.filter((_, frame) => isMeasured(target[frame]));
  return beside.filter(isMeasured).length >= MIN_MEASURED_SHARE * beside.length;
}

/** The target's magnitude less that of the references' mean flux. A frame in which any of them was not measured has none. */
export function differences(target: ApertureReading[], references: ApertureReading[][]): (Magnitude | undefined)[] {
  return target.map((own, frame) => {
    const others = references.map((readings) => present(readings[frame]));
    if (!isMeasured(own) || !others.every(isMeasured)) return undefined;
    const flux = others.reduce((sum, other) => sum + other.flux, 0);
    const error = Math.hypot(...others.map((other) => other.error));
    const star = magnitudeOf(own);
    const mean = magnitudeOf({ flux, error }, 1 / others.length);
    return { magnitude: star.magnitude - mean.magnitude, error: Math.hypot(star.error, mean.error) };
  });
}

/** The standard deviation of the magnitudes, and what their errors lead one to expect of it. */
export function scatterOf(points: Magnitude[]): { found: number; expected: number } {
  const total = (term: (point: Magnitude) => number): number => points.reduce((sum, point) => sum + term(point), 0);
  const mean = total(({ magnitude }) => magnitude) / points.length;
  return {
    found: Math.sqrt(total(({ magnitude }) => (magnitude - mean) ** 2) / (points.length - 1)),
    expected: Math.sqrt(total(({ error }) => error ** 2) / points.length),
  };
}
