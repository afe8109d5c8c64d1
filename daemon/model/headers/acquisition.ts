// How a frame was taken, as far as its header says, and when two frames were taken alike.
import type { Header } from "./header.js";

/** All that comparing frames needs to know of one. */
export interface NamedHeader {
  name: string;
  header: Header;
}

export type FrameType = "light" | "dark" | "flat" | "bias";
export type Value = number | string;

/** One thing about how a frame was taken. */
export interface Property {
  /** As messages name it. */
  keyword: string;
  /** Undefined if the header does not say. */
  read: (header: Header) => Value | undefined;
  alike: (a: Value, b: Value) => boolean;
}

/** As a share. Cameras report the time that they measured, which is a little off the one asked for. */
const EXPOSURE_TOLERANCE = 0.02;
/** In seconds. The shortest exposure is written as 0 by some programs, and as measured by others. */
const SHORTEST_EXPOSURE = 0.001;
/** In °C. Dark current doubles in about 6, and a cooler holds its temperature within about 1. */
const TEMPERATURE_TOLERANCE = 3;
/** In °C. Drivers write a value near absolute zero for a camera without a thermometer. */
const COLDEST_SENSOR = -200;
/** As a share. Plate solving and focusing change the stated focal length a little, and a reducer by far more. */
const FOCAL_LENGTH_TOLERANCE = 0.08;

function numeric(keyword: string, tolerance: (a: number) => number = () => 0): Property {
  return {
    keyword,
    read: (header) => header.number(keyword),
    alike: (a, b) => Math.abs(Number(a) - Number(b)) <= tolerance(Number(a)),
  };
}

function textual(keyword: string, read = (header: Header): string | undefined => header.text(keyword)): Property {
  const plain = (value: Value): string => String(value).trim().toLowerCase();
  return { keyword, read, alike: (a, b) => plain(a) === plain(b) };
}

/** What IMAGETYP says, in any program's words. A dark for flats is a dark. */
export function frameTypeOf(header: Header): FrameType | undefined {
  const type = header.text("IMAGETYP") ?? "";
  if (/dark/i.test(type)) return "dark";
  if (/bias|offset|zero/i.test(type)) return "bias";
  if (/flat/i.test(type)) return "flat";
  return /light|object|science/i.test(type) ? "light" : undefined;
}

/** Whether the header shows that the camera's offset has been taken off. */
export function isCalibrated(header: Header): boolean {
  const subtraction = /^HISTORY.*(subtracted.*(bias|dark)|calibrated with.*(bias|dark|offset)|ImageCalibration)/i;
  return /[BD]/.test(header.text("CALSTAT") ?? "") || header.cards.some((card) => subtraction.test(card));
}

function temperatureOf(header: Header): number | undefined {
  const known = [header.number("CCD-TEMP"), header.number("SET-TEMP")];
  return known.find((degrees) => degrees !== undefined && degrees > COLDEST_SENSOR);
}

/** BAYERPAT with its offsets worked in, so that two spellings of one pattern compare alike. */
function patternOf(header: Header): string | undefined {
  const pattern = header.text("BAYERPAT")?.toUpperCase();
  if (pattern?.length !== 4 || pattern === "NONE") return pattern;
  const shift = ((header.number("XBAYROFF") ?? 0) & 1) + 2 * ((header.number("YBAYROFF") ?? 0) & 1);
  return [0, 1, 2, 3].map((site) => pattern.charAt(site ^ shift)).join("");
}

/** Drivers name one camera differently, as "ZWO CCD ASI294MC Pro" and "ZWO ASI294MC Pro", but agree on its number. */
function isSameCamera(a: Value, b: Value): boolean {
  const [one, other] = [a, b].map((name) => /\d+/.exec(String(name))?.[0]);
  return one === undefined || other === undefined || one === other;
}

export const EXPOSURE = numeric("EXPTIME", (seconds) => Math.max(EXPOSURE_TOLERANCE * seconds, SHORTEST_EXPOSURE));
export const GAIN = numeric("GAIN");
export const ISO = numeric("ISOSPEED");
export const OFFSET = numeric("OFFSET");
export const BINNING = [numeric("XBINNING"), numeric("YBINNING")];
export const TEMPERATURE: Property = { ...numeric("CCD-TEMP", () => TEMPERATURE_TOLERANCE), read: temperatureOf };
export const READOUT_MODE = textual("READOUTM");
export const FILTER = textual("FILTER");
export const ROW_ORDER = textual("ROWORDER");
export const PATTERN = textual("BAYERPAT", patternOf);
export const CAMERA: Property = { ...textual("INSTRUME"), alike: isSameCamera };
export const FOCAL_LENGTH: Property = {
  ...numeric("FOCALLEN", (millimetres) => FOCAL_LENGTH_TOLERANCE * millimetres),
  read: (header) => header.number("FOCALLEN") || undefined,
};
export const FRAME_TYPE = textual("IMAGETYP", frameTypeOf);

/** A property's value as messages give it, with text in quotes. */
export function showValue(value: Value): string {
  return typeof value === "string" ? `'${value}'` : String(value);
}
