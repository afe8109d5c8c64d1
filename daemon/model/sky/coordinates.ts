// Places on the sky: their geometry, and how people write them.
import { NUMBER } from "../../base/numbers.js";
import { withPlainMinus } from "../../base/text/numerals.js";
import type { Header } from "../headers/header.js";
import { parseReal } from "../headers/numerals.js";

/** J2000, in degrees. */
export interface Sky {
  ra: number;
  dec: number;
}

export type Point = [x: number, y: number];

export const DEGREE = Math.PI / 180;

function around(degrees: number): number {
  return ((degrees % 360) + 360) % 360;
}

/** A place's direction as seen from `centre`: its parts towards the east, the north and `centre` itself. */
function relativeTo(centre: Sky, { ra, dec }: Sky): [east: number, north: number, along: number] {
  const [sin0, cos0] = [Math.sin(centre.dec * DEGREE), Math.cos(centre.dec * DEGREE)];
  const [sin, cos, turn] = [Math.sin(dec * DEGREE), Math.cos(dec * DEGREE), (ra - centre.ra) * DEGREE];
  return [cos * Math.sin(turn), sin * cos0 - cos * sin0 * Math.cos(turn), sin * sin0 + cos * cos0 * Math.cos(turn)];
}

/** In degrees. */
export function separation(a: Sky, b: Sky): number {
  const [east, north, along] = relativeTo(a, b);
  return Math.atan2(Math.hypot(east, north), along) / DEGREE;
}

/** Degrees east and north on the plane that touches the sky at `centre`. The far half of the sky has no place on it. */
export function project(centre: Sky, place: Sky): Point | undefined {
  const [east, north, along] = relativeTo(centre, place);
  return along > 1e-6 ? [east / along / DEGREE, north / along / DEGREE] : undefined;
}

export function deproject(centre: Sky, [east, north]: Point): Sky {
  const [sin0, cos0] = [Math.sin(centre.dec * DEGREE), Math.cos(centre.dec * DEGREE)];
  const [x, y, z] = [cos0 - north * DEGREE * sin0, east * DEGREE, sin0 + north * DEGREE * cos0];
  return { ra: around(centre.ra + Math.atan2(y, x) / DEGREE), dec: Math.atan2(z, Math.hypot(x, y)) / DEGREE };
}

/** `-05:23:28.1`, `5 35 17`, `05h35m17s` or `22°43'`, in the unit of its first part. */
function parseSexagesimal(text: string): number | undefined {
  const [, sign, whole, minutes, seconds = "0"] =
    /^([+-]?)\s*(\d+)[\s:hd°]+(\d+(?:\.\d*)?)(?:[\s:m'′]+(\d+(?:\.\d*)?))?[sm"'′″]*$/.exec(text) ?? [];
  if (!(Number(minutes) < 60 && Number(seconds) <= 60)) return undefined;
  return (sign === "-" ? -1 : 1) * (Number(whole) + Number(minutes) / 60 + Number(seconds) / 3600);
}

/** Decimal degrees, or hours, minutes and seconds. */
export function parseRa(text: string): number | undefined {
  const ra = NUMBER.test(text.trim()) ? Number(text) : 15 * (parseSexagesimal(text.trim()) ?? NaN);
  return ra >= 0 && ra <= 360 ? ra % 360 : undefined;
}

/** Decimal degrees, or degrees, minutes and seconds. */
export function parseDec(text: string): number | undefined {
  const plain = withPlainMinus(text.trim());
  const dec = NUMBER.test(plain) ? Number(plain) : (parseSexagesimal(plain) ?? NaN);
  return Math.abs(dec) <= 90 ? dec : undefined;
}

export function parseSky(raText: string | undefined, decText: string | undefined): Sky | undefined {
  const [ra, dec] = [parseRa(raText ?? ""), parseDec(decText ?? "")];
  return ra === undefined || dec === undefined ? undefined : { ra, dec };
}

/** A header has decimal commas, the star of Meade's mounts, and a question mark for each byte outside ASCII. */
function withPlainMarks(text: string): string {
  return text.replace(/[?*]+/g, " ").replace(",", ".").trim().toLowerCase();
}

/** A decimal or sexagesimal value of a header, in the unit of its first part. */
export function parseHeaderAngle(text: string): number | undefined {
  return parseReal(text.trim()) ?? parseSexagesimal(withPlainMarks(text));
}

/** Unistellar's telescopes write FOVRA and FOVDEC. */
const POINTING_KEYS = [
  ["RA", "DEC"],
  ["OBJCTRA", "OBJCTDEC"],
  ["FOVRA", "FOVDEC"],
  ["TELRA", "TELDEC"],
  ["CRVAL1", "CRVAL2"],
] as const;

function headerSky(header: Header, [raKey, decKey]: readonly [string, string]): Sky | undefined {
  const raText = withPlainMarks(header.text(raKey) ?? "");
  // A sexagesimal right ascension is in hours, unless it is marked as degrees.
  const unit = header.number(raKey) !== undefined || /^\+?\d+d/.test(raText) ? 1 : 15;
  const ra = unit * (parseHeaderAngle(raText) ?? NaN);
  const dec = parseHeaderAngle(header.text(decKey) ?? "") ?? NaN;
  return ra >= 0 && ra <= 360 && Math.abs(dec) <= 90 ? { ra: ra % 360, dec } : undefined;
}

/** Where the capture program says that the telescope pointed. */
export function pointing(header: Header): Sky | undefined {
  // Programs without a mount write zeros.
  return POINTING_KEYS.map((keys) => headerSky(header, keys)).find((sky) => sky?.ra || sky?.dec);
}

/** The cards that should say where the telescope pointed, but cannot be read. */
export function unreadablePointing(header: Header): string | undefined {
  const keys = POINTING_KEYS.find((pair) => pair.every((key) => header.text(key)) && !headerSky(header, pair));
  return keys?.map((key) => `${key} = '${header.text(key)}'`).join(", ");
}

/** What follows each of the three parts. */
export type Marks = readonly [string, string, string];

function formatSexagesimal(value: number, decimals: number, marks: Marks, period = Infinity): string {
  const perSecond = 10 ** decimals;
  const seconds = (Math.round(value * 3600 * perSecond) % (period * 3600 * perSecond)) / perSecond;
  const two = (whole: number): string => String(Math.floor(whole)).padStart(2, "0");
  const last = (seconds % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${two(seconds / 3600)}${marks[0]}${two((seconds / 60) % 60)}${marks[1]}${last}${marks[2]}`;
}

/** `02 38 48.107` */
export function formatRa(ra: number, decimals = 3, marks: Marks = [" ", " ", ""]): string {
  return formatSexagesimal(around(ra) / 15, decimals, marks, 24);
}

/** `+39 08 40.901` */
export function formatDec(dec: number, decimals = 3, marks: Marks = [" ", " ", ""]): string {
  return (dec < 0 ? "-" : "+") + formatSexagesimal(Math.abs(dec), decimals, marks);
}
