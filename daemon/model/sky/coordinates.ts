// Places on the sky: their geometry, and how people write them.
import { NUMBER } from "../../base/numbers.js";
import { withPlainMinus } from "../../base/text/numerals.js";
import type { Header } from "../headers/header.js";
import { parseReal } from "../headers/numerals.js";

/** A place on the sky, in degrees of J2000. */
export interface Sky {
  ra: number;
  dec: number;
}

export type Point = [x: number, y: number];

/** One degree, in radians. */
export const DEGREE = Math.PI / 180;

/** Within a fifth of an arcsecond of 90° from the centre, the tangent plane puts a place as good as infinitely far. */
const MIN_PROJECTED_COSINE = 1e-6;

function wrapDegrees(degrees: number): number {
  return ((degrees % 360) + 360) % 360;
}

/** A place's direction as seen from `centre`: its parts towards the east, the north and `centre` itself. */
function relativeTo(centre: Sky, { ra, dec }: Sky): [east: number, north: number, along: number] {
  const sinCentre = Math.sin(centre.dec * DEGREE);
  const cosCentre = Math.cos(centre.dec * DEGREE);
  const sin = Math.sin(dec * DEGREE);
  const cos = Math.cos(dec * DEGREE);
  const raOffset = (ra - centre.ra) * DEGREE;
  return [
    cos * Math.sin(raOffset),
    sin * cosCentre - cos * sinCentre * Math.cos(raOffset),
    sin * sinCentre + cos * cosCentre * Math.cos(raOffset),
  ];
}

/** The angle between two places, in degrees. */
export function separation(a: Sky, b: Sky): number {
  const [east, north, along] = relativeTo(a, b);
  return Math.atan2(Math.hypot(east, north), along) / DEGREE;
}

/** Degrees east and north on the plane that touches the sky at `centre`. The far half of the sky has no place on it. */
export function project(centre: Sky, place: Sky): Point | undefined {
  const [east, north, along] = relativeTo(centre, place);
  return along > MIN_PROJECTED_COSINE ? [east / along / DEGREE, north / along / DEGREE] : undefined;
}

/** The place on the sky of a point on the tangent plane. It undoes `project`. */
export function deproject(centre: Sky, [east, north]: Point): Sky {
  const sinCentre = Math.sin(centre.dec * DEGREE);
  const cosCentre = Math.cos(centre.dec * DEGREE);
  const x = cosCentre - north * DEGREE * sinCentre;
  const y = east * DEGREE;
  const z = sinCentre + north * DEGREE * cosCentre;
  return { ra: wrapDegrees(centre.ra + Math.atan2(y, x) / DEGREE), dec: Math.atan2(z, Math.hypot(x, y)) / DEGREE };
}

/** `-05:23:28.1`, `5 35 17`, `05h35m17s` or `22°43'`, in the unit of its first part. */
function parseSexagesimal(text: string): number | undefined {
  const [, sign, whole, minutes, seconds = "0"] =
    /^([+-]?)\s*(\d+)[\s:hd°]+(\d+(?:\.\d*)?)(?:[\s:m'′]+(\d+(?:\.\d*)?))?[sm"'′″]*$/.exec(text) ?? [];
  if (!(Number(minutes) < 60 && Number(seconds) <= 60)) return undefined;
  return (sign === "-" ? -1 : 1) * (Number(whole) + Number(minutes) / 60 + Number(seconds) / 3600);
}

/** A right ascension in degrees, from decimal degrees or from hours, minutes and seconds. */
export function parseRa(text: string): number | undefined {
  const ra = NUMBER.test(text.trim()) ? Number(text) : 15 * (parseSexagesimal(text.trim()) ?? NaN);
  return ra >= 0 && ra <= 360 ? ra % 360 : undefined;
}

/** A declination in degrees, from decimal degrees or from degrees, minutes and seconds. */
export function parseDec(text: string): number | undefined {
  const plain = withPlainMinus(text.trim());
  const dec = NUMBER.test(plain) ? Number(plain) : (parseSexagesimal(plain) ?? NaN);
  return Math.abs(dec) <= 90 ? dec : undefined;
}

/** A place from the texts of its two coordinates. Undefined if either is unreadable. */
export function parseSky(raText: string | undefined, decText: string | undefined): Sky | undefined {
  const ra = parseRa(raText ?? "");
  const dec = parseDec(decText ?? "");
  return ra === undefined || dec === undefined ? undefined : { ra, dec };
}

/** Tidies a header's angle, which may have a decimal comma, the star of Meade's mounts, or a question mark for `°`. */
function withPlainMarks(text: string): string {
  return text.replace(/[?*]+/g, " ").replace(",", ".").trim().toLowerCase();
}

/** A decimal or sexagesimal value of a header, in the unit of its first part. */
export function parseHeaderAngle(text: string): number | undefined {
  return parseReal(text.trim()) ?? parseSexagesimal(withPlainMarks(text));
}

/** The pairs of keywords that hold the pointing, in order of preference. Unistellar's telescopes write FOVRA and FOVDEC. */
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
  const twoDigits = (whole: number): string => String(Math.floor(whole)).padStart(2, "0");
  const last = (seconds % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${twoDigits(seconds / 3600)}${marks[0]}${twoDigits((seconds / 60) % 60)}${marks[1]}${last}${marks[2]}`;
}

/** A right ascension in hours, minutes and seconds, such as `02 38 48.107`. */
export function formatRa(ra: number, decimals = 3, marks: Marks = [" ", " ", ""]): string {
  return formatSexagesimal(wrapDegrees(ra) / 15, decimals, marks, 24);
}

/** A declination in degrees, minutes and seconds, such as `+39 08 40.901`. */
export function formatDec(dec: number, decimals = 3, marks: Marks = [" ", " ", ""]): string {
  return (dec < 0 ? "-" : "+") + formatSexagesimal(Math.abs(dec), decimals, marks);
}
