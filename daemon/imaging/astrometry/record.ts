// A solution in headers and files.
import { createReadStream, createWriteStream, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { present } from "../../base/errors.js";
import { expandForWriting } from "../../io/path-tokens.js";
import type { Frame } from "../../model/frame.js";
import { emptyPrimary, headerBytes, logical, readPrimary } from "../../model/headers/bytes.js";
import { conformingCards } from "../../model/headers/conform.js";
import { Header } from "../../model/headers/header.js";
import { pixelScale, withoutWcs, withWcs, type Wcs } from "../../model/sky/wcs.js";
import { requireDiskSpace } from "../../runtime/files/disk-space.js";
import type { Task } from "../../runtime/task.js";
import { withCentre } from "./centre.js";
import { PLATE_FACTOR } from "./guesses.js";
import type { Solution } from "./solve.js";

/** The focal length in millimetres that a solution implies, if the size of a pixel is known. */
export function focalLength({ wcs, guess }: Pick<Solution, "wcs" | "guess">): number | undefined {
  return guess.pixelSize && (PLATE_FACTOR * guess.pixelSize) / pixelScale(wcs);
}

/** The header with this solution in place of any other, and with the centre and optics that it implies. */
export function withSolution(header: Header, frame: Frame, solution: Pick<Solution, "wcs" | "guess">): Header {
  const { wcs, guess } = solution;
  let result = withCentre(withoutWcs(header), wcs, frame);
  if (guess.pixelSize) result = result.with("FOCALLEN", present(focalLength(solution)), "[mm] Focal length");
  if (guess.pixelSize && guess.pixelSize !== header.number("XPIXSZ"))
    result = result
      .with("XPIXSZ", guess.pixelSize, "[um] Pixel size")
      .with("YPIXSZ", guess.pixelSize, "[um] Pixel size");
  return new Header([...withWcs(result, wcs).cards, logical("PLTSOLVD", "Plate solved")]);
}

/** Stages a header without pixels, which `register -disto=` takes. */
export function stageWcsFile(name: string, frame: Frame, wcs: Wcs, task: Task): void {
  const file = expandForWriting(name, frame.header, task);
  let header = emptyPrimary()
    .with("WCSAXES", 2)
    .with("IMAGEW", frame.width, "Width of the image")
    .with("IMAGEH", frame.height, "Height of the image");
  const date = frame.header.text("DATE-OBS");
  if (date) header = header.with("DATE-OBS", date);
  const cards = [...header.cards, ...withSolution(new Header([]), frame, { wcs, guess: {} }).cards];
  writeFileSync(task.outputs.stage(task.resolve(file)), headerBytes(new Header(cards)), { flag: "wx" });
  task.log(`Saving WCS file ${file}`);
}

/** Whether the file is FITS, plain or compressed by tiles, so that its headers can change without its data. */
export function takesSolution(path: string): boolean {
  return readPrimary(path) !== undefined;
}

/** Stages a copy of a file whose first image is compressed, or lies in an extension. */
async function stageSolvedExtension(path: string, frame: Frame, solution: Solution, task: Task): Promise<void> {
  const images = await task.run("describe", { paths: [path], every: true });
  const headers = images.map(({ cards }, index) =>
    conformingCards(index === 0 ? withSolution(new Header(cards), frame, solution) : new Header(cards)),
  );
  await task.run("rewriteHeaders", { files: [{ from: path, to: task.outputs.stage(path), headers }] });
}

/** Stages a copy of a FITS file with a solution. It may be the only one of its frame, so its data keep every byte. */
export async function stageSolvedCopy(path: string, frame: Frame, solution: Solution, task: Task): Promise<void> {
  const { header, dataStart } = present(readPrimary(path));
  requireDiskSpace(dirname(path), statSync(path).size);
  if (header.number("NAXIS1") !== frame.width || header.number("NAXIS2") !== frame.height)
    return stageSolvedExtension(path, frame, solution, task);
  const copy = task.outputs.stage(path);
  writeFileSync(copy, headerBytes(withSolution(header.without("CHECKSUM"), frame, solution)), { flag: "wx" });
  const data = createReadStream(path, { start: dataStart, highWaterMark: 1 << 20 });
  await pipeline(data, createWriteStream(copy, { flags: "a" }), { signal: task.signal });
}
