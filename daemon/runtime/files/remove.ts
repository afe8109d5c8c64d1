import * as fs from "node:fs";
import { attempt, errorCode } from "../../base/errors.js";

const LARGE_BYTES = 1 << 20;
/** Descriptors that are left for the next command, when there are not enough for every file. */
const SPARE_DESCRIPTORS = 64;

/**
 * Deletes files, if they exist, without waiting for the disk. The name of an open file goes at once; its space is
 * freed, which can take seconds, when it is closed in the background.
 */
export function removeQuickly(paths: string[]): void {
  const held: number[] = [];
  let holding = true;
  for (const path of paths) {
    try {
      if (holding && fs.lstatSync(path).size > LARGE_BYTES) held.push(fs.openSync(path, "r"));
    } catch (error) {
      holding = errorCode(error) !== "EMFILE";
      if (!holding) held.splice(-SPARE_DESCRIPTORS).forEach((descriptor) => fs.closeSync(descriptor));
    }
    attempt(() => fs.unlinkSync(path));
  }
  // One at a time, so that other file I/O still finds one of Node's few threads.
  const closeNext = (): void => {
    const descriptor = held.pop();
    if (descriptor !== undefined) fs.close(descriptor, closeNext);
  };
  closeNext();
}
