// A series of spectra, from a table, an image or a sequence.
import { basename } from "node:path";
import type { Spectra } from "../../base/core-types.js";
import { attempt, present, UserError } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { isNumeral } from "../../base/text/numerals.js";
import { readTable, TABLE_EXTENSION, type Row, type Table } from "../../base/text/table.js";
import { findImage, openImage } from "../../io/images/open.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import { fullScale, requireSameSize, type Frame } from "../../model/frame.js";
import { middleOf } from "../../model/headers/exposure.js";
import { parseDate } from "../../model/headers/header.js";
import type { Context } from "../../runtime/context.js";
import { isFile } from "../../runtime/files/names.js";

/** `count` spectra of `width` values each. */
export interface Series {
  name: string;
  spectra: Spectra;
  count: number;
  width: number;
  /** The places of the variables, such as wavelengths, where the input gives them. */
  places?: number[];
  unit?: string;
  /** The times of the spectra, where the input gives them. */
  times?: number[];
}

/** Whether the values rise all the way, or fall. */
export function isMonotonic(values: number[]): boolean {
  const sign = Math.sign(present(values.at(-1)) - present(values[0])) || 1;
  return values.slice(1).every((value, index) => Math.sign(value - present(values[index])) === sign);
}

function numbers(table: Table, row: Row, from: number, to = row.cells.length): number[] {
  return Array.from({ length: to - from }, (_, index) => table.number(row, from + index));
}

/** The first column as numbers, or as dates in seconds. */
function timesOf(table: Table, rows: Row[]): number[] | undefined {
  const labels = rows.map(({ cells }) => cells[0] ?? "");
  // A label among numbers is a mistake, such as a row of totals.
  if (labels.some(isNumeral)) return rows.map((row) => table.number(row, 0));
  const dates = labels.map((label) => parseDate(label.replace(" ", "T"))?.getTime());
  return dates.every((date) => date !== undefined) ? dates.map((date) => date / 1000) : undefined;
}

async function fromTable(table: Table, context: Context): Promise<Series> {
  const first = present(table.rows[0]);
  const corner = first.cells[0] ?? "";
  // R writes a header without a cell above the rows' labels.
  const lacksCorner =
    table.rows.slice(1).every(({ cells }) => cells.length === first.cells.length + 1) && table.rows.length > 1;
  const hasHeader = lacksCorner || !isNumeral(corner);
  const [body, from] = hasHeader ? [table.rows.slice(1), 1] : [table.rows, 0];
  const length = first.cells.length + Number(lacksCorner);
  const rows = await mapYielding(body, context.signal, (row) => {
    if (row.cells.length > length) table.fail(row, `${row.cells.length} cells, where line ${first.line} has ${length}`);
    return numbers(table, row, from, length);
  });
  const name = basename(table.path);
  const series: Series = { name, spectra: { kind: "table", rows }, count: rows.length, width: length - from };
  if (hasHeader) {
    const start = lacksCorner ? 0 : 1;
    const places = attempt(() => numbers(table, first, start));
    if (!places && first.cells.slice(start).some(isNumeral))
      context.log(`Warning: the header of ${name} is not all numbers, so its columns are counted instead`);
    context.log(`${name} has a header, and its first column labels the spectra`);
    return { ...series, places, times: timesOf(table, body) };
  }
  const edges = [present(rows[0]).slice(1), rows.slice(1).map((row) => present(row[0]))];
  if (edges.every((edge) => edge.length > 2 && isMonotonic(edge)))
    context.log(
      `Warning: all of ${name} is taken for data. If its first row is a header, put a name in the first cell`,
    );
  return series;
}

/** The value that the core's 1 stands for in the frame's file. */
function fileUnit(frame: Frame): number {
  const { source, steps } = frame.recipe;
  if (frame.bits !== 32) return fullScale(frame);
  return source.kind === "file" && steps.length === 0 ? source.fullScale : 1;
}

function fromFrames(name: string, frames: Frame[]): Series {
  const model = present(frames[0]);
  const { width, height, channels, header } = model;
  requireSameSize(frames, model);
  if (channels > 1) throw new UserError(`${model.name} is a colour image, and spectra must be mono`);
  const spectra: Spectra = { kind: "frames", frames: frames.map((frame) => [frame.recipe, fileUnit(frame)]) };
  const series = { name, spectra, count: frames.length * height, width };

  const start = header.number("CRVAL1");
  const step = header.number("CDELT1") ?? header.number("CD1_1");
  if (start === undefined || !step) return series;
  const origin = header.number("CRPIX1") ?? 1;
  const places = Array.from({ length: width }, (_, column) => start + (column + 1 - origin) * step);
  return { ...series, places, unit: header.text("CUNIT1") };
}

async function fromSequence(argument: string, context: Context): Promise<Series> {
  const sequence = await findSequence(argument, context);
  const opened = await openIncluded(sequence, context);
  const frames = opened.map(({ frame }) => frame);
  const tall = frames.find((frame) => frame.height > 1);
  if (tall) throw new UserError(`${tall.name} has ${tall.height} rows, and a sequence of spectra needs one a frame`);
  const dates = frames.map(({ header }) => middleOf(header) ?? NaN);
  const isDated = dates.every(Number.isFinite) && new Set(dates).size === dates.length;
  const times = isDated ? dates : opened.map(({ member }) => sequence.members.indexOf(member) + 1);
  return { ...fromFrames(sequence.name, frames), times };
}

/** Opens a table, an image or a sequence, whichever the argument names. */
export async function openSeries(argument: string, context: Context): Promise<Series> {
  const path = context.resolve(argument);
  if (TABLE_EXTENSION.test(path)) return fromTable(await readTable(path, context.signal), context);
  if (!argument.endsWith(".seq") && attempt(() => findImage(argument, context)))
    return fromFrames(basename(argument), [await openImage(argument, context)]);
  return isFile(`${path}.csv`) ? openSeries(`${argument}.csv`, context) : fromSequence(argument, context);
}

/** `length` numbers from the last row of a table, or from its last column. Labels may come before them. */
export async function readVector(file: string, length: number, context: Context): Promise<number[]> {
  const table = await readTable(context.resolve(file), context.signal);
  const last = present(table.rows.at(-1));
  const fits = (found: number): boolean => found === length || found === length + 1;
  const isLabel = (cell: string | undefined): boolean => !isNumeral(cell ?? "");
  if (table.rows.length <= 2 && fits(last.cells.length)) {
    const from = last.cells.length - length;
    if (from === 0 || table.rows.length === 2 || isLabel(last.cells[0])) return numbers(table, last, from);
  }
  const column = last.cells.length - 1;
  const rows = isLabel(table.rows[0]?.cells[column]) ? table.rows.slice(1) : table.rows;
  if (column < 2 && rows.length === length) return rows.map((row) => table.number(row, column));
  const size = `${table.rows.length} row(s) of ${last.cells.length}`;
  throw new UserError(`${file} must hold one row or one column of ${length} numbers, and has ${size}`);
}

/** One spectrum of `width` values, from a table or an image. */
export async function openSpectrum(file: string, width: number, context: Context): Promise<Spectra> {
  if (TABLE_EXTENSION.test(file)) return { kind: "table", rows: [await readVector(file, width, context)] };
  const series = fromFrames(file, [await openImage(file, context)]);
  if (series.count === 1 && series.width === width) return series.spectra;
  throw new UserError(`${file} must have ${width}x1 pixels, and has ${series.width}x${series.count}`);
}
