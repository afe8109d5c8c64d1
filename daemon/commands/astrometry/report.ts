// The log lines of a solution. Clients parse them, so they keep Siril's form.
import { centreOf, isMirrored, upAngle } from "../../imaging/astrometry/field.js";
import { focalLength } from "../../imaging/astrometry/record.js";
import type { Solution } from "../../imaging/astrometry/solve.js";
import type { Frame } from "../../model/frame.js";
import { formatDec, formatRa, separation } from "../../model/sky/coordinates.js";
import { pixelScale } from "../../model/sky/wcs.js";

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

/** `older` gives the lines of Siril 1.2, for a client that spoke as to that. */
export function solutionLines(frame: Frame, solution: Solution, older: boolean): string[] {
  const { wcs, guess, summary } = solution;
  const [scale, centre, up, focal] = [pixelScale(wcs), centreOf(wcs, frame), upAngle(wcs), focalLength(solution)];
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
