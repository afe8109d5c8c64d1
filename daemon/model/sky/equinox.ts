// Places of other equinoxes and reference frames (FITS 4.0, section 8.3), brought to J2000.
import type { Header } from "../headers/header.js";
import { parseReal } from "../headers/numerals.js";
import { DEGREE, type Sky } from "./coordinates.js";

type Vector = [x: number, y: number, z: number];

const ARCSECOND = DEGREE / 3600;
/** Without RADESYS, an earlier equinox means FK4. */
const FIRST_FK5_YEAR = 1984;
/** Programs write 0 for an equinox that they do not know. */
const EARLIEST_EQUINOX = 1800;
/** The elliptic part of aberration, which places in FK4 include. */
const E_TERMS: Vector = [-1.62557e-6, -0.31919e-6, -0.13843e-6];
/** From FK4 at B1950 to FK5 at J2000 (Murray 1989). */
const FK4_TO_FK5: [Vector, Vector, Vector] = [
  [0.9999256794956877, -0.0111814832204662, -0.0048590038153592],
  [0.0111814832391717, 0.9999374848933135, -0.0000271625947142],
  [0.0048590037723143, -0.000027170293744, 0.9999881946023742],
];

function toVector({ ra, dec }: Sky): Vector {
  const across = Math.cos(dec * DEGREE);
  return [across * Math.cos(ra * DEGREE), across * Math.sin(ra * DEGREE), Math.sin(dec * DEGREE)];
}

function toSky([x, y, z]: Vector): Sky {
  return { ra: (Math.atan2(y, x) / DEGREE + 360) % 360, dec: Math.atan2(z, Math.hypot(x, y)) / DEGREE };
}

function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/** The precession of IAU 1976 (Lieske et al. 1977), between the equinoxes of two years. */
function precessed(place: Sky, from: number, to: number): Sky {
  const start = (from - 2000) / 100;
  const span = (to - from) / 100;
  const rate = 2306.2181 + 1.39656 * start;
  const zeta = span * (rate + span * (0.30188 + span * 0.017998)) * ARCSECOND;
  const z = span * (rate + span * (1.09468 + span * 0.018203)) * ARCSECOND;
  const theta = span * (2004.3109 - 0.8533 * start - span * (0.42665 + span * 0.041833)) * ARCSECOND;
  const [x, y, up] = toVector({ ra: place.ra + zeta / DEGREE, dec: place.dec });
  const tilted = toSky([x * Math.cos(theta) - up * Math.sin(theta), y, x * Math.sin(theta) + up * Math.cos(theta)]);
  return { ra: (tilted.ra + z / DEGREE + 360) % 360, dec: tilted.dec };
}

function fromB1950(place: Sky, hasETerms: boolean): Sky {
  const given = toVector(place);
  const along = dot(given, E_TERMS);
  const mean = hasETerms ? (given.map((part, axis) => part * (1 + along) - (E_TERMS[axis] ?? 0)) as Vector) : given;
  return toSky(FK4_TO_FK5.map((row) => dot(row, mean)) as Vector);
}

function equinoxOf(header: Header): number | undefined {
  const year = parseReal((header.text("EQUINOX") ?? header.text("EPOCH") ?? "").replace(/^[JB]/i, ""));
  return year !== undefined && year >= EARLIEST_EQUINOX ? year : undefined;
}

/** The name of the header's reference frame in capitals, or else the standard's default. */
export function referenceFrame(header: Header): string {
  const named = header.text("RADESYS") ?? header.text("RADECSYS");
  const equinox = equinoxOf(header);
  return named?.toUpperCase() ?? (equinox === undefined ? "ICRS" : equinox < FIRST_FK5_YEAR ? "FK4" : "FK5");
}

/** A function that converts the header's places. Undefined if they are of J2000 already, or of an unknown frame. */
export function conversionToJ2000(header: Header): ((place: Sky) => Sky) | undefined {
  const frame = referenceFrame(header);
  const equinox = equinoxOf(header);
  // Newcomb's precession, which FK4 has, differs from this one by about an arcsecond in a century.
  if (frame.startsWith("FK4")) return (place) => fromB1950(precessed(place, equinox ?? 1950, 1950), frame === "FK4");
  if (frame !== "FK5" || equinox === undefined || equinox === 2000) return undefined;
  return (place) => precessed(place, equinox, 2000);
}
