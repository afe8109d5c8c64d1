import { createReadStream, createWriteStream } from "node:fs";
import { copyFile, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { errorCode } from "../../base/errors.js";

/** What a file system without permissions answers when they are set. */
const NO_PERMISSIONS = ["EPERM", "ENOTSUP", "ENOSYS", "EACCES"];

/** Copies a file to a new name. `copyFile` also sets the permissions, which FAT and some network drives refuse. */
export async function copyContent(from: string, to: string): Promise<void> {
  try {
    await copyFile(from, to);
  } catch (error) {
    if (!NO_PERMISSIONS.includes(errorCode(error) ?? "")) throw error;
    await rm(to, { force: true });
    await pipeline(createReadStream(from, { highWaterMark: 1 << 20 }), createWriteStream(to, { flags: "wx" }));
  }
}
