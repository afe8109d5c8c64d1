/** The two FIFOs and the socket as any client sees them, with none of the product's own client code. */

import { once } from "node:events";
import * as fs from "node:fs";
import { connect, Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";
import type { Result } from "../../protocol/results.js";
import { encodeFits } from "../night/index.js";
import { image, noise } from "./images.js";
import { frameName, type Launch, type Process, type Scratch } from "./scratch.js";

const { O_RDONLY, O_WRONLY, O_NONBLOCK } = fs.constants;
/** Shorter than a test's limit, so that a hang is reported with what did arrive. */
const PATIENCE = 30_000;

/** Asks until `probe` gives something true. */
export async function until<T>(
  probe: () => T | undefined | false,
  what: () => string = () => String(probe),
): Promise<T> {
  for (const deadline = Date.now() + PATIENCE; Date.now() < deadline; await sleep(2)) {
    const found = probe();
    if (found) return found;
  }
  throw new Error(`Gave up waiting for ${what()}`);
}

/** Waits for the FIFO to exist and, for writing, to have a reader. */
function open(path: string, access: number): Promise<number> {
  return until(
    () => {
      try {
        return fs.openSync(path, access | O_NONBLOCK);
      } catch (error) {
        if (!["ENOENT", "ENXIO"].includes((error as NodeJS.ErrnoException).code!)) throw error;
      }
    },
    () => path,
  );
}

export class Reader {
  /** As each read gave them. */
  readonly chunks: string[] = [];
  readonly lines: string[] = [];
  ended = false;
  private taken = 0;

  constructor(readonly socket: Socket) {
    let rest = "";
    socket.setEncoding("utf8").on("data", (chunk: string) => {
      this.chunks.push(chunk);
      const lines = (rest + chunk).split("\n");
      rest = lines.pop()!;
      this.lines.push(...lines);
    });
    socket.on("close", () => (this.ended = true));
    onTestFinished(() => this.close());
  }

  static async open(path: string): Promise<Reader> {
    return new Reader(new Socket({ fd: await open(path, O_RDONLY), readable: true, writable: false }));
  }

  /** The lines not yet taken, up to and with the first that matches. */
  async through(wanted: string | RegExp): Promise<string[]> {
    const matches = (line: string) => (typeof wanted === "string" ? line === wanted : wanted.test(line));
    const problem = () => `${wanted} after:\n${this.lines.slice(-20).join("\n")}`;
    let end = this.taken;
    await until(() => {
      while (end < this.lines.length) if (matches(this.lines[end++]!)) return true;
      if (this.ended) throw new Error(`End of file came before ${problem()}`);
    }, problem);
    return this.lines.slice(this.taken, (this.taken = end));
  }

  /** The lines not yet taken, up to the end of file. */
  async rest(): Promise<string[]> {
    await until(() => this.ended);
    return this.lines.slice(this.taken);
  }

  async close(): Promise<void> {
    this.socket.destroy();
    await until(() => this.ended);
  }
}

export class Writer {
  private constructor(private readonly socket: Socket) {
    // A failed write is reported to its caller.
    socket.on("error", () => {});
    onTestFinished(() => this.close());
  }

  static async open(path: string): Promise<Writer> {
    return new Writer(new Socket({ fd: await open(path, O_WRONLY), readable: false, writable: true }));
  }

  /** Opens, writes and closes, as `echo` does. */
  static async once(path: string, text: string): Promise<void> {
    const writer = await Writer.open(path);
    await writer.write(text);
    await writer.close();
  }

  write(text: string | Buffer): Promise<void> {
    return new Promise((resolve, reject) => this.socket.write(text, (error) => (error ? reject(error) : resolve())));
  }

  async close(): Promise<void> {
    this.socket.destroy();
    await until(() => this.socket.closed);
  }
}

export const FINAL_STATUS = /^status: (success|error) /;

/** A daemon with both of its pipes open, after `ready`. */
export class Daemon {
  private constructor(
    readonly process: Process,
    readonly reader: Reader,
    readonly writer: Writer,
  ) {}

  static async start(scratch: Scratch, flags: string[] = [], launch?: Launch): Promise<Daemon> {
    const process = scratch.start(["-p", ...scratch.pipeFlags, ...flags], launch);
    const reader = await Reader.open(scratch.pipes.out);
    await reader.through("ready");
    return new Daemon(process, reader, await Writer.open(scratch.pipes.in));
  }

  /** In one write. */
  send(...lines: string[]): Promise<void> {
    return this.writer.write(lines.map((line) => `${line}\n`).join(""));
  }

  /** Everything up to and with the command's final status. */
  async ask(line: string): Promise<string[]> {
    await this.send(line);
    return this.reader.through(FINAL_STATUS);
  }

  /** Sends the lines and `exit`, and gives everything up to the end of file. */
  async finish(...lines: string[]): Promise<string[]> {
    await this.send(...lines, "exit");
    return this.reader.rest();
  }
}

/** The status lines, without their prefix. */
export function statuses(lines: string[]): string[] {
  return lines.filter((line) => line.startsWith("status: ")).map((line) => line.slice("status: ".length));
}

/** Makes `long_`, a sequence of links to one frame. It takes no room, but a job on it outlasts any exchange of lines. */
export function writeLongSequence(scratch: Scratch): void {
  const row = image((x, y, channel) => 2000 + noise(50)(x, y, channel), { width: 2003, height: 1 }).data;
  const data = new Uint16Array(2000 * 1500).map((_, at) => row[at % row.length]!);
  scratch.write("frame.dat", encodeFits({ width: 2000, height: 1500, data, cards: { BAYERPAT: "RGGB" } }));
  for (let number = 1; number <= 500; number++) fs.symlinkSync("frame.dat", scratch.path(frameName("long_", number)));
}

/** A client of the daemon's socket, after `ready`. */
export class SocketPeer {
  private constructor(
    readonly socket: Socket,
    readonly reader: Reader,
  ) {}

  static async open(path: string): Promise<SocketPeer> {
    const socket = connect({ path });
    await once(socket, "connect");
    const peer = new SocketPeer(
      socket.on("error", () => {}),
      new Reader(socket),
    );
    await peer.reader.through("ready");
    return peer;
  }

  send(...lines: string[]): void {
    this.socket.write(lines.map((line) => `${line}\n`).join(""));
  }

  /** Reads up to the result with this tag and the status after it. */
  async result(tag: string): Promise<Result> {
    const lines = await this.reader.through(new RegExp(`^result: \\{"id":"${tag}"`));
    await this.reader.through(/^status: /);
    return results(lines).at(-1)!;
  }

  ask(line: string): Promise<Result> {
    this.send(`@asked ${line}`);
    return this.result("asked");
  }
}

/** What the `result:` lines hold. */
export function results(lines: string[]): Result[] {
  return lines.filter((line) => line.startsWith("result: ")).map((line) => JSON.parse(line.slice(8)) as Result);
}
