import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { CommandData } from "./command-data.js";
import { Conversation, type CommandResult, type RunOptions } from "./conversation.js";
import type { Event } from "./events.js";
import type { Address } from "./link.js";
import { DEFAULT_PIPES } from "./pipes.js";
import type { ErrorCode, Result } from "./results.js";
import type { DaemonState, Notice } from "./state.js";
import { immediateCommand, isCommand, splitTag, splitWords } from "./words.js";

export type { CommandResult, RunOptions };

const DEFAULT_TIMEOUT_MS = 5000;
/** The pause between tries to reach a daemon that has gone. */
const RECONNECT_MS = 200;

type DataOfName<Name> = Name extends keyof CommandData ? CommandData[Name] : Result["data"];

/** The `data` of the command on a line, as far as the line's type tells which command that is. */
export type DataOf<Line extends string> = Line extends `@${string} ${infer Rest}`
  ? DataOf<Rest>
  : DataOfName<Line extends `${infer Name} ${string}` ? Name : Line>;

export interface ClientOptions extends Partial<Address> {
  /** How long to wait for a daemon. The default is five seconds. */
  timeoutMs?: number;
  /** Whether to connect again, for as long as it takes, when the connection is lost. */
  reconnect?: boolean;
}

export class CommandFailed extends Error {
  readonly code: ErrorCode;
  readonly reason: string;

  constructor(
    readonly command: string,
    readonly log: string[],
    readonly result?: Result,
  ) {
    const reason = result?.error?.message ?? log.at(-1) ?? "no reason given";
    super(`${command} failed: ${reason}`);
    this.code = result?.error?.code ?? "failed";
    this.reason = reason;
  }
}

export interface ClientEvents {
  /** Each `ready`, `log:`, `progress:` and `status:` line. */
  event: [Event];
  log: [string];
  progress: [number];
  /** After `subscribe`, news of jobs and live frames. */
  notice: [Notice];
  /** With `reconnect`: the connection was lost, and the commands that were waiting have been rejected. */
  disconnect: [];
  /** A new daemon has none of the old one's folder, settings, image or live stack. */
  reconnect: [{ isNewDaemon: boolean }];
  close: [];
}

/**
 * Drives a running daemon.
 *
 * ```ts
 * const client = await Client.connect();
 * client.on("progress", (percent) => console.log(percent));
 * const { data, files } = await client.run("stack r_pp_light rej 3 3");
 * client.close();
 * ```
 */
export class Client extends EventEmitter<ClientEvents> {
  /** The lines that set this connection up, which a new connection needs again. */
  private readonly setup = new Set<string>();
  private closed = false;

  private constructor(
    private conversation: Conversation,
    private readonly address: Address,
    private readonly timeoutMs: number,
    private reconnects: boolean,
  ) {
    super();
    // Each command that waits for a new connection listens.
    this.setMaxListeners(0);
    this.follow(conversation);
  }

  static async connect(options: ClientOptions = {}): Promise<Client> {
    const { inPipe = DEFAULT_PIPES.inPipe, outPipe = DEFAULT_PIPES.outPipe, socket } = options;
    const { timeoutMs = DEFAULT_TIMEOUT_MS, reconnect = false } = options;
    const address = { inPipe, outPipe, socket };
    return new Client(await Conversation.open(address, timeoutMs), address, timeoutMs, reconnect);
  }

  /** The id of this run of the daemon. Siril, and a Starpipe that gives no results, have none. */
  get runId(): string | undefined {
    return this.conversation.runId;
  }

  /** Runs a command after those sent before it. Rejects with {@link CommandFailed} if it ends in an error. */
  async run<Line extends string>(line: Line, options: RunOptions = {}): Promise<CommandResult<DataOf<Line>>> {
    const { tag, text } = splitTag(line.trim());
    const [name = ""] = splitWords(text);
    const immediate = immediateCommand(name);
    // With a tag, these two have a result like any other.
    const hasOwnMethod = tag === undefined && (immediate === "ping" || immediate === "cancel");
    if (!isCommand(line) || /[\r\n]/.test(line) || hasOwnMethod) {
      throw new Error(`Not one queued command: ${JSON.stringify(line)}`);
    }
    if (this.isAway) await this.reconnected();
    const result = await this.conversation.ask(line, options);
    if (!result.ok) throw new CommandFailed(result.command, result.log, result);
    if (["session", "subscribe"].includes(name.toLowerCase())) this.setup.add(text);
    return result as CommandResult<DataOf<Line>>;
  }

  /** Whether the session is idle. */
  async ping(): Promise<boolean> {
    if (this.isAway) await this.reconnected();
    return this.conversation.ping();
  }

  /** Stops the session's running command and drops the queued ones; each of them rejects. */
  cancel(): void {
    if (!this.isAway) this.conversation.send("cancel");
  }

  /** Does not wait for the queue. */
  async state(): Promise<DaemonState> {
    return (await this.run("state")).data;
  }

  /** Asks for `notice` events. */
  async subscribe(): Promise<void> {
    await this.run("subscribe");
  }

  /** Leaves the daemon running. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.conversation.close();
    this.emit("close");
  }

  private get isAway(): boolean {
    return this.conversation.isClosed && !this.closed;
  }

  private follow(conversation: Conversation): void {
    this.conversation = conversation;
    conversation.onEvent = (event) => this.pass(event);
    conversation.onClose = () => {
      if (this.closed || !this.reconnects) return this.close();
      this.emit("disconnect");
      void this.reconnect();
    };
  }

  private pass(event: Event): void {
    if (event.type === "result") return;
    if (event.type === "event") return void this.emit("notice", event.notice);
    this.emit("event", event);
    if (event.type === "log") this.emit("log", event.text);
    if (event.type === "progress") this.emit("progress", event.percent);
    // The end that follows our own `exit` is no loss.
    if (event.type === "status" && event.verb === "success" && event.command?.toLowerCase() === "exit") {
      this.reconnects = false;
    }
  }

  private async reconnect(): Promise<void> {
    while (!this.closed) {
      const conversation = await this.openAgain().catch(() => undefined);
      if (this.closed) return conversation?.close();
      if (conversation && !conversation.isClosed) {
        const isNewDaemon = conversation.runId === undefined || conversation.runId !== this.runId;
        this.follow(conversation);
        this.emit("reconnect", { isNewDaemon });
        return;
      }
      await sleep(RECONNECT_MS);
    }
  }

  private async openAgain(): Promise<Conversation> {
    const conversation = await Conversation.open(this.address, 0);
    for (const line of this.setup) {
      // Commands that were meant for a session of our own must never reach the shared one.
      if (!(await conversation.ask(line, {})).ok) conversation.close();
    }
    return conversation;
  }

  /** Waits for the next connection, as long as `connect` would. */
  private async reconnected(): Promise<void> {
    const waiting = new AbortController();
    const { signal } = waiting;
    const timeout = sleep(this.timeoutMs, undefined, { signal });
    await Promise.race([once(this, "reconnect", { signal }), once(this, "close", { signal }), timeout]);
    waiting.abort();
  }
}
