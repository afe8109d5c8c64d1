// The local socket: its file, which only the daemon's user may use, and its upkeep.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { dirname, join, resolve } from "node:path";
import { connectSocket } from "../../../protocol/link.js";
import { fitsSocketAddress } from "../../../protocol/pipes.js";
import { diagnose } from "../../base/diagnostics.js";
import { attempt, causeText, errorCode, UserError } from "../../base/errors.js";
import { keepInPlace, type KeptFile } from "./upkeep.js";

/** Clients that never close must not use up the descriptors that frames need. */
const MAX_CONNECTIONS = 256;
const IS_NAMED_PIPE = process.platform === "win32";

export class ServedSocket implements KeptFile {
  readonly description: string;
  private readonly path: string;
  private server: Server | undefined;
  private claimed: fs.Stats | undefined;
  private stopUpkeep: (() => void) | undefined;

  constructor(
    private readonly name: string,
    private readonly onClient: (socket: Socket) => void,
  ) {
    this.path = IS_NAMED_PIPE ? name : resolve(name);
    this.description = `The socket ${name}`;
  }

  /**
   * Makes the socket, in the place of one that a dead daemon left. With `takeOver` it replaces a live daemon's too:
   * the socket beside a command pipe belongs to whichever daemon has that pipe.
   */
  async claim({ takeOver }: { takeOver: boolean }): Promise<void> {
    const server = createServer({ allowHalfOpen: true }, this.onClient);
    server.maxConnections = MAX_CONNECTIONS;
    try {
      if (IS_NAMED_PIPE) {
        await once(server.listen({ path: this.path }), "listening");
      } else {
        await this.checkPlace(takeOver);
        await listenPrivately(server, this.path);
        this.claimed = fs.lstatSync(this.path);
      }
    } catch (error) {
      server.close();
      const reason = errorCode(error) === "EADDRINUSE" ? "another daemon is serving it" : causeText(error);
      throw new UserError(`Cannot use ${this.name} as a socket: ${reason}`);
    }
    server.on("error", (error) => diagnose("error", { err: error }, "the socket could not take a connection"));
    // The clients of the old one stay connected.
    this.server?.close();
    this.server = server;
  }

  keepInPlace(notice: (text: string) => void): void {
    if (!IS_NAMED_PIPE) this.stopUpkeep = keepInPlace(this, notice);
  }

  isInPlace(): boolean {
    const stats = attempt(() => fs.lstatSync(this.path));
    return stats !== undefined && stats.ino === this.claimed?.ino && stats.dev === this.claimed.dev;
  }

  async restore(): Promise<void> {
    attempt(() => fs.mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 }));
    await this.claim({ takeOver: false });
  }

  touch(): void {
    attempt(() => this.isInPlace() && fs.lutimesSync(this.path, new Date(), new Date()));
  }

  /** Takes no more clients, and removes the file. */
  close(): void {
    this.stopUpkeep?.();
    attempt(() => this.isInPlace() && fs.unlinkSync(this.path));
    this.server?.close();
  }

  private async checkPlace(takeOver: boolean): Promise<void> {
    const stats = fs.lstatSync(this.path, { throwIfNoEntry: false });
    if (!stats) return;
    if (stats.isSymbolicLink()) throw new Error("it is a symbolic link");
    if (!stats.isSocket()) throw new Error("it is not a socket");
    if (stats.uid !== process.getuid?.()) throw new Error("it belongs to another user");
    if (!takeOver && (await isServed(this.path))) throw new Error("another daemon is serving it");
  }
}

async function isServed(path: string): Promise<boolean> {
  try {
    (await connectSocket(path)).destroy();
    return true;
  } catch (error) {
    if (["ECONNREFUSED", "ENOENT"].includes(errorCode(error) ?? "")) return false;
    throw error;
  }
}

/**
 * The socket is made in a private folder and then moved, so it is never open to others, whatever the umask. That also
 * keeps Node, which deletes a socket by its first name on closing, from deleting a successor's.
 */
async function listenPrivately(server: Server, path: string): Promise<void> {
  const folder = fs.mkdtempSync(join(dirname(path), ".s"));
  let descriptor: number | undefined;
  try {
    const name = randomBytes(4).toString("hex");
    const first = join(folder, name);
    // On Linux, a descriptor gives the folder a short name.
    if (!fitsSocketAddress(first) && process.platform === "linux") descriptor = fs.openSync(folder, "r");
    const address = descriptor === undefined ? first : `/proc/self/fd/${descriptor}/${name}`;
    const isReachable = fitsSocketAddress(address) && (fitsSocketAddress(path) || process.platform === "linux");
    if (!isReachable) throw new Error("the path is too long");
    await once(server.listen({ path: address }), "listening");
    fs.chmodSync(first, 0o600);
    fs.renameSync(first, path);
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
