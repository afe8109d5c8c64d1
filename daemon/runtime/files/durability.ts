// What a new file needs before it may take an old one's place.
import * as fs from "node:fs";
import { open } from "node:fs/promises";
import { attempt, errorCode } from "../../base/errors.js";

/** Node has four threads for files, and a file system joins the flushes that wait together. */
const SYNCS_AT_ONCE = 4;

async function syncFile(path: string): Promise<void> {
  // Windows flushes only what is open for writing; elsewhere a file may be read-only.
  const file = await open(path, process.platform === "win32" ? "r+" : "r");
  try {
    await file.datasync();
  } catch (error) {
    // Some network and FUSE file systems cannot flush.
    if (!["EINVAL", "ENOTSUP", "ENOSYS"].includes(errorCode(error) ?? "")) throw error;
  } finally {
    await file.close();
  }
}

/** Waits until the content of these files is on the disk. Links have none. */
export async function syncFiles(paths: string[]): Promise<void> {
  const waiting = paths.filter((path) => fs.lstatSync(path).isFile()).values();
  const work = async (): Promise<void> => {
    for (const path of waiting) await syncFile(path);
  };
  await Promise.all(Array.from({ length: SYNCS_AT_ONCE }, work));
}

/** Waits until the names in a folder are on the disk, where the system allows that. */
export async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, "r").catch(() => undefined);
  await handle?.sync().catch(() => undefined);
  await handle?.close();
}

/** Gives a new file the permissions and the owner of the one that it replaces, as far as the system allows. */
export function inheritAccess(path: string, old: fs.Stats): void {
  const own = fs.lstatSync(path);
  // A hard link shares its permissions with another name.
  if (!old.isFile() || !own.isFile() || own.nlink > 1) return;
  if (own.uid !== old.uid || own.gid !== old.gid) attempt(() => fs.chownSync(path, old.uid, old.gid));
  // A launcher is made executable on purpose.
  const executable = own.mode & 0o111;
  if (own.mode !== old.mode) attempt(() => fs.chmodSync(path, (old.mode & 0o777) | executable));
}
