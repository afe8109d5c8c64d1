import { NUMBER } from "../../base/numbers.js";
import { DEGREE, deproject, parseSky, type Sky } from "./coordinates.js";

/** An entry of any catalogue. Motions are in milliseconds of arc a year. */
export interface SkyObject extends Sky {
  name?: string;
  pmra?: number;
  pmdec?: number;
  mag?: number;
  bmag?: number;
  e_mag?: number;
  teff?: number;
}

/** The columns of a list of objects, in the order in which they are written. */
export const COLUMNS = ["name", "ra", "dec", "pmra", "pmdec", "mag", "bmag", "e_mag", "teff"] as const;
export type Column = (typeof COLUMNS)[number];

/** A circle on the sky. */
export interface Cone extends Sky {
  /** In degrees. */
  radius: number;
}

/** No motion, magnitude or temperature comes near this, so a larger value stands for an unknown one. */
const MAX_CATALOGUE_VALUE = 1e9;

/** An object from the cells of one row. Undefined if the row has no place. */
export function objectFrom(cell: (column: Column) => string | undefined): SkyObject | undefined {
  const object: SkyObject | undefined = parseSky(cell("ra"), cell("dec"));
  if (!object) return undefined;
  for (const column of COLUMNS) {
    const text = cell(column)
      ?.replace(/[\s\p{Cc}]+/gu, " ")
      .trim();
    if (!text || column === "ra" || column === "dec") continue;
    if (column === "name") object.name = text;
    else if (NUMBER.test(text) && Math.abs(Number(text)) < MAX_CATALOGUE_VALUE) object[column] = Number(text);
  }
  return object;
}

/** B − V, in magnitudes. */
export function colourIndex({ mag, bmag }: SkyObject): number | undefined {
  return mag === undefined || bmag === undefined ? undefined : bmag - mag;
}

const MAS_PER_DEGREE = 3.6e6;

/** Where its proper motion takes an object from the year `epoch` to `year`. Without a year it stays. */
export function movedTo<T extends SkyObject>(object: T, year: number | undefined, epoch = 2000): T {
  const { pmra = 0, pmdec = 0 } = object;
  if (year === undefined || (pmra === 0 && pmdec === 0)) return object;
  const scale = (year - epoch) / MAS_PER_DEGREE;
  return { ...object, ...deproject(object, [pmra * scale, pmdec * scale]) };
}

/**
 * Cones of at most `maxRadius` degrees that together hold `cone`. They enclose the squares of a grid on the azimuthal
 * equidistant plane, where no distance is shorter than on the sky.
 */
export function coveringCones(cone: Cone, maxRadius: number): Cone[] {
  if (cone.radius <= maxRadius) return [cone];
  const count = Math.ceil((Math.SQRT2 * cone.radius) / maxRadius);
  const side = (2 * cone.radius) / count;
  const middles = Array.from({ length: count }, (_, index) => (index + 0.5) * side - cone.radius);
  const nearEdge = (middle: number): number => Math.max(Math.abs(middle) - side / 2, 0);
  return middles.flatMap((east) =>
    middles.flatMap((north) => {
      if (Math.hypot(nearEdge(east), nearEdge(north)) >= cone.radius) return [];
      const distance = Math.hypot(east, north);
      const stretch = distance && Math.tan(Math.min(distance, cone.radius) * DEGREE) / DEGREE / distance;
      return { ...deproject(cone, [east * stretch, north * stretch]), radius: side / Math.SQRT2 };
    }),
  );
}
