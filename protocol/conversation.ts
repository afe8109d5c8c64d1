// One link to a daemon, from its greeting to its end. It gives each answer to the command that it belongs to.
import { setTimeout as sleep } from "node:timers/promises";
import { parseEvent, type Event } from "./events.js";
import { openLink, RETRY_MS, type Address, type Link } from "./link.js";
import type { Result } from "./results.js";
import { immediateCommand, PROBE_LINE, splitTag, splitWords } from "./words.js";

/** A daemon that has been reached gets at least this long to answer. */
const MIN_GREETING_MS = 1000;

export interface RunOptions {
  onLog?: (text: string) => void;
  onProgress?: (percent: number) => void;
  /** Cancels this command. A daemon that knows no tags cancels all that it has. */
  signal?: AbortSignal;
}

export interface CommandResult<Data = Result["data"]> extends Result<Data> {
  log: string[];
}

interface Waiter<T> {
  resolve: (value: T) => void;
  reject: (error: Error) => void;
}

interface Request extends Waiter<CommandResult>, RunOptions {
  tag: string | undefined;
  isQueued: boolean;
  log: string[];
}

export class Conversation {
  /** The id of the daemon's run. A daemon that knows no tags has none. */
  runId: string | undefined;
  onEvent: ((event: Event) => void) | undefined;
  onClose: (() => void) | undefined;
  private readonly requests: Request[] = [];
  private readonly pings: Waiter<boolean>[] = [];
  /** Keeps our tags apart from other clients' in `state` and in events. */
  private readonly tagPrefix = Math.random().toString(36).slice(2, 8);
  private tagCount = 0;
  /** Commands that have had `starting` and no final status. Lines outside them belong to no command. */
  private openCommands = 0;
  /** The result whose status comes next. */
  private result: Result | undefined;
  private idle: Promise<void> | undefined;
  private closed = false;

  private constructor(private readonly link: Link) {
    let rest = "";
    link.answers.setEncoding("utf8").on("data", (chunk: string) => {
      const lines = chunk.split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? "";
      for (const line of lines) this.receive(parseEvent(line.replace(/\r$/, "")));
    });
    link.answers.on("close", () => this.close());
    for (const stream of [link.commands, link.answers]) stream.on("error", () => this.close());
  }

  static async open(address: Address, timeoutMs: number): Promise<Conversation> {
    const deadline = Date.now() + timeoutMs;
    const conversation = new Conversation(await openLink(address, deadline));
    const timer = setTimeout(() => conversation.close(), Math.max(deadline - Date.now(), MIN_GREETING_MS));
    conversation.send(PROBE_LINE);
    // The answer comes after whatever earlier writers left unread, so it marks where our own lines begin.
    await conversation.ping().finally(() => clearTimeout(timer));
    return conversation;
  }

  get isClosed(): boolean {
    return this.closed;
  }

  /** Gives the result of a failure too. */
  async ask(line: string, options: RunOptions): Promise<CommandResult> {
    const { tag: givenTag, text } = splitTag(line.trim());
    const knowsTags = this.runId !== undefined;
    if (givenTag !== undefined && !knowsTags) throw new Error("This daemon is too old to know tags");
    const tag = knowsTags ? (givenTag ?? `${this.tagPrefix}-${++this.tagCount}`) : undefined;
    const isQueued = !knowsTags || !immediateCommand(splitWords(text)[0] ?? "");
    const isOnPipes = this.link.commands !== this.link.answers;
    if (isQueued && isOnPipes) await (this.idle ??= this.othersFinished(options.signal));

    const { signal } = options;
    signal?.throwIfAborted();
    const cancel = (): void => {
      if (!this.closed) this.send(tag === undefined ? "cancel" : `cancel ${tag}`);
    };
    signal?.addEventListener("abort", cancel);
    return new Promise<CommandResult>((resolve, reject) => {
      this.send(tag === undefined ? text : `@${tag} ${text}`);
      this.requests.push({ ...options, resolve, reject, tag, isQueued, log: [] });
    }).finally(() => signal?.removeEventListener("abort", cancel));
  }

  ping(): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.send("ping");
      this.pings.push({ resolve, reject });
    });
  }

  send(line: string): void {
    if (this.closed) throw new Error("The connection to the daemon is closed");
    this.link.commands.write(`${line}\n`);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.link.commands.destroy();
    this.link.answers.destroy();
    for (const waiter of [...this.requests.splice(0), ...this.pings.splice(0)]) {
      waiter.reject(new Error("The connection to the daemon closed before it answered"));
    }
    this.onClose?.();
  }

  /** The lines on the pipes name no sender, so ours can be told apart only once other writers' commands have ended. */
  private async othersFinished(signal: AbortSignal | undefined): Promise<void> {
    while (!(await this.ping())) {
      await sleep(5 * RETRY_MS);
      if (signal?.aborted) {
        this.idle = undefined;
        signal.throwIfAborted();
      }
    }
    this.openCommands = 0;
  }

  private receive(event: Event | undefined): void {
    if (!event || this.closed) return;
    this.onEvent?.(event);
    const running = this.openCommands > 0 ? this.requests.find((request) => request.isQueued) : undefined;
    if (event.type === "log") {
      running?.log.push(event.text);
      running?.onLog?.(event.text);
    } else if (event.type === "progress") {
      running?.onProgress?.(event.percent);
    } else if (event.type === "result") {
      const { id, data } = event.result;
      if (id !== null) this.result = event.result;
      else if (typeof data.run === "string") this.runId = data.run;
    } else if (event.type === "status") {
      this.receiveStatus(event.verb, event.command ?? "");
    }
  }

  private receiveStatus(verb: string, command: string): void {
    const { result } = this;
    this.result = undefined;
    if (verb === "exit") return;
    if (verb === "starting") {
      this.openCommands++;
      return;
    }
    const answersPing = verb === "busy" || (verb === "success" && command === "ping");
    if (answersPing && !result) return this.pings.shift()?.resolve(verb !== "busy");

    const hadStarting = this.runId === undefined || !(answersPing || immediateCommand(command));
    if (hadStarting) this.openCommands = Math.max(this.openCommands - 1, 0);
    // Without tags, both sides are undefined and the oldest request is found.
    const index = this.requests.findIndex((request) => request.tag === result?.id);
    const [request] = index < 0 ? [] : this.requests.splice(index, 1);
    request?.resolve({ ...(result ?? resultFromLog(command, verb === "success", request.log)), log: request.log });
  }
}

/** For a daemon that sends no results. */
function resultFromLog(command: string, ok: boolean, log: string[]): Result {
  const warnings = log.flatMap((line) => /^Warning: (.*)/.exec(line)?.[1] ?? []);
  const result = { id: null, command, ok, data: {}, files: [], warnings };
  if (ok) return result;
  // Every failure of `livestack` ends with this line, whatever its reason.
  const reasons = log.filter((line) => !line.startsWith("Sequence processing partially succeeded"));
  return { ...result, error: { code: "failed", message: reasons.at(-1) ?? "no reason given" } };
}
