// A script that works among its originals finds its own outputs there when it is run again.
import { basename, join } from "node:path";
import { readPrimary } from "../../model/headers/bytes.js";
import { conversionListPath, readConversionList } from "../../runtime/files/conversion-list.js";
import { isFile } from "../../runtime/files/names.js";
import { isMarkedFits, Provenance } from "../../runtime/files/provenance.js";

/** What an earlier conversion has left among its inputs. */
export interface EarlierRun {
  /** Whether a file of the folder is an output of the conversion, or of the steps after it, and so no input. */
  made: (file: string, isLink: boolean) => boolean;
  /** Converted frames whose originals have been deleted since. */
  onlyCopies: string[];
}

function isStack(path: string): boolean {
  return (readPrimary(path)?.header.number("STACKCNT") ?? 0) > 1 && isMarkedFits(path);
}

/** What a conversion to the sequence `base` has left in the folder of its inputs. */
export function earlierRunIn(folder: string, base: string): EarlierRun {
  const name = base.replace(/_?$/, "_");
  const listed = readConversionList(conversionListPath(folder, name));
  const inputs = new Set([...listed.values()].map((path) => basename(path)));
  const remaining = [...inputs].map((file) => join(folder, file)).filter(isFile);
  const provenance = new Provenance();
  const stacksAreInputs = remaining[0] !== undefined && isStack(remaining[0]);

  function made(file: string, isLink: boolean): boolean {
    if (isLink && file.replace(/\d{5,}\.\w+(\.fz)?$/, "") === name) return true;
    // Once all originals are gone, what was made of them is the only copy.
    if (remaining.length === 0 || inputs.has(file)) return false;
    const path = join(folder, file);
    const isNamedAfterIt = listed.has(file) || file.includes(name) || file.includes(`${base}.`);
    if (!isNamedAfterIt) return !stacksAreInputs && isStack(path);
    return !isLink && provenance.originOf(path) === "product";
  }

  const orphans = [...listed].filter(([, input]) => !isFile(join(folder, basename(input))));
  return { made, onlyCopies: orphans.map(([file]) => join(folder, file)).filter(isFile) };
}
