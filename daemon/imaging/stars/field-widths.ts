// How the width of fitted stars varies over the field: between its quarters, and from its centre to its rim.
import type { FittedStar } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { userPlace, type Frame } from "../../model/frame.js";

/** The quarters of the field, in the order in which their widths are listed. */
export const QUARTERS = ["top left", "top right", "bottom left", "bottom right"];
/** A star is central within this share of the distance from the centre to a corner. */
const CENTRE_RADIUS = 0.25;
/** A star is on the rim beyond this share of the same distance. */
const RIM_RADIUS = 0.75;

/** Typical FWHMs, in pixels. That of an area without stars is NaN. */
export interface FieldWidths {
  quarters: number[];
  centre: number;
  rim: number;
  whole: number;
  starsPerFrame: number;
}

/** The mean of the middle half of the values. */
function truncatedMean(values: number[]): number {
  const cut = Math.floor(values.length / 4);
  return meanOf(values.toSorted((a, b) => a - b).slice(cut, values.length - cut));
}

/** Collects the FWHMs of the stars of one or more frames, by where the stars are. */
export class WidthSurvey {
  private readonly quarters: number[][] = QUARTERS.map(() => []);
  private readonly centre: number[] = [];
  private readonly rim: number[] = [];
  private frames = 0;

  add(stars: FittedStar[], frame: Frame): void {
    this.frames++;
    for (const star of stars) {
      const [x, y] = userPlace([star.x, star.y], frame);
      const fwhm = (star.major + star.minor) / 2;
      const dx = 2 * x - frame.width;
      const dy = 2 * y - frame.height;
      const radius = Math.hypot(dx, dy) / Math.hypot(frame.width, frame.height);
      present(this.quarters[Number(dx >= 0) + 2 * Number(dy >= 0)]).push(fwhm);
      if (radius < CENTRE_RADIUS) this.centre.push(fwhm);
      if (radius > RIM_RADIUS) this.rim.push(fwhm);
    }
  }

  widths(): FieldWidths {
    const all = this.quarters.flat();
    return {
      quarters: this.quarters.map(truncatedMean),
      centre: truncatedMean(this.centre),
      rim: truncatedMean(this.rim),
      whole: truncatedMean(all),
      starsPerFrame: Math.round(all.length / this.frames),
    };
  }
}
