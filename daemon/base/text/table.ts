// Tables as people and spreadsheets save them: with any usual separator, quotes, empty rows, comments and a title.
import { present, UserError } from "../errors.js";
import { yieldIfBusy } from "../event-loop.js";
import { decimalMarks, isNumeral, parseNumeral, type DecimalMark } from "./numerals.js";
import { readText } from "./read.js";

export const TABLE_EXTENSION = /\.(csv|tsv|tab|txt|dat)$/i;

export interface Row {
  /** From 1. */
  line: number;
  /** Trimmed, and without the empty ones at the end. */
  cells: string[];
}

/** A comma comes late, as the others allow it inside numbers. A space stands for any run of blanks. */
const SEPARATORS = ["\t", ";", "|", ",", " "];
/** The blanks that may stand around a quoted cell, where a blank is itself the separator. */
const PADDING: Record<string, string> = { " ": "", "\t": " *" };
/** How many rows are looked at to find the separator. */
const SAMPLE_ROWS = 40;

/** The rows of a table. Its errors name the file and the line. */
export class Table {
  constructor(
    readonly path: string,
    readonly rows: Row[],
    private readonly marks: Set<DecimalMark>,
  ) {}

  fail(row: Row, reason: string): never {
    throw new UserError(`${this.path}, line ${row.line}: ${reason}`, { kind: "bad_file", path: this.path });
  }

  number(row: Row, column: number): number {
    const cell = row.cells[column];
    if (!cell) this.fail(row, `column ${column + 1} is empty`);
    const value = parseNumeral(cell, this.marks);
    if (typeof value === "string") this.fail(row, `'${cell.slice(0, 40)}' in column ${column + 1} ${value}`);
    return value;
  }

  /** The rows below the first one that has all these headings, in any case, and where a heading's column is. */
  under(...headings: string[]): { rows: Row[]; column: (heading: string) => number } {
    const find = (row: Row, heading: string): number =>
      row.cells.findIndex((cell) => cell.toLowerCase() === heading.toLowerCase());
    const index = this.rows.findIndex((row) => headings.every((heading) => find(row, heading) >= 0));
    if (index < 0)
      throw new UserError(`${this.path} has no header with the columns ${headings.join(", ")}`, {
        kind: "bad_file",
        path: this.path,
      });
    return { rows: this.rows.slice(index + 1), column: (heading) => find(present(this.rows[index]), heading) };
  }
}

/** Rows by RFC 4180, comments too. A quote that does not enclose a whole cell is text. */
function* split(text: string, separator: string): Generator<Row & { isComment: boolean }> {
  const between = separator === " " ? " \\t" : separator;
  const blank = PADDING[separator] ?? "[ \\t]*";
  const cell = new RegExp(`(?:${blank}"([^"]*(?:""[^"]*)*)"${blank}|([^${between}\\n]*))([${between}]|\\n|$)`, "y");
  const remark = / *#+ */y;
  for (let line = 1; cell.lastIndex < text.length; line++) {
    remark.lastIndex = cell.lastIndex;
    const row = {
      line,
      cells: [] as string[],
      isComment: remark.test(text) && !text.startsWith("N/A", remark.lastIndex),
    };
    if (row.isComment) cell.lastIndex = remark.lastIndex;
    for (let ended = false; !ended;) {
      const [, quoted, bare, end] = present(cell.exec(text) ?? undefined);
      if (quoted?.includes("\n")) line += quoted.split("\n").length - 1;
      if (separator !== " " || bare !== "") row.cells.push(present(quoted?.replaceAll('""', '"') ?? bare).trim());
      ended = end === "\n" || end === "";
    }
    while (row.cells.at(-1) === "") row.cells.pop();
    if (row.cells.length > 0) yield row;
  }
}

/** The first separator that splits more than half of the rows. */
function separatorOf(text: string): string {
  const splits = (separator: string): boolean => {
    const widths: number[] = [];
    for (const { cells, isComment } of split(text, separator))
      if (!isComment && widths.push(cells.length) === SAMPLE_ROWS) break;
    return 2 * widths.filter((width) => width > 1).length > widths.length;
  };
  return SEPARATORS.find(splits) ?? ";";
}

/** How many rows at the top are titles: text in too few cells to be the header. */
function countTitles(rows: Row[]): number {
  const width = rows[Math.floor(rows.length / 2)]?.cells.length ?? 0;
  const isTitle = ({ cells }: Row): boolean => cells.length < Math.max(2, width - 1) && !cells.every(isNumeral);
  return width > 1 ? rows.findIndex((row) => !isTitle(row)) : 0;
}

/** Reads a table, without its titles and comments. */
export async function readTable(path: string, signal: AbortSignal): Promise<Table> {
  const whole = readText(path)
    .replace(/\r\n?/g, "\n")
    .replace(/^```\w*$/gm, "");
  if (whole.includes("\0"))
    throw new UserError(`${path} is not a table of text; save it as CSV`, { kind: "bad_file", path });
  // Excel names its separator in a first line.
  const [declaration = "", declared] = /^"?sep=([\t;|,])"?(?=\n)/i.exec(whole) ?? [];
  const text = whole.slice(declaration.length);
  const separator = declared ?? separatorOf(text);

  const rows: Row[] = [];
  const marks = new Set<DecimalMark>();
  let comment: Row | undefined;
  for (const row of split(text, separator)) {
    await yieldIfBusy(signal);
    if (!row.isComment) rows.push(row);
    else if (rows.length === 0) comment = row;
    if (!row.isComment) for (const mark of decimalMarks(row.cells)) marks.add(mark);
  }
  const table = rows.slice(countTitles(rows));
  const [first] = table;
  if (!first) throw new UserError(`${path} holds no table`, { kind: "bad_file", path });
  // NumPy and gnuplot put the header in a comment.
  if (comment?.cells.length === first.cells.length && first.cells.every(isNumeral)) table.unshift(comment);
  // Where commas or blanks separate cells, numbers have points unless they show otherwise.
  if (marks.size === 0 && ", ".includes(separator)) marks.add(".");
  return new Table(path, table, marks);
}
