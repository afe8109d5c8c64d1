// The stars that a user names: by pixels, by their place in the sky, by the selection or in a list.
import * as z from "zod";
import type { FrameChannel, TrackedStar } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { NUMBER } from "../../base/numbers.js";
import { text } from "../../base/schemas.js";
import { isNumeral } from "../../base/text/numerals.js";
import { readTable, type Row } from "../../base/text/table.js";
import { forStarSearch } from "../../imaging/stars/search.js";
import type { Frame } from "../../model/frame.js";
import { parseSky, type Point, type Sky } from "../../model/sky/coordinates.js";
import { readWcs, skyToPixel } from "../../model/sky/wcs.js";
import type { Context } from "../../runtime/context.js";

/** A star as the user names it. `shown` is in the pixels of `findstar`: from the top left, with centres at halves. */
export type NamedStar = { name: string } & ({ shown: Point } | { sky: Sky });

/** Any number of pairs, with semicolons between them. */
function pairs(
  error: string,
  parse: (first: string, second: string) => NamedStar | undefined,
): z.ZodType<NamedStar[], string> {
  return text.transform((given, context) => {
    const parts = given.split(";").map((pair) => pair.split(",").map((part) => part.trim()));
    const stars = parts.map(([first = "", second = "", more]) =>
      more === undefined ? parse(first, second) : undefined,
    );
    if (stars.every((star) => star !== undefined)) return stars;
    context.addIssue(error);
    return z.NEVER;
  });
}

/** The value of `-at` and `-refat`. */
export const pixelPlaces = pairs("must be X,Y in pixels", (x, y) =>
  NUMBER.test(x) && NUMBER.test(y) ? { name: `${x},${y}`, shown: [Number(x), Number(y)] } : undefined,
).describe("X,Y");

/** The value of `-wcs` and `-refwcs`. */
export const skyPlaces = pairs("must be RA,DEC in degrees", (ra, dec) => {
  const sky = parseSky(ra, dec);
  return sky && { name: `${ra},${dec}`, sky };
}).describe("RA,DEC");

function placeIn(frame: Frame, star: NamedStar): Point | undefined {
  if ("shown" in star) return [star.shown[0] - 0.5, frame.height - star.shown[1] - 0.5];
  const wcs = readWcs(frame.header);
  if (!wcs) throw new UserError(`${frame.name} is not plate solved, so ${star.name} cannot be found in it`);
  return skyToPixel(wcs, star.sky);
}

/** Where the stars of a channel are looked for. */
export function searchChannel(frame: Frame, channel: number, context: Context): FrameChannel {
  const searched = forStarSearch(frame, context.settings);
  return { recipe: searched.recipe, channel: searched === frame ? channel : 1 };
}

/** Each star as it is found in the frame, or why it is not. */
export async function pickStars(
  frame: Frame,
  channel: number,
  stars: NamedStar[],
  context: Context,
): Promise<(TrackedStar | string)[]> {
  const isInside = ([x, y]: Point): boolean => x >= -0.5 && y >= -0.5 && x < frame.width && y < frame.height;
  const places = stars
    .map((star) => placeIn(frame, star))
    .map((place) => (place && isInside(place) ? place : undefined));
  const inside = places.filter((place) => place !== undefined);
  const found = await context.run("pickStars", { frame: searchChannel(frame, channel, context), places: inside });
  return stars.map(({ name }, index) => {
    if (!places[index]) return `${name} lies outside ${frame.name}`;
    return found.shift() ?? `${frame.name} has no star at ${name}`;
  });
}

/** The brightest star in the selection of the loaded image. */
export async function selectedStar(channel: number, context: Context): Promise<TrackedStar> {
  const { selection } = context.session;
  if (!selection) throw new UserError("No star is selected; boxselect selects one");
  const { x, y, width, height } = selection;
  const [star] = await context.run("pickStars", {
    frame: searchChannel(context.image, channel, context),
    places: [[x + (width - 1) / 2, y + (height - 1) / 2]],
    within: [width / 2, height / 2],
  });
  if (!star) throw new UserError("The selection holds no star");
  return star;
}

/** The target and then the comparison stars in a list of N.I.N.A.'s exoplanet plugin, or of `findcompstars`. */
export async function readStarList(file: string, context: Context): Promise<NamedStar[]> {
  const table = await readTable(context.resolve(file), context.signal);
  const { rows, column } = table.under("Type", "Ra", "Dec");
  const angle = (row: Row, heading: string): string => {
    const cell = row.cells[column(heading)] ?? "";
    return isNumeral(cell) ? table.number(row, column(heading)).toFixed(9) : cell;
  };
  const star = (row: Row): NamedStar => {
    const sky =
      parseSky(angle(row, "Ra"), angle(row, "Dec")) ?? table.fail(row, "Ra and Dec must be a place in the sky");
    return { name: row.cells[column("Name")] || `the place of line ${row.line}`, sky };
  };
  const ofType = (type: RegExp): NamedStar[] =>
    rows.filter(({ cells }) => type.test(cells[column("Type")] ?? "")).map(star);
  const targets = ofType(/^target$/i);
  const references = ofType(/^comp/i);
  if (targets.length !== 1)
    throw new UserError(`${file} must have one star of the type Target, and has ${targets.length}`, {
      kind: "bad_file",
    });
  if (references.length === 0)
    throw new UserError(`${file} has no star of the type Comp1 or Comp2`, { kind: "bad_file" });
  return [...targets, ...references];
}
