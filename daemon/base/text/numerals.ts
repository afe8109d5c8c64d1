// Numbers as tables spell them: with a decimal point or comma, and perhaps with thousands set apart.

import { NUMBER } from "../numbers.js";

export type DecimalMark = "." | ",";

const SPELLINGS: Record<DecimalMark, RegExp> = {
  ".": /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[,'’\s]\d{3})+)(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?$/i,
  ",": /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[.'’\s]\d{3})+)(?:,\d*)?|,\d+)(?:[ed][+-]?\d+)?$/i,
};
const MARKS: DecimalMark[] = [".", ","];

/** The product of two such numbers is still finite. */
const MAX_MAGNITUDE = 1e150;

/** Documents and web pages have typographic minus signs. */
export function withPlainMinus(cell: string): string {
  return cell.replace(/[−–]/g, "-");
}

function marksThatFit(cell: string): DecimalMark[] {
  return MARKS.filter((mark) => SPELLINGS[mark].test(withPlainMinus(cell)));
}

/** Whether a cell is a number, with either decimal mark. */
export function isNumeral(cell: string): boolean {
  return marksThatFit(cell).length > 0;
}

/** The marks that some cell can only be read with. */
export function decimalMarks(cells: string[]): DecimalMark[] {
  const proves = (mark: DecimalMark, cell: string): boolean =>
    cell.includes(mark) && marksThatFit(cell).join("") === mark;
  return MARKS.filter((mark) => cells.some((cell) => proves(mark, cell)));
}

/** A number, or what is wrong with the cell. `known` are the table's marks, which decide what 1,234 is. */
export function parseNumeral(cell: string, known: Set<DecimalMark>): number | string {
  const finite = (value: number): number | string => (Math.abs(value) < MAX_MAGNITUDE ? value : "is too large");
  if (!known.has(",") && NUMBER.test(cell)) return finite(Number(cell));
  const fitting = marksThatFit(cell);
  const isAmbiguous = fitting.length > 1 && /[.,]/.test(cell);
  if (isAmbiguous && known.size !== 1)
    return "may have a decimal mark or a thousands separator; save the table with decimal points and no separators";
  const mark = fitting.find((mark) => !isAmbiguous || known.has(mark));
  if (!mark) return "is not a number";
  const digits = withPlainMinus(cell).replace(mark === "." ? /[,'’\s]/g : /[.'’\s]/g, "");
  return finite(Number(digits.replace(",", ".").replace(/d/i, "e")));
}
