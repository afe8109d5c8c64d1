// Takes stock of a folder as a capture program or a camera left it.
import { dirname } from "node:path";
import { inBatches } from "../../base/batches.js";
import { mapYielding } from "../../base/event-loop.js";
import type { Task } from "../../runtime/task.js";
import { isCapture, type Capture, type PassedOver } from "./capture.js";
import { withoutCopies, withoutProcessed } from "./duplicates.js";
import { examineFiles } from "./examine.js";
import { settleGuessedNights } from "./nights.js";
import { listImages, type Exclusion } from "./walk.js";

/** So many files are opened in one job. Their headers cross to the daemon in one piece, which holds up `ping`. */
const FILES_PER_JOB = 64;

/** Every image file of a folder is in one of these lists. */
export interface Inventory {
  captures: Capture[];
  passedOver: PassedOver[];
}

/** Bright cloud looks like a flat. But a flat among lights does not have their exposure. */
async function withCloudedLights(captures: Capture[], signal: AbortSignal): Promise<Capture[]> {
  const isGuessedFlat = ({ type, isGuessed }: Capture): boolean => type === "flat" && isGuessed === true;
  if (!captures.some(isGuessedFlat)) return captures;
  const series = await mapYielding(captures, signal, ({ path, frame }) => {
    const seconds = frame.header.number("EXPTIME");
    return seconds === undefined ? undefined : `${seconds} ${dirname(path)}`;
  });
  const seriesOfLights = new Set(series.filter((key, index) => key && captures[index]?.type === "light"));
  return captures.map((capture, index) =>
    isGuessedFlat(capture) && seriesOfLights.has(series[index])
      ? { ...capture, type: "light", isGuessed: false, reason: "it has the exposure of the lights beside it" }
      : capture,
  );
}

/** Examines all images below `root`, which may also be one file. It writes nothing. */
export async function takeInventory(
  root: string,
  task: Task,
  exclusion: Exclusion = () => undefined,
): Promise<Inventory> {
  const listing = await listImages(root, exclusion, task.signal);
  const entries: (Capture | PassedOver)[] = [];
  for (const paths of inBatches(listing.files, FILES_PER_JOB)) {
    entries.push(...(await examineFiles(paths, root, task)));
    task.progress((100 * entries.length) / listing.files.length);
  }
  const distinct = await withoutCopies(entries.filter(isCapture), task.signal);
  const { captures: originals, passedOver: processed } = await withoutProcessed(distinct.captures, task.signal);
  const captures = await withCloudedLights(originals, task.signal);
  settleGuessedNights(captures.filter(({ type }) => type === "light"));
  const unusable = entries.flatMap((entry) => (isCapture(entry) ? [] : [entry]));
  return { captures, passedOver: [...listing.passedOver, ...unusable, ...distinct.passedOver, ...processed] };
}
