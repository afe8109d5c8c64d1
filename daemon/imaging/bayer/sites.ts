// Taking a Bayer mosaic apart by its filters, and putting it together again.
import type { Mosaic } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { isMosaic, mosaicOf, requireNoXtrans, withoutPattern } from "../../model/bayer.js";
import { describeSize, sameSize, withStep, type Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import { scaling, type Matrix } from "../../model/matrix.js";
import { passingOnHoles } from "../../model/missing.js";
import { movedHeader } from "../../model/placement.js";
import type { Settings } from "../../model/settings/settings.js";

/** A column and a stored row within a 2×2 cell. */
type Site = [x: number, y: number];

const RED = 0;
const GREEN = 1;
const BLUE = 2;
const SITES: Site[] = [
  [0, 0],
  [1, 0],
  [0, 1],
  [1, 1],
];

/** Throws unless the frame has one channel, as a sensor gives it. */
export function requireRaw(frame: Frame): void {
  if (frame.channels !== 1 || frame.width < 2 || frame.height < 2)
    throw new UserError(`${frame.name} is not a raw sensor image: it has ${describeSize(frame)}`);
}

/** Throws unless the frame can be taken apart in cells of 2×2 pixels. */
export function requireCells(frame: Frame, settings: Settings): void {
  requireRaw(frame);
  requireNoXtrans(frame, settings);
}

/** A frame that names no pattern is taken for mono, unless the settings overrule headers. */
function filtersOf(frame: Frame, settings: Settings): Mosaic {
  requireCells(frame, settings);
  if (settings.get("debayer.use_bayer_header") && !isMosaic(frame))
    throw new UserError(
      `${frame.name} has no BAYERPAT. After 'set debayer.use_bayer_header=false', debayer.pattern applies.`,
    );
  return mosaicOf(frame, settings);
}

function sitesOf(mosaic: Mosaic, colours: number[]): Site[] {
  return SITES.filter(([x, y]) => colours.includes(present(mosaic[y]?.[x])));
}

/** `FILTER` gains the plane's name, so that path tokens tell the planes apart. */
export function withPlaneName(header: Header, plane: string): Header {
  const filter = [header.text("FILTER"), plane].filter(Boolean).join("_");
  return header.with("FILTER", filter, "Filter");
}

function planeHeader({ header }: Frame, plane: string, history: string): Header {
  return withPlaneName(withoutPattern(header), plane).withHistory(history);
}

function extracted(frame: Frame, sites: Site[], plane: string, history: string): Frame {
  const centre = (axis: 0 | 1): number => meanOf(sites.map((site) => site[axis]));
  const halving: Matrix = [0.5, 0, -centre(0) / 2, 0, 0.5, -centre(1) / 2, 0, 0, 1];
  const header = movedHeader(planeHeader(frame, plane, history), halving);
  const halved = { header, width: frame.width >> 1, height: frame.height >> 1 };
  return (sites.length > 1 ? passingOnHoles : withStep)(frame, { kind: "extract", sites }, halved);
}

/** The red pixels, at half the size. */
export function redPlane(frame: Frame, settings: Settings): Frame {
  return extracted(frame, sitesOf(filtersOf(frame, settings), [RED]), "Ha", "Extracted the red pixels");
}

/** The mean of each cell's two green pixels, at half the size. */
export function greenPlane(frame: Frame, settings: Settings): Frame {
  return extracted(frame, sitesOf(filtersOf(frame, settings), [GREEN]), "G", "Extracted the green pixels");
}

/** Each of the four sites of a cell as a frame of half the size. */
export function splitSites(frame: Frame, settings: Settings): Frame[] {
  requireCells(frame, settings);
  return SITES.map((site, index) => extracted(frame, [site], `CFA${index}`, "Extracted one site of the Bayer pattern"));
}

/** Undoes `splitSites`. */
export function mergeSites(planes: Frame[], pattern: string): Frame {
  const first = present(planes[0]);
  for (const plane of planes) {
    if (plane.channels !== 1) throw new UserError(`${plane.name} is in colour, so it cannot be a part of a mosaic`);
    if (!sameSize(plane, first))
      throw new UserError(`${plane.name} has ${describeSize(plane)}, but ${first.name} has ${describeSize(first)}`);
  }
  const header = movedHeader(first.header, [2, 0, 0, 0, 2, 0, 0, 0, 1])
    .with("BAYERPAT", pattern, "Colours of the filters")
    .withHistory("Merged four planes into a Bayer mosaic");
  const bits = planes.reduce((deepest, { bits }) => (bits > deepest ? bits : deepest), first.bits);
  const step = { kind: "interleave" as const, others: planes.slice(1).map(({ recipe }) => recipe) };
  return withStep(first, step, { header, bits, width: 2 * first.width, height: 2 * first.height });
}

/** Twice as wide and as high. */
export function doubled(frame: Frame): Frame {
  const size = { width: 2 * frame.width, height: 2 * frame.height };
  const matrix = scaling(2, 2);
  const header = movedHeader(frame.header, matrix).withHistory("Upscaled by 2");
  return withStep(
    frame,
    { kind: "warp", matrix, ...size, interpolation: "lanczos4", clamp: true },
    { header, ...size },
  );
}

/** The green sites, and the blue ones made like them: at full size with the red sites bridged, or at half. */
export function oxygenPlane(frame: Frame, half: boolean, settings: Settings): Frame {
  const mosaic = filtersOf(frame, settings);
  const siteOf = (colour: number): Site => present(sitesOf(mosaic, [colour])[0]);
  const matched = withStep(frame, { kind: "matchSite", site: siteOf(BLUE), models: sitesOf(mosaic, [GREEN]) });
  const history = "Extracted the green and blue pixels";
  if (half) return extracted(matched, sitesOf(mosaic, [GREEN, BLUE]), "OIII", history);
  const header = planeHeader(frame, "OIII", history);
  return passingOnHoles(matched, { kind: "bridge", site: siteOf(RED) }, { header });
}
