// The cards that a file gains when it is written.

import { SOFTWARE } from "../../base/version.js";
import { Header } from "./header.js";

/** Names Starpipe as the program that wrote the file. */
export function withProgram(header: Header): Header {
  return header.with("PROGRAM", SOFTWARE, "Software that wrote this file");
}

/** The numbers and texts that Siril writes under these keywords, however the capture program spelt them. */
// prettier-ignore
const USUAL_NUMBERS = [
  "EXPTIME", "CCD-TEMP", "OFFSET", "CVF", "XPIXSZ", "YPIXSZ", "XBINNING", "YBINNING", "FOCALLEN", "FOCPOS", "FOCTEMP",
  "SITELAT", "SITELONG", "CENTALT", "CENTAZ", "RA", "DEC", "STACKCNT",
];
const USUAL_TEXTS = ["IMAGETYP", "FILTER"];
/** Spellings that are good enough to go by, but may mean something else, so they are not passed on as facts. */
const DOUBTFUL = ["FRAME", "EXP"];

/** Programs that read Siril's files look for its keywords. The capture program's own cards stay too. */
function withUsualKeywords(header: Header): Header {
  const stated = header.without(...DOUBTFUL);
  let result = header;
  for (const key of [...USUAL_NUMBERS, ...USUAL_TEXTS]) {
    if (header.indexOf(key) >= 0) continue;
    const value = USUAL_TEXTS.includes(key) ? stated.text(key) : stated.number(key);
    if (value !== undefined) result = result.with(key, value);
  }
  return result;
}

/** The header as it is written: with Siril's usual keywords, the program and the date. */
export function stamped(header: Header): Header {
  return withProgram(withUsualKeywords(header)).with(
    "DATE",
    new Date().toISOString().slice(0, 19),
    "When it was written, UTC",
  );
}

/** Whether Starpipe wrote the file. */
export function isOurs(header: Header): boolean {
  return header.text("PROGRAM")?.startsWith("Starpipe") ?? false;
}
