// The one rule for telling the files that processing makes from the user's own. docs/faults.md describes it.
import * as fs from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { attempt } from "../../base/errors.js";
import { conversionListPath, readConversionList } from "./conversion-list.js";
import { readCopies, type Copies } from "./copies.js";
import { isFile } from "./names.js";
import { endAlike, quickDigest, readPart } from "./sample.js";

/**
 * - `product`: Starpipe or Siril wrote it, or it holds nothing of its own. It may be replaced.
 * - `doubtful`: it looks like a product that bears no mark. It gives up its name, but is kept.
 * - `foreign`: anything else. Only a command that names it may replace it.
 */
export type Origin = "absent" | "product" | "doubtful" | "foreign";

/** Most files show what they are within this many bytes. */
const START_BYTES = 4 * 2880;
/** Room for 3,600 cards. */
const LONG_HEADER_BYTES = 100 * 2880;

/** The second is all that rejection maps say of themselves. */
const FITS_MARK = /^(PROGRAM = '(Starpipe|Siril)|HISTORY Share of samples rejected)/i;
const FILM_START = "LUCAM-RECORDER";
const PNG_MARK = "tEXtSoftware\0Starpipe";

/** How the text files that commands name by themselves begin, by extension. */
const TEXT_STARTS: Record<string, RegExp> = {
  ".seq": /^S\s+('.*'|\S+)\s+-?\d+\s+\d+/m,
  ".txt": /^'.*' -> '.*'/,
  ".recipe": /^\{\s*"format":\s*"starpipe-/,
  ".splines": /^\{\s*"format":\s*"starpipe-/,
  ".json": /^\{\s*"headers"\s*:/,
  ".lst": /^# \d+ stars found/,
  ".dat": /^(#x |#JD_UT|0 \d+\r?\n1 \d+\r?\n)/,
  ".csv": /^# (Comparison stars|Sorted comparison stars)/i,
};

/** The FITS files without pixels that plate solving keeps. */
const SOLVER_FILES: Record<string, RegExp> = { ".wcs": /IMAGEW {2}=/, ".xyls": /XTENSION= 'BINTABLE'/ };

function hasFitsMark(bytes: Buffer): boolean {
  const text = bytes.toString("latin1");
  let empty = false;
  for (let start = 0; start < text.length; start += 80) {
    const card = text.slice(start, start + 80);
    if (FITS_MARK.test(card)) return true;
    if (card.startsWith("NAXIS   =")) empty = Number.parseInt(card.slice(9)) === 0;
    // The cards of a compressed image follow an empty primary header.
    if (card.startsWith("END     ") && !empty) return false;
  }
  return false;
}

/** Whether it is a FITS file that does not say that Starpipe or Siril wrote it. */
export function isUnmarkedFits(path: string): boolean {
  return readPart(path, 0, 6).toString("latin1") === "SIMPLE" && !isMarkedFits(path);
}

/** Whether the header of a FITS file says that Starpipe or Siril wrote it. */
export function isMarkedFits(path: string): boolean {
  return hasFitsMark(readPart(path, 0, START_BYTES)) || hasFitsMark(readPart(path, 0, LONG_HEADER_BYTES));
}

/** Answers for the files as they are before one command's outputs take their names. */
export class Provenance {
  private readonly lists = new Map<string, Map<string, string>>();
  private readonly records = new Map<string, Copies>();
  private readonly vouched = new Set<string>();

  /** For a FITS file that the caller knows to be a mere copy. */
  vouchFor(path: string): void {
    this.vouched.add(path);
  }

  originOf(path: string): Origin {
    const stats = attempt(() => fs.lstatSync(path, { throwIfNoEntry: false }));
    if (!stats) return "absent";
    // A link's target stays.
    if (stats.isSymbolicLink()) return "product";
    if (!stats.isFile()) return "foreign";
    if (stats.size === 0) return "product";
    const start = attempt(() => readPart(path, 0, START_BYTES).toString("latin1"));
    if (start === undefined) return "foreign";
    // What a power cut leaves of a new file.
    if (/^\0+$/.test(start)) return "doubtful";

    const extension = extname(path).toLowerCase();
    if (start.startsWith("SIMPLE") && SOLVER_FILES[extension]?.test(start)) return "product";
    if (start.startsWith("SIMPLE")) return isMarkedFits(path) || this.isCopy(path) ? "product" : "foreign";
    if (start.startsWith(FILM_START)) return this.originOfFilm(path);
    if (start.startsWith("\x89PNG")) return start.includes(PNG_MARK) ? "product" : "doubtful";
    return TEXT_STARTS[extension]?.test(start) ? "product" : "foreign";
  }

  /** The file that a link, a copy or a converted frame was made of, if that is known. It may be gone. */
  originalOf(path: string): string | undefined {
    const target = attempt(() => fs.readlinkSync(path));
    if (target !== undefined) return resolve(dirname(path), target);
    return this.listedInput(path) ?? this.copiesIn(dirname(path)).get(basename(path))?.original;
  }

  copiesIn(folder: string): Copies {
    const copies = this.records.get(folder) ?? readCopies(folder);
    this.records.set(folder, copies);
    return copies;
  }

  private listOf(path: string): string {
    const stem = basename(path).replace(/\.\w+(\.fz)?$/, "");
    return conversionListPath(dirname(path), /\.ser$/i.test(path) ? stem : stem.replace(/(?<=_)\d+$/, ""));
  }

  private listedInput(path: string): string | undefined {
    const list = this.listOf(path);
    const inputs = this.lists.get(list) ?? readConversionList(list);
    this.lists.set(list, inputs);
    return inputs.get(basename(path));
  }

  /** A list is written after its files, so a later one has been put there by someone else. */
  private isAsListed(path: string): boolean {
    if (this.listedInput(path) === undefined) return false;
    return fs.statSync(path).ctimeMs <= fs.statSync(this.listOf(path)).ctimeMs;
  }

  private isCopy(path: string): boolean {
    if (this.vouched.has(path) || this.isRecorded(path)) return true;
    // Siril and earlier releases keep no record, but they list their conversions.
    const input = this.listedInput(path);
    if (input === undefined) return false;
    if (!isFile(input)) return this.isAsListed(path);
    return fs.realpathSync.native(input) !== fs.realpathSync.native(path) && endAlike(input, path);
  }

  private isRecorded(path: string): boolean {
    return this.copiesIn(dirname(path)).get(basename(path))?.digests.includes(quickDigest(path)) ?? false;
  }

  private originOfFilm(path: string): Origin {
    if (this.isRecorded(path)) return "product";
    // The films of Siril and of earlier releases are in no record, but are written with a list or a .seq file.
    if (this.isAsListed(path)) return "product";
    const hasSeqFile = isFile(join(dirname(path), `${basename(path, extname(path))}.seq`));
    return hasSeqFile || this.listedInput(path) !== undefined ? "doubtful" : "foreign";
  }
}
