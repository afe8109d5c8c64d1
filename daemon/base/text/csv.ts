// Tables that Starpipe writes.
import { NUMBER } from "../numbers.js";

/** One cell, which a spreadsheet neither splits nor takes for a formula. */
export function csvCell(value: string | number): string {
  const text = String(value);
  const inert = /^\s*[=+\-@]/.test(text) && !NUMBER.test(text.replace(/d/i, "e")) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** One row, without its line ending. */
export function csvLine(cells: (string | number)[]): string {
  return cells.map(csvCell).join(",");
}
