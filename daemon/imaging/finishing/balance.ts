// The gains that balance a frame's colours.
import { present, UserError } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import type { Point } from "../../model/sky/coordinates.js";
import type { Wcs } from "../../model/sky/wcs.js";
import { AS_ASKED } from "../../runtime/choices.js";
import type { Task } from "../../runtime/task.js";
import { installedCatalogues } from "../astrometry/catalogues/installed.js";
import { hasColours, limitFor, starsIn, yearOf } from "../astrometry/catalogues/stars.js";
import { measureColours, pairColours } from "../astrometry/colour-calibration.js";
import { expectedColour, whiteBalance, type Rgb } from "../astrometry/colour.js";
import { areaOf, coneOf, inImage } from "../astrometry/field.js";
import { DEFAULT_STAR_SEARCH, starChannel } from "../stars/search.js";
import { clippingLevel, largestFigure, type Cells } from "./cells.js";
import type { FinishOptions } from "./options.js";

/** More stars than this would only take time. */
const MAX_STARS = 150;
/** So many are searched for, as the brightest may be clipped. */
const SEARCHED_STARS = 600;
/** With fewer, one odd star would tint the picture. */
const MIN_STARS = 5;
/** A star is not measured if its cell peaks above this share of the clipping level. */
const MAX_PEAK_SHARE = 0.7;
const WHITE: Rgb = [1, 1, 1];

/** A factor for each channel, of which the largest is 1, and where they come from. */
export interface Balance {
  gains: number[];
  reason: string;
  /** Whether it rests on the field's stars being white on the whole, which leaves some of them green. */
  isByStars?: boolean;
}

export function unchanged({ channels }: Frame, reason: string): Balance {
  return { gains: Array<number>(channels).fill(1), reason };
}

/** Tells whether a place is clear of clipped pixels. */
function unclippedTest({ width, height }: Frame, cells: Cells): (place: Point) => boolean {
  const ceiling = MAX_PEAK_SHARE * (clippingLevel(cells) ?? Infinity);
  const peaks = largestFigure(cells, "peak");
  return ([x, y]) => {
    const cell = Math.floor((y * cells.rows) / height) * cells.columns + Math.floor((x * cells.columns) / width);
    return (peaks[cell] ?? Infinity) < ceiling;
  };
}

/** The places of a frame's brightest stars that are not clipped. */
export async function unclippedStars(frame: Frame, cells: Cells, task: Task): Promise<Point[]> {
  const search = { ...DEFAULT_STAR_SEARCH, channel: starChannel(frame), most: SEARCHED_STARS };
  const { stars } = await task.run("fieldStars", { recipe: frame.recipe, search });
  const places = stars.map(({ x, y }): Point => [x, y]);
  return places.filter(unclippedTest(frame, cells)).slice(0, MAX_STARS);
}

/** Makes the usual star of the field white, as it is about as hot as the Sun. Undefined if there are too few. */
export async function balanceByStars(frame: Frame, places: Point[], task: Task): Promise<Balance | undefined> {
  if (places.length < MIN_STARS) return undefined;
  const colours = await measureColours(frame, places, task);
  const stars = colours.flatMap((measured) => (measured ? { expected: WHITE, measured } : []));
  if (stars.length < MIN_STARS) return undefined;
  return {
    gains: whiteBalance(stars).map(({ gain }) => gain),
    reason: `the usual one of ${stars.length} stars is white`,
    isByStars: true,
  };
}

/** Gives stars the colours that an installed catalogue has for them, as `pcc` does. */
async function balanceByCatalogue(frame: Frame, wcs: Wcs, cells: Cells, task: Task): Promise<Balance | undefined> {
  const catalogue = installedCatalogues(task).find(hasColours);
  if (!catalogue) return undefined;
  const listed = await starsIn(catalogue, coneOf(wcs, frame), limitFor(areaOf(wcs, frame)), task, yearOf(frame));
  const isUnclipped = unclippedTest(frame, cells);
  const known = inImage(listed, wcs, frame).filter((star) => expectedColour(star) && isUnclipped(star.pixel));
  const stars = await pairColours(frame, known.slice(0, MAX_STARS), task);
  if (stars.length < MIN_STARS) return undefined;
  const gains = whiteBalance(stars).map(({ gain }) => gain);
  return { gains, reason: `${stars.length} stars have their colours of ${catalogue.title}` };
}

/** What a deep-sky balance is found from. */
export interface BalanceField {
  frame: Frame;
  cells: Cells;
  /** The frame's plate solution, if it has one or was solved. */
  wcs?: Wcs;
}

/** The balance of a colour frame of the deep sky. */
export async function findBalance(
  { frame, cells, wcs }: BalanceField,
  wanted: FinishOptions["balance"] = "auto",
  task: Task,
): Promise<Balance> {
  if (wanted === "none") return unchanged(frame, AS_ASKED);
  const byCatalogue = wanted !== "stars" && wcs ? await balanceByCatalogue(frame, wcs, cells, task) : undefined;
  if (byCatalogue) return byCatalogue;
  if (wanted === "catalogue") {
    const cause = wcs ? "no installed catalogue has the colours of enough of its stars" : "it has no plate solution";
    throw new UserError(`${frame.name} cannot be balanced by a catalogue: ${cause}`);
  }
  const byStars = await balanceByStars(frame, await unclippedStars(frame, cells, task), task);
  return byStars ?? unchanged(frame, `fewer than ${MIN_STARS} stars can be measured`);
}

/** Scales gains so that the largest is 1. */
export function normalised(gains: number[]): number[] {
  return gains.map((gain) => gain / Math.max(...gains));
}

/** The gains as the log gives them. */
export function describeGains(gains: number[]): string {
  return gains.map((gain, channel) => `${present("RGB"[channel])} ${gain.toFixed(3)}`).join(", ");
}
