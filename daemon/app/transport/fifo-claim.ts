import {
  closeSync,
  constants,
  lstatSync,
  lutimesSync,
  mkdirSync,
  openSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  type Stats,
} from "node:fs";
import { createServer, type Server } from "node:net";
import { dirname, resolve } from "node:path";
import { O_PATH } from "../../../protocol/pipes.js";
import { attempt, errorCode, errorText, UserError } from "../../base/errors.js";
import { native } from "../../runtime/core.js";
import type { KeptFile } from "./upkeep.js";

/** A FIFO that this daemon serves, and can make again when it has been deleted. */
export class ClaimedFifo implements KeptFile {
  readonly description: string;
  readonly path: string;
  private claimed: Stats | undefined;
  private lock: Server | undefined;
  /** Keeps the inode's number from going to another file while we know the FIFO by it. */
  private pin: number | undefined;

  constructor(readonly name: string) {
    this.path = resolve(name);
    this.description = `The pipe ${name}`;
  }

  isInPlace(): boolean {
    const stats = attempt(() => lstatSync(this.path));
    return stats !== undefined && stats.ino === this.claimed?.ino && stats.dev === this.claimed.dev;
  }

  /** Makes the FIFO if it is missing, and refuses anything but a FIFO of ours that no other Starpipe serves. */
  async claim(): Promise<void> {
    let stats: Stats;
    try {
      if (!lstatSync(this.path, { throwIfNoEntry: false })) native().makeFifo(this.path);
      stats = lstatSync(this.path);
    } catch (error) {
      throw this.refusal(errorText(error));
    }
    if (stats.isSymbolicLink()) throw this.refusal("it is a symbolic link");
    if (!stats.isFIFO()) throw this.refusal("it is not a FIFO");
    if (stats.uid !== process.getuid?.()) throw this.refusal("it belongs to another user");
    if (process.platform === "linux") await this.hold(stats);
    this.claimed = stats;
  }

  async restore(): Promise<void> {
    attempt(() => mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 }));
    await this.claim();
  }

  touch(): void {
    attempt(() => this.isInPlace() && lutimesSync(this.path, new Date(), new Date()));
  }

  refusal(reason: string): UserError {
    return new UserError(`Cannot use ${this.name} as a pipe: ${reason}`);
  }

  /** An abstract socket's name is a lock that dies with its process and leaves no file. Only Linux has them. */
  private async hold({ dev, ino, birthtimeMs }: Stats): Promise<void> {
    const server = createServer((socket) => socket.destroy()).unref();
    const isFree = await new Promise<boolean>((settle) => {
      server.on("error", (error) => settle(errorCode(error) !== "EADDRINUSE"));
      server.listen(`\0starpipe-${dev}-${ino}-${birthtimeMs}`, () => settle(true));
    });
    if (!isFree) throw this.refusal("another daemon is serving it");
    this.lock?.close();
    this.lock = server;
    if (this.pin !== undefined) closeSync(this.pin);
    this.pin = attempt(() => openSync(this.path, O_PATH | constants.O_NOFOLLOW));
  }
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
