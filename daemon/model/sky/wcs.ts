// A plate solution: the TAN projection of FITS (Calabretta and Greisen 2002), with SIP distortion. Other forms
// that headers have are brought to this one as they are read.
import { UserError } from "../../base/errors.js";
import { readText } from "../../base/text/read.js";
import { Header } from "../headers/header.js";
import type { Matrix } from "../matrix.js";
import { DEGREE, deproject, project, type Point, type Sky } from "./coordinates.js";
import { conversionToJ2000, referenceFrame } from "./equinox.js";
import {
  distort,
  inverse,
  polynomialOf,
  times,
  transformSip,
  undistort,
  type Linear,
  type Polynomial,
  type Sip,
} from "./sip.js";
import { hasTpv, radialTerm, tpvAsSip } from "./tpv.js";

/** A plate solution, in J2000. */
export interface Wcs {
  /** The reference pixel, as a column and stored row from 0: CRPIX less one. */
  pixel: Point;
  /** Where that pixel looks. */
  sky: Sky;
  /** From pixels without distortion to degrees east and north. */
  cd: Linear;
  sip?: Sip;
}

/** The highest degree of a SIP polynomial. Its keywords have one digit for each power. */
export const HIGHEST_ORDER = 9;
/** The endings of the keywords of the matrices CD and PC, by rows. */
export const CELLS = ["1_1", "1_2", "2_1", "2_2"];
const WCS_CARD =
  /^(WCSAXES|(CTYPE|CUNIT|CRPIX|CRVAL|CDELT|CROTA)[12]|(CD|PC|PV)[12]_\d+|L(ON|AT)POLE|[AB]P?_(ORDER|DMAX|\d_\d)|PLTSOLVD) *=/;

/** With the equinox 2000, these differ by less than 0.1 arcseconds. */
const J2000_FRAMES = ["ICRS", "FK5", "J2000"];
const DEGREES_PER_UNIT = new Map([
  ["arcmin", 1 / 60],
  ["arcsec", 1 / 3600],
  ["mas", 1 / 3.6e6],
  ["rad", 1 / DEGREE],
]);

/** The matrix CD or PC, with the standard's defaults for missing cells. Undefined if the header has no cell of it. */
export function readMatrix(header: Header, name: "CD" | "PC"): Linear | undefined {
  const cells = CELLS.map((cell) => header.number(name + cell));
  const filled = cells.map((cell, index) => cell ?? Number(name === "PC" && index % 3 === 0)) as Linear;
  return cells.some((cell) => cell !== undefined) ? filled : undefined;
}

function readLinear(header: Header): Linear | undefined {
  const cd = readMatrix(header, "CD");
  const pc = readMatrix(header, "PC");
  const x = header.number("CDELT1");
  const y = header.number("CDELT2");
  if (cd && !(pc && x && y)) return cd;
  if (pc) return pc.map((cell, index) => cell * ((index < 2 ? x : y) ?? 1)) as Linear;
  const angle = (header.number("CROTA2") ?? 0) * DEGREE;
  return x && y ? [x * Math.cos(angle), -y * Math.sin(angle), x * Math.sin(angle), y * Math.cos(angle)] : undefined;
}

function readSip(header: Header): Sip | undefined {
  const [a, b, ap, bp] = ["A", "B", "AP", "BP"].map((name) => {
    const order = header.number(`${name}_ORDER`) ?? 0;
    if (!Number.isInteger(order) || order < 1 || order > HIGHEST_ORDER) return undefined;
    return polynomialOf(order, (p, q) => header.number(`${name}_${p}_${q}`) ?? 0);
  });
  return a && b ? { a, b, ...(ap && bp && { ap, bp }) } : undefined;
}

/** The card of a celestial solution that cannot be honoured, if there is one. Ignoring it would give wrong places. */
export function unsupportedPart(header: Header): string | undefined {
  const projection = header.text("CTYPE1") ?? "";
  if (!/^(RA--|DEC-|[GE]L(ON|AT))-/.test(projection)) return undefined;
  const isTpv = hasTpv(header);
  const key = [
    !/^RA---(TAN(-SIP)?|TPV)$/.test(projection) && "CTYPE1",
    ![...J2000_FRAMES, "FK4", "FK4-NO-E"].includes(referenceFrame(header)) &&
      (header.text("RADESYS") ? "RADESYS" : "RADECSYS"),
    isTpv && radialTerm(header),
    // These move the reference point away from where the plane touches the sky.
    !isTpv && !header.text("A_ORDER") && header.number("PV1_1") && "PV1_1",
    !isTpv && !header.text("A_ORDER") && (header.number("PV1_2") ?? 90) !== 90 && "PV1_2",
    ...["A_ORDER", "B_ORDER"].filter((name) => (header.number(name) ?? 0) > HIGHEST_ORDER),
    ...["CPDIS1", "CPDIS2", "CQDIS1", "CQDIS2", "D2IMDIS1", "D2IMDIS2"].filter((name) => header.text(name)),
  ].find((name) => typeof name === "string");
  return key && `${key} = ${header.written(key)}`;
}

/** The matrix of a plane on which north has turned by `degrees` towards the east. */
function turned([a, b, c, d]: Linear, degrees: number): Linear {
  if (degrees === 0) return [a, b, c, d];
  const cosine = Math.cos(degrees * DEGREE);
  const sine = Math.sin(degrees * DEGREE);
  return [a * cosine + c * sine, b * cosine + d * sine, c * cosine - a * sine, d * cosine - b * sine];
}

/** The solution for another equinox. The sky turns as a whole, so the reference point and the direction of north suffice. */
function converted(wcs: Wcs, convert: (place: Sky) => Sky): Wcs {
  const sky = convert(wcs.sky);
  const [east, north] = project(sky, convert(deproject(wcs.sky, [0, 1]))) ?? [0, 1];
  return { ...wcs, sky, cd: turned(wcs.cd, Math.atan2(east, north) / DEGREE) };
}

/** The header's plate solution, in J2000 whatever its equinox. Undefined if it is incomplete or has an unsupported part. */
export function readWcs(header: Header): Wcs | undefined {
  if (!header.text("CTYPE1")?.startsWith("RA---") || unsupportedPart(header)) return undefined;
  const unit = (axis: number): number => DEGREES_PER_UNIT.get(header.text(`CUNIT${axis}`)?.toLowerCase() ?? "") ?? 1;
  const x = header.number("CRPIX1");
  const y = header.number("CRPIX2");
  const ra = unit(1) * (header.number("CRVAL1") ?? NaN);
  const dec = unit(2) * (header.number("CRVAL2") ?? NaN);
  const cd = readLinear(header)?.map((cell, index) => cell * unit(index < 2 ? 1 : 2)) as Linear | undefined;
  if (x === undefined || y === undefined || Number.isNaN(ra) || !(Math.abs(dec) <= 90)) return undefined;
  if (!cd || !inverse(cd).every(Number.isFinite)) return undefined;

  const isTpv = hasTpv(header);
  const sip = isTpv ? tpvAsSip(header, cd) : readSip(header);
  const poleKeys = isTpv || sip ? ["LONPOLE"] : ["PV1_3", "LONPOLE"];
  const pole = poleKeys.map((key) => header.number(key)).find((value) => value !== undefined) ?? (dec === 90 ? 0 : 180);
  const wcs: Wcs = { pixel: [x - 1, y - 1], sky: { ra, dec }, cd: turned(cd, pole - 180), sip };
  const convert = conversionToJ2000(header);
  return convert ? converted(wcs, convert) : wcs;
}

/** The header without any card of a plate solution. */
export function withoutWcs(header: Header): Header {
  return new Header(header.cards.filter((card) => !WCS_CARD.test(card)));
}

function withPolynomial(header: Header, name: string, polynomial: Polynomial): Header {
  let result = header.with(`${name}_ORDER`, polynomial.length - 1, "Degree of the SIP polynomial");
  for (let degree = 0; degree < polynomial.length; degree++)
    for (let q = 0; q <= degree; q++)
      result = result.with(`${name}_${degree - q}_${q}`, polynomial[degree - q]?.[q] ?? 0);
  return result;
}

/** Replaces any solution that the header has. The matrix is written as PC with CDELT, as Siril does. */
export function withWcs(header: Header, { pixel, sky, cd, sip }: Wcs): Header {
  const suffix = sip ? "-SIP" : "";
  const steps = [
    Math.sign(cd[0] * cd[3] - cd[1] * cd[2]) * Math.hypot(cd[0], cd[1]),
    Math.hypot(cd[2], cd[3]),
  ] as const;
  let own = new Header([])
    .with("CTYPE1", `RA---TAN${suffix}`, "Gnomonic projection")
    .with("CTYPE2", `DEC--TAN${suffix}`, "Gnomonic projection")
    .with("CUNIT1", "deg")
    .with("CUNIT2", "deg")
    .with("EQUINOX", 2000)
    .with("CRPIX1", pixel[0] + 1, "Column of the reference pixel")
    .with("CRPIX2", pixel[1] + 1, "Row of the reference pixel")
    .with("CRVAL1", sky.ra, "[deg] Its right ascension")
    .with("CRVAL2", sky.dec, "[deg] Its declination")
    .with("LONPOLE", 180)
    .with("CDELT1", steps[0], "[deg] Size of a pixel")
    .with("CDELT2", steps[1], "[deg] Size of a pixel");
  for (const [index, cell] of cd.entries()) own = own.with(`PC${CELLS[index]}`, cell / steps[index < 2 ? 0 : 1]);
  for (const name of ["a", "b", "ap", "bp"] as const) {
    const polynomial = sip?.[name];
    if (polynomial) own = withPolynomial(own, name.toUpperCase(), polynomial);
  }
  const solved = header.cards.filter((card) => card.startsWith("PLTSOLVD"));
  const outdated = J2000_FRAMES.includes(referenceFrame(header)) ? ["EQUINOX"] : ["EQUINOX", "RADESYS", "RADECSYS"];
  return new Header([...withoutWcs(header).without(...outdated).cards, ...own.cards, ...solved]);
}

/** Reads the solution in a FITS header without pixels, such as a `.wcs` file. */
export function readWcsFile(path: string): { wcs: Wcs; header: Header } {
  const cards = readText(path).match(/[^\r\n]{1,80}/g) ?? [];
  const end = cards.findIndex((card) => card.trimEnd() === "END");
  const header = new Header(end < 0 ? cards : cards.slice(0, end));
  const wcs = readWcs(header);
  const unsupported = unsupportedPart(header);
  if (unsupported)
    throw new UserError(`The plate solution in ${path} has ${unsupported}, which is not supported`, {
      kind: "bad_file",
      path,
    });
  if (!wcs) throw new UserError(`${path} holds no plate solution`, { kind: "bad_file", path });
  return { wcs, header };
}

/** The place on the sky of a column and stored row, counted from 0 with pixel centres at whole numbers. */
export function pixelToSky({ pixel, sky, cd, sip }: Wcs, [x, y]: Point): Sky {
  const offset: Point = [x - pixel[0], y - pixel[1]];
  return deproject(sky, times(cd, sip ? undistort(sip, offset) : offset));
}

/** The column and stored row of a place. Undefined if it is so far from the image that the solution does not hold. */
export function skyToPixel({ pixel, sky, cd, sip }: Wcs, place: Sky): Point | undefined {
  const onPlane = project(sky, place);
  const ideal = onPlane && times(inverse(cd), onPlane);
  const offset = ideal && sip ? distort(sip, ideal) : ideal;
  return offset && [offset[0] + pixel[0], offset[1] + pixel[1]];
}

/** The size of a pixel, in arcseconds. */
export function pixelScale({ cd }: Wcs): number {
  return 3600 * Math.sqrt(Math.abs(cd[0] * cd[3] - cd[1] * cd[2]));
}

/** The solution of an image whose stored pixels `matrix` has moved. Only its affine part counts. */
export function transformWcs({ pixel, sky, cd, sip }: Wcs, matrix: Matrix): Wcs {
  const linear: Linear = [matrix[0], matrix[1], matrix[3], matrix[4]];
  const [x, y] = times(linear, pixel);
  const [a, b, c, d] = inverse(linear);
  return {
    pixel: [x + matrix[2], y + matrix[5]],
    sky,
    cd: [cd[0] * a + cd[1] * c, cd[0] * b + cd[1] * d, cd[2] * a + cd[3] * c, cd[2] * b + cd[3] * d],
    sip: sip && transformSip(sip, linear),
  };
}
