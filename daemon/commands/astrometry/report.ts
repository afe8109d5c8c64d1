// A solution as data and as log lines. Clients parse the lines, so they keep Siril's form.
import * as z from "zod";
import { centreOf, isMirrored, upAngle } from "../../imaging/astrometry/field.js";
import { focalLength } from "../../imaging/astrometry/record.js";
import type { Solution } from "../../imaging/astrometry/solve.js";
import type { Frame } from "../../model/frame.js";
import { DEGREE, formatDec, formatRa, separation } from "../../model/sky/coordinates.js";
import type { Wcs } from "../../model/sky/wcs.js";
import { pixelScale } from "../../model/sky/wcs.js";
import { quantity, type DataOf } from "../framework/data.js";

/** Where a solved image lies. The names are those of `solve`. */
export const solutionSchema = z.object({
  ra: quantity("Right ascension of the centre (J2000), in degrees"),
  dec: quantity("Declination of the centre (J2000), in degrees"),
  scale: quantity("Arcseconds per pixel"),
  angle: quantity("Position angle of the image's top, its last stored row: degrees from north through east"),
  parity: z.enum(["normal", "mirrored"]).describe("Whether the image, with that row on top, is the sky's mirror image"),
  fieldWidth: quantity("Width of the field, in degrees"),
  fieldHeight: quantity("Height of the field, in degrees"),
});

/** The values of `solutionSchema`. */
export function describeSolution(wcs: Wcs, frame: Frame): DataOf<typeof solutionSchema> {
  const scale = pixelScale(wcs);
  const [, eastOfTop, , northOfTop] = wcs.cd;
  return {
    ...centreOf(wcs, frame),
    scale,
    angle: (Math.atan2(eastOfTop, northOfTop) / DEGREE + 360) % 360,
    parity: isMirrored(wcs) ? "mirrored" : "normal",
    fieldWidth: (scale * frame.width) / 3600,
    fieldHeight: (scale * frame.height) / 3600,
  };
}

function formatExtent(arcseconds: number): string {
  const rounded = Math.round(100 * arcseconds) / 100;
  const [degrees, minutes] = [rounded / 3600, (rounded / 60) % 60].map((part) =>
    String(Math.floor(part)).padStart(2, "0"),
  );
  const seconds = (rounded % 60).toFixed(2);
  return rounded >= 3600 ? `${degrees}d ${minutes}m ${seconds}s` : `${minutes}' ${seconds}"`;
}

function signed(value: number): string {
  return (value < 0 ? "" : "+") + value.toFixed(2);
}

/** The log lines of a solution. `older` gives those of Siril 1.2, for a client that used that version's options. */
export function solutionLines(frame: Frame, solution: Solution, older: boolean): string[] {
  const { wcs, guess, summary } = solution;
  const scale = pixelScale(wcs);
  const centre = centreOf(wcs, frame);
  const up = upAngle(wcs);
  const focal = focalLength(solution);
  const turn = older ? `${signed(up > 180 ? 360 - up : -up)} deg ClockWise` : `${signed(up)} deg CounterclockWise`;
  const [alpha, delta] = older
    ? [formatRa(centre.ra, 0, ["h", "m", "s"]), formatDec(centre.dec, 0, ["°", "'", '"'])]
    : [formatRa(centre.ra), formatDec(centre.dec)];
  return [
    summary,
    `Up is ${turn} wrt. N${isMirrored(wcs) ? " (flipped)" : ""}`,
    `Resolution:${scale.toFixed(3).padStart(11)} arcsec/px`,
    ...(focal
      ? [`Focal length:${focal.toFixed(2).padStart(8)} mm`, `Pixel size:${guess.pixelSize?.toFixed(2).padStart(10)} µm`]
      : []),
    `Field of view:    ${formatExtent(scale * frame.width)} x ${formatExtent(scale * frame.height)}`,
    `Image center: alpha: ${alpha}, delta: ${delta}`,
    ...(guess.centre ? [`Was ${(60 * separation(centre, guess.centre)).toFixed(2)} arcmin from initial value`] : []),
  ];
}
