// A live stack's FITS file. The request names a subject, and the path is the session's own.
import { constants } from "node:fs";
import { open } from "node:fs/promises";
import type { Readable } from "node:stream";
import { causeText } from "../../base/errors.js";
import { FITS_EXTENSION } from "../../io/images/open.js";
import { Refusal } from "./refusal.js";
import type { Subject } from "./subjects.js";

/** A file that is sent as it is read, since a stack may have hundreds of megabytes. */
export interface Download {
  name: string;
  bytes: number;
  stream: Readable;
}

/** The session replaces a file by renaming another, so the one that is open here stays whole. */
export async function fitsOf(subject: Subject | undefined): Promise<Download> {
  if (!subject?.path) throw new Refusal(404, "Only a live stack or its colour composition has a FITS file");
  const { path, shown } = subject;
  // The session writes only plain files. A link or a pipe in the place of one is someone else's.
  const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
  const file = await open(path, flags).catch((error: unknown) => {
    throw new Refusal(404, `Cannot read ${path}: ${causeText(error)}`);
  });
  try {
    const status = await file.stat();
    if (!status.isFile()) throw new Refusal(404, `${path} is not a plain file`);
    const name = shown.saveAs + (FITS_EXTENSION.exec(path)?.[0] ?? "");
    return { name, bytes: status.size, stream: file.createReadStream() };
  } catch (error) {
    await file.close();
    throw error;
  }
}
