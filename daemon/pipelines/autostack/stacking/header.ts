// The cards of a stack that follow from its frames and its grid.
import { recentred } from "../../../imaging/astrometry/centre.js";
import type { Frame } from "../../../model/frame.js";
import { addExposures, exposureOf, withExposure, withTimesOfAll } from "../../../model/headers/exposure.js";
import { Header } from "../../../model/headers/header.js";
import { movedHeader } from "../../../model/placement.js";
import { readWcs, transformWcs, withoutWcs, withWcs, type Wcs } from "../../../model/sky/wcs.js";
import { multiply, tangentAt } from "../../../model/matrix.js";
import type { Combined } from "./combine.js";
import type { Grid } from "./geometry.js";
import type { MatchedSubframe } from "./subframe.js";

/** They give the pixel scale, so they must be the reference's whichever frame the header is from. */
const SCALE_KEYS = ["FOCALLEN", "XPIXSZ", "YPIXSZ"];

/** Completes the headers of a stack and of its parts. */
export function withHeaders(combined: Combined, stacked: MatchedSubframe[], grid: Grid): Combined {
  const completed = (frame: Frame): Frame => ({ ...frame, header: stackHeader(frame.header, stacked, grid) });
  const parts = combined.parts.map((part) => ({ ...part, frame: completed(part.frame) }));
  return { ...combined, stack: completed(combined.stack), parts };
}

/** `header` is that of one of the subframes, with whatever the stages have added. */
function stackHeader(header: Header, stacked: MatchedSubframe[], grid: Grid): Header {
  const headers = stacked.map(({ light }) => light.frame.header);
  const timed = withExposure(withTimesOfAll(header, headers), headers.map(exposureOf).reduce(addExposures));

  const ofReference = movedHeader(grid.reference.frame.header, grid.fromPlane);
  const scaled = SCALE_KEYS.reduce((result, key) => {
    const value = ofReference.number(key);
    return value === undefined ? result.without(key) : result.with(key, value);
  }, timed);

  const solved = [grid.reference, ...stacked].find(({ frame }) => readWcs(frame.header));
  const wcs = solved && solutionOnGrid(solved, grid);
  if (!wcs) return withoutWcs(scaled);
  const mark = solved.frame.header.cards.filter((card) => card.startsWith("PLTSOLVD"));
  return recentred(withWcs(new Header([...withoutWcs(scaled).cards, ...mark]), wcs), grid);
}

/** A frame's plate solution, for the grid. It is exact for a reference that keeps its own pixels. */
function solutionOnGrid(subframe: MatchedSubframe, grid: Grid): Wcs | undefined {
  const wcs = readWcs(subframe.frame.header);
  if (!wcs) return undefined;
  // A mosaic's plane is the reference's without its distortion, which is what SIP polynomials lead to.
  const isUndistorted = grid.reference.distortions.length > 0;
  if (isUndistorted && subframe.light === grid.reference.light)
    return transformWcs({ ...wcs, sip: undefined }, grid.fromPlane);
  // Where another frame had to be bent onto the grid, its solution does not hold there.
  if (subframe.distortions.length > 0) return undefined;
  return transformWcs(wcs, tangentAt(multiply(grid.fromPlane, subframe.matrix), ...wcs.pixel));
}
