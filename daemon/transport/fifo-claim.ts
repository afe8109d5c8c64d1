import {
  closeSync,
  constants,
  lstatSync,
  openSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  type Stats,
} from "node:fs";
import { createServer } from "node:net";
import { native } from "../core/index.js";
import { attempt, errorCode, errorText, UserError } from "../errors.js";

/** Makes the FIFO if it is missing, and refuses anything but a FIFO of ours that no other Starpipe serves. */
export async function claimFifo(path: string): Promise<void> {
  const refuse = (reason: string): UserError => new UserError(`Cannot use ${path} as a pipe: ${reason}`);
  let stats: Stats;
  try {
    if (!lstatSync(path, { throwIfNoEntry: false })) native().makeFifo(path);
    stats = lstatSync(path);
  } catch (error) {
    throw refuse(errorText(error));
  }
  if (stats.isSymbolicLink()) throw refuse("it is a symbolic link");
  if (!stats.isFIFO()) throw refuse("it is not a FIFO");
  if (stats.uid !== process.getuid?.()) throw refuse("it belongs to another user");
  if (!(await lock(`${stats.dev}-${stats.ino}-${stats.birthtimeMs}`))) throw refuse("another daemon is serving it");
}

/** An abstract socket's name is a lock that dies with its process and leaves no file. Only Linux has them. */
function lock(name: string): Promise<boolean> {
  if (process.platform !== "linux") return Promise.resolve(true);
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.on("error", (error) => resolve(errorCode(error) !== "EADDRINUSE"));
    server.listen(`\0starpipe-${name}`, () => resolve(true));
  });
}

/** A descriptor that writes to the FIFO, if something is reading it. */
export function openForWriting(path: string): number | undefined {
  return attempt(() => openSync(path, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW));
}

export function openForReading(path: string): number {
  return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
}

/** Whether some process has the FIFO open for reading and writing at once, as a shell does with `exec 3<>pipe`. */
export function isHeldOpen(path: string): boolean {
  const list = (folder: string): string[] => attempt(() => readdirSync(folder)) ?? [];
  const real = realpathSync(path);
  const bothWays = constants.S_IRUSR | constants.S_IWUSR;
  const links = list("/proc").flatMap((pid) =>
    /^\d+$/.test(pid) ? list(`/proc/${pid}/fd`).map((fd) => `/proc/${pid}/fd/${fd}`) : [],
  );
  return links.some((link) =>
    attempt(() => readlinkSync(link) === real && (lstatSync(link).mode & bothWays) === bothWays),
  );
}

export function hasReader(path: string): boolean {
  const descriptor = openForWriting(path);
  if (descriptor !== undefined) closeSync(descriptor);
  return descriptor !== undefined;
}
