import { EventEmitter } from "node:events";
import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { connect, Socket } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { parseEvent, type Event } from "./events.js";
import { DEFAULT_PIPES, type PipePaths } from "./pipes.js";
import { isCommand, splitWords } from "./words.js";

const RETRY_MS = 20;

export interface ClientOptions extends Partial<PipePaths> {
  /** How long to wait for a daemon. The default is five seconds. */
  timeoutMs?: number;
}

export interface RunOptions {
  onLog?: (text: string) => void;
  onProgress?: (percent: number) => void;
}

export interface CommandResult {
  command: string;
  log: string[];
}

export class CommandFailed extends Error {
  constructor(
    readonly command: string,
    readonly log: string[],
  ) {
    super(`${command} failed: ${log.at(-1) ?? "no reason given"}`);
  }
}

interface Waiter<T> {
  resolve: (value: T) => void;
  reject: (error: Error) => void;
}

/**
 * Drives a running daemon.
 *
 * ```ts
 * const client = await Client.connect();
 * client.on("progress", (percent) => console.log(percent));
 * await client.run("stack r_pp_light rej 3 3");
 * client.close();
 * ```
 */
export class Client extends EventEmitter<{ event: [Event]; log: [string]; progress: [number]; close: [] }> {
  private readonly commands: (Waiter<CommandResult> & RunOptions & { log: string[] })[] = [];
  private readonly pings: Waiter<boolean>[] = [];
  private idle: Promise<void> | undefined;
  private closed = false;

  private constructor(
    private readonly input: Socket,
    private readonly output: Socket,
  ) {
    super();
    for (const socket of [input, output]) socket.on("error", () => this.close());
    const lines = createInterface({ input: output });
    lines.on("line", (line) => this.receive(parseEvent(line)));
    lines.on("error", () => this.close()).on("close", () => this.close());
  }

  static async connect(options: ClientOptions = {}): Promise<Client> {
    const { inPipe = DEFAULT_PIPES.inPipe, outPipe = DEFAULT_PIPES.outPipe, timeoutMs = 5000 } = options;
    const deadline = Date.now() + timeoutMs;
    const input = await openPipe(inPipe, constants.O_WRONLY, deadline);
    const output = await openPipe(outPipe, constants.O_RDONLY, deadline).catch((error: unknown) => {
      input.destroy();
      throw error;
    });
    const client = new Client(input, output);
    const timer = setTimeout(() => client.close(), Math.max(deadline - Date.now(), 1000));
    // The answer comes after whatever earlier writers left unread, so it marks where our own lines begin.
    await client.ping().finally(() => clearTimeout(timer));
    return client;
  }

  /** Runs a command after those sent before it. Rejects with {@link CommandFailed} if it ends in an error. */
  async run(line: string, options: RunOptions = {}): Promise<CommandResult> {
    const [name] = splitWords(line);
    if (!isCommand(line) || /[\r\n]/.test(line) || name === "ping" || name === "cancel") {
      throw new Error(`Not one queued command: ${JSON.stringify(line)}`);
    }
    await (this.idle ??= this.othersFinished());
    return new Promise((resolve, reject) => {
      this.send(line);
      this.commands.push({ resolve, reject, log: [], ...options });
    });
  }

  /** Whether the daemon is idle. */
  ping(): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.send("ping");
      this.pings.push({ resolve, reject });
    });
  }

  /** Stops the running command and drops the queued ones; each of them rejects. */
  cancel(): void {
    this.send("cancel");
  }

  /** Leaves the daemon running. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.input.destroy();
    this.output.destroy();
    for (const waiter of [...this.commands.splice(0), ...this.pings.splice(0)]) {
      waiter.reject(new Error("The connection to the daemon closed before it answered"));
    }
    this.emit("close");
  }

  /** Statuses carry no sender, so ours can be told apart only once other writers' commands have ended. */
  private async othersFinished(): Promise<void> {
    while (!(await this.ping())) await sleep(5 * RETRY_MS);
  }

  private send(line: string): void {
    if (this.closed) throw new Error("The connection to the daemon is closed");
    this.input.write(`${line}\n`);
  }

  private receive(event: Event | undefined): void {
    if (!event) return;
    this.emit("event", event);
    const current = this.commands[0];
    if (event.type === "log") {
      current?.log.push(event.text);
      current?.onLog?.(event.text);
      this.emit("log", event.text);
    } else if (event.type === "progress") {
      current?.onProgress?.(event.percent);
      this.emit("progress", event.percent);
    } else if (event.type === "status") {
      const { verb, command = "" } = event;
      if (verb === "busy" || (verb === "success" && command === "ping")) this.pings.shift()?.resolve(verb !== "busy");
      else if (verb === "success") this.commands.shift()?.resolve({ command, log: current?.log ?? [] });
      else if (verb === "error") this.commands.shift()?.reject(new CommandFailed(command, current?.log ?? []));
    }
  }
}

async function openPipe(path: string, direction: number, deadline: number): Promise<Socket> {
  for (;;) {
    try {
      return process.platform === "win32" ? await openNamedPipe(path) : openFifo(path, direction);
    } catch (cause) {
      if (Date.now() >= deadline) throw new Error(`No daemon is serving ${path}`, { cause });
      await sleep(RETRY_MS);
    }
  }
}

function openNamedPipe(path: string): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect(path, () => resolve(socket)).once("error", reject);
  });
}

function openFifo(path: string, direction: number): Socket {
  const fd = openSync(path, direction | constants.O_NONBLOCK);
  if (!fstatSync(fd).isFIFO()) {
    closeSync(fd);
    throw new Error(`${path} is not a FIFO`);
  }
  return new Socket({ fd, readable: direction === constants.O_RDONLY, writable: direction === constants.O_WRONLY });
}
