// What a header says about places follows the pixels when they move.
import type { Mosaic } from "../base/core-types.js";
import { attempt, present } from "../base/errors.js";
import { isMosaic, mosaicOf, withoutPattern } from "./bayer.js";
import { withStep, type Frame } from "./frame.js";
import type { Header } from "./headers/header.js";
import { apply, invert, isShift, rowReversal, type Matrix } from "./matrix.js";
import { Settings } from "./settings/settings.js";
import { inverse, polynomialOf, times, transformSip, type Linear, type Polynomial } from "./sky/sip.js";
import { CELLS, HIGHEST_ORDER, readMatrix } from "./sky/wcs.js";

/** Writes only what differs, where a missing card counts as `absent`. */
function withNumber(header: Header, key: string, value: number, absent?: number): Header {
  return value === (header.number(key) ?? absent) ? header : header.with(key, value);
}

/** Whether the matrix takes the pixel grid onto itself at the same scale, as shifts, reflections and quarter turns do. */
function keepsGrid([a, b, , c, d]: Matrix): boolean {
  return [a, b, c, d].every(Number.isInteger) && a * a + b * b === 1 && c * c + d * d === 1;
}

function withPixelSizes(header: Header, [a, b, c, d]: Linear): Header {
  const x = header.number("XPIXSZ");
  const y = header.number("YPIXSZ");
  const size = (ofX: number, ofY: number): number =>
    Number(Math.hypot(ofX * (x ?? y ?? 0), ofY * (y ?? x ?? 0)).toPrecision(13));
  if (x) header = withNumber(header, "XPIXSZ", size(a, c));
  return y ? withNumber(header, "YPIXSZ", size(b, d)) : header;
}

/** Applies the inverse `back` of a move to the solution's axes. They keep their form, CD or CDELT with PC, but CROTA becomes PC. */
function withAxes(header: Header, back: Linear): Header {
  const [a, b, c, d] = back;

  const write = (name: string, [p, q, r, s]: Linear, [first, second]: [number, number]): void => {
    const cells = [
      (p * a + q * c) / first,
      (p * b + q * d) / first,
      (r * a + s * c) / second,
      (r * b + s * d) / second,
    ];
    header = cells.reduce((header, cell, index) => withNumber(header, name + CELLS[index], cell), header);
  };
  const cd = readMatrix(header, "CD");
  const pc = readMatrix(header, "PC");
  const x = header.number("CDELT1");
  const y = header.number("CDELT2");
  const stretch: [number, number] = [x ? Math.hypot(a, c) : 1, y ? Math.hypot(b, d) : 1];
  if (x) header = withNumber(header, "CDELT1", x * stretch[0]);
  if (y) header = withNumber(header, "CDELT2", y * stretch[1]);
  if (cd) write("CD", cd, [1, 1]);
  if (pc) write("PC", pc, stretch);

  const angle = ((header.number("CROTA2") ?? 0) * Math.PI) / 180;
  if (b === 0 && c === 0 && a > 0 && d > 0 && (a === d || angle === 0)) return header;
  const cosine = Math.cos(angle);
  const sine = Math.sin(angle);
  if (!cd && !pc && x && y) write("PC", [cosine, (-sine * y) / x, (sine * x) / y, cosine], stretch);
  return header.without("CROTA1", "CROTA2");
}

/** Applies a move to the pair of SIP polynomials with these names. */
function withDistortion(header: Header, linear: Linear, names: [string, string]): Header {
  const terms = header.cards.map((card) => /^([AB]P?)_(\d)_(\d)\b/.exec(card) ?? []);
  const degrees = terms.filter(([, name = ""]) => names.includes(name)).map(([, , p, q]) => Number(p) + Number(q));
  if (degrees.length === 0) return header;
  const order = Math.min(Math.max(...degrees), HIGHEST_ORDER);
  const read = (name: string): Polynomial => polynomialOf(order, (p, q) => header.number(`${name}_${p}_${q}`) ?? 0);
  const write = (name: string, polynomial: Polynomial): void => {
    if ((header.number(`${name}_ORDER`) ?? order) < order) header = header.with(`${name}_ORDER`, order);
    for (const [p, row] of polynomial.entries())
      for (const [q, term] of row.entries()) header = withNumber(header, `${name}_${p}_${q}`, term, 0);
  };
  const { a, b } = transformSip({ a: read(names[0]), b: read(names[1]) }, linear);
  write(names[0], a);
  write(names[1], b);
  return header.without("A_DMAX", "B_DMAX");
}

/**
 * The header of a frame whose stored pixels the affine `matrix` has moved: pixel sizes and plate solution follow. The
 * colour pattern goes unless the grid is kept, and then `withMovedPattern` puts it in phase.
 */
export function movedHeader(header: Header, matrix: Matrix): Header {
  const linear: Linear = [matrix[0], matrix[1], matrix[3], matrix[4]];
  // FITS counts pixels from 1.
  const column = header.number("CRPIX1");
  const row = header.number("CRPIX2");
  const [x, y] = times(linear, [(column ?? 0) - 1, (row ?? 0) - 1]);
  if (column !== undefined) header = withNumber(header, "CRPIX1", x + matrix[2] + 1);
  if (row !== undefined) header = withNumber(header, "CRPIX2", y + matrix[5] + 1);
  if (isShift(matrix)) return header;

  header = withAxes(withPixelSizes(header, inverse(linear)), inverse(linear));
  header = withDistortion(withDistortion(header, linear, ["A", "B"]), linear, ["AP", "BP"]);
  return keepsGrid(matrix) ? header : withoutPattern(header);
}

/** The header of `moved`, with the colour pattern that `matrix` has made of the one in `old`, if there still is one. */
export function withMovedPattern(old: Frame, moved: Frame, matrix: Matrix, settings: Settings): Header {
  const { header } = moved;
  if (!isMosaic(moved)) return header;
  if (!matrix.every(Number.isInteger)) return withoutPattern(header);
  const reading = settings.get("debayer.use_bayer_header") ? settings : new Settings();
  const before = attempt(() => mosaicOf(old, reading));
  if (!before) return isShift(matrix) ? header : withoutPattern(header);

  const wrapped = (place: number): number => ((place % before.length) + before.length) % before.length;
  const colourAt = (x: number, y: number): number => {
    const [column, row] = apply(invert(matrix), x, y);
    return present(before[wrapped(row)]?.[wrapped(column)]);
  };
  const letters = (mosaic: Mosaic): string => mosaic.flatMap((row) => row.map((colour) => "RGB"[colour])).join("");
  const stored = letters(before.map((row, y) => row.map((_, x) => colourAt(x, y))));
  // Reading a pattern only swaps its rows or columns, so reading the stored order gives what must be written.
  const pattern = letters(mosaicOf({ ...moved, header: header.with("BAYERPAT", stored) }, reading));
  return pattern === header.text("BAYERPAT") ? header : header.with("BAYERPAT", pattern, "Colours of the filters");
}

/** The frame upside down, with `order` as its ROWORDER if that is given. */
export function withRowsReversed(frame: Frame, order?: string): Frame {
  const moved = movedHeader(frame.header, rowReversal(frame.height));
  const header = order ? moved.with("ROWORDER", order, "Order of the stored rows") : moved;
  const { source, steps } = frame.recipe;
  if (steps.at(-1)?.kind === "flip") return { ...frame, header, recipe: { source, steps: steps.slice(0, -1) } };
  return withStep(frame, { kind: "flip" }, { header });
}
