// Names for files that are not yet whole, and the removal of those that a killed run left.
import { createHash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { attempt, errorCode } from "../../base/errors.js";

/** The process, its run, a count and the machine. A folder may be shared by machines or containers. */
const TEMPORARY = /^\.starpipe-(\d+)-([0-9a-f]{8})-\d+(?:-([0-9a-f]{8}))?\.tmp/;
const RUN = randomBytes(4).toString("hex");
const MACHINE = createHash("sha256").update(hostname()).digest("hex").slice(0, 8);
/** No command keeps a file this long, whoever runs it. */
const ABANDONED_MS = 24 * 3600e3;
const MOST_REMEMBERED = 1000;

const swept = new Set<string>();
let count = 0;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

function isStale(folder: string, name: string): boolean {
  const [, pid, run, machine = MACHINE] = TEMPORARY.exec(name) ?? [];
  if (pid === undefined || run === RUN) return false;
  // In a container, every run has the same number.
  if (machine === MACHINE && (Number(pid) === process.pid || !isRunning(Number(pid)))) return true;
  return Date.now() - fs.lstatSync(join(folder, name)).ctimeMs > ABANDONED_MS;
}

/** Done once for each folder. */
export function removeStaleFiles(folder: string): void {
  if (swept.has(folder)) return;
  if (swept.size >= MOST_REMEMBERED) swept.clear();
  swept.add(folder);
  for (const name of attempt(() => fs.readdirSync(folder)) ?? [])
    attempt(() => isStale(folder, name) && fs.rmSync(join(folder, name), { recursive: true }));
}

export function temporaryPath(folder: string): string {
  removeStaleFiles(folder);
  return join(folder, `.starpipe-${process.pid}-${RUN}-${count++}-${MACHINE}.tmp`);
}

/** A scratch file or folder means nothing to the user, but the folder that it is in does. */
export function withoutTemporaryNames(message: string): string {
  return message.replace(new RegExp(`[/\\\\]\\.starpipe-\\d+-${RUN}-[^\\s:'"]*`, "g"), " (a temporary file in it)");
}

/** For an end that cannot wait for the commands to clean up after themselves. It never blocks the event loop. */
export async function removeOwnTemporaries(): Promise<void> {
  const sweep = async (folder: string): Promise<void> => {
    const own = (await fs.promises.readdir(folder)).filter((name) => TEMPORARY.exec(name)?.[2] === RUN);
    await Promise.allSettled(own.map((name) => fs.promises.rm(join(folder, name), { recursive: true })));
  };
  await Promise.allSettled([...swept].map(sweep));
}

/** Made for another program to work in. The caller removes it. */
export function temporaryFolder(parent: string): string {
  const path = temporaryPath(parent);
  fs.mkdirSync(path, 0o700);
  return path;
}
