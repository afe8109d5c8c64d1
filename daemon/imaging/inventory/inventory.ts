// Takes stock of a folder as a capture program or a camera left it.
import { inBatches } from "../../base/batches.js";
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
  const { captures, passedOver: processed } = await withoutProcessed(distinct.captures, task.signal);
  settleGuessedNights(captures.filter(({ type }) => type === "light"));
  const unusable = entries.flatMap((entry) => (isCapture(entry) ? [] : [entry]));
  return { captures, passedOver: [...listing.passedOver, ...unusable, ...distinct.passedOver, ...processed] };
}
