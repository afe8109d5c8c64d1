// The daemon's clients and sessions. It takes each line to its session's queue, or answers it at once.
import { randomUUID } from "node:crypto";
import type { Failure } from "../../../protocol/results.js";
import type { DaemonState, Notice } from "../../../protocol/state.js";
import { immediateCommand, isCommand, PROBE_LINE, splitWords } from "../../../protocol/words.js";
import { diagnose } from "../../base/diagnostics.js";
import { VERSION } from "../../base/version.js";
import type { Reporter } from "../../runtime/reporter.js";
import { Session } from "../../runtime/session.js";
import { resultOf } from "../queue/execute.js";
import { Queue, type Sender } from "../queue/queue.js";
import type { Line } from "../transport/lines.js";
import type { SocketReceiver } from "../transport/socket-client.js";
import type { Receiver, Transport } from "../transport/transport.js";
import { Connection, PIPES_ID } from "./connection.js";
import { sessionState } from "./state.js";

const SHARED_SESSION_ID = 0;

export interface HubOptions {
  /** The session of the pipes, which connections share until they ask for their own. */
  session: Session;
  /** They hear of the shared session's commands. */
  bystanders: Reporter;
  /** It gets the log of the other sessions. */
  terminal: Reporter;
  pipes: Transport;
  /** Whether a client's commands are cancelled when it goes. */
  cancelOnClose: boolean;
  /** Called when `exit` has run in the shared session. */
  onExit(): void;
}

export class Hub {
  private readonly runId = randomUUID();
  private readonly pipes: Connection;
  private readonly shared: Queue;
  /** The queue that each connection's commands go to. */
  private readonly routes = new Map<Connection, Queue>();
  /** One for each session, until that has been closed. */
  private readonly queues = new Set<Queue>();
  private readonly closing = new Map<Queue, Promise<void>>();
  private connectionCount = 0;
  private sessionCount = 0;
  private exitedBy: Sender | undefined;

  constructor(private readonly options: HubOptions) {
    this.shared = this.adopt(new Queue(SHARED_SESSION_ID, options.session, options.bystanders));
    this.shared.on("exit", (sender) => {
      this.exitedBy = sender;
      options.onExit();
    });
    this.pipes = new Connection(PIPES_ID, options.pipes);
    this.routes.set(this.pipes, this.shared);
  }

  pipeReceiver(): Receiver {
    const { pipes, options } = this;
    return {
      line: (line) => this.accept(line, pipes),
      writerClosed: () => options.cancelOnClose && this.shared.cancel(pipes),
      // The next reader may be one that knows no `event:` lines.
      readerLeft: () => (pipes.isSubscribed = false),
      notice: (text) => options.bystanders.log(text),
    };
  }

  /** Takes on a client of the socket. */
  connect(transport: Transport): SocketReceiver {
    const connection = new Connection(++this.connectionCount, transport);
    connection.heir = this.pipes;
    this.routes.set(connection, this.shared);
    return {
      line: (line) => this.accept(line, connection),
      inputEnded: () => void this.closeWhenAnswered(connection),
      closed: () => this.disconnect(connection),
    };
  }

  /** Cancels all work, closes every session, and says goodbye to every client. */
  async stop(): Promise<void> {
    while (this.queues.size > 0) await Promise.all([...this.queues].map((queue) => this.closeSession(queue)));
    const connections = [...this.routes.keys()];
    for (const connection of connections) {
      if (connection !== this.exitedBy) connection.send({ type: "status", verb: "exit" });
    }
    await Promise.all(connections.map((connection) => connection.close()));
  }

  private accept(line: Line, connection: Connection): void {
    const queue = this.routes.get(connection);
    if (!queue || this.closing.has(queue)) return;
    if (line.text === PROBE_LINE) return this.sendState({ text: "state" }, connection, queue);
    if (!isCommand(line.text)) return;

    const [name = "", ...words] = withoutComment(splitWords(line.text));
    switch (immediateCommand(name)) {
      case "ping":
        return this.ping(line, connection, queue);
      case "cancel":
        return this.cancel(line, words[0], connection, queue);
      case "state":
        if (words.length > 0) return refuseWords(line, name, connection);
        this.sendState(line, connection, queue);
        return connection.send({ type: "status", verb: "success", command: name });
      case "subscribe":
        if (words.length > 0) return refuseWords(line, name, connection);
        connection.answer(resultOf(line, {}));
        connection.isSubscribed = true;
        return;
      case undefined:
        if (line.tag !== undefined) connection.noteTag(line.tag);
        // Any other use of `session` gets its reason from the command's declaration.
        if ([name, ...words].join(" ").toLowerCase() !== "session new" || connection.isPipes) {
          return queue.add(line, connection);
        }
        return this.openSession(line, connection, queue);
    }
  }

  private ping(line: Line, connection: Connection, queue: Queue): void {
    const busy = queue.isBusy || [...this.queues].some((other) => other.hasCommandsOf(connection));
    if (line.tag !== undefined) connection.send({ type: "result", result: resultOf(line, { data: { busy } }) });
    connection.send(busy ? { type: "status", verb: "busy" } : { type: "status", verb: "success", command: "ping" });
  }

  /** Only a `cancel` that has a tag of its own is answered. */
  private cancel(line: Line, target: string | undefined, connection: Connection, queue: Queue): void {
    let error: Failure | undefined;
    if (target === undefined) {
      queue.cancel();
      this.cancelCommandsOf(connection);
    } else {
      error = this.cancelByTag(target, connection);
      // To Siril, any line that starts with the word is a plain `cancel`.
      const knowsNoTags = connection.isPipes && !connection.usesTags && line.tag === undefined;
      if (error?.code === "not_found" && knowsNoTags) this.cancelCommandsOf(connection);
    }
    if (line.tag !== undefined) connection.answer(resultOf(line, { error }));
  }

  /** Clients choose their tags alone, so a tag that this client has used never means another client's command. */
  private cancelByTag(word: string, connection: Connection): Failure | undefined {
    const tag = word.startsWith("@") && !connection.hasUsedTag(word) ? word.slice(1) : word;
    const all = [...this.queues].flatMap((queue) => queue.withTag(tag).map((entry) => ({ queue, entry })));
    const own = all.filter(({ entry }) => entry.sender === connection);
    const candidates = own.length > 0 || connection.hasUsedTag(tag) ? own : all;
    const [first] = candidates;
    if (!first) return { code: "not_found", message: `No command with the tag ${tag} is running or waiting` };
    if (candidates.some(({ entry }) => entry.sender !== first.entry.sender)) {
      return { code: "bad_argument", message: `Several clients have a command with the tag ${tag}` };
    }
    first.queue.cancelEntry(first.entry);
    return undefined;
  }

  private cancelCommandsOf(connection: Connection): void {
    for (const queue of this.queues) queue.cancel(connection);
  }

  private sendState(line: Line, connection: Connection, queue: Queue): void {
    const queues = [...this.queues];
    const state: DaemonState = {
      run: this.runId,
      version: VERSION,
      client: connection.id,
      session: queue.id,
      connections: this.routes.size - 1,
      jobs: queues.flatMap((queue) => queue.job ?? []),
      sessions: queues.map(sessionState),
    };
    connection.send({ type: "result", result: resultOf(line, { data: { ...state } }) });
  }

  /** The new session waits for this client's earlier commands, so that its answers stay in order, and for no other's. */
  private openSession(line: Line, connection: Connection, previous: Queue): void {
    const session = new Session(previous.session.directory, previous.session.fileLocks);
    const opened = previous.finished(connection).then(() => {
      session.inherit(previous.session);
      queue.requiresSeen = previous.requiresSeen;
      connection.begin(line);
      connection.log(`Session ${queue.id} has begun in '${session.directory}'`);
      connection.conclude(resultOf(line, { data: { session: queue.id } }));
      if (previous !== this.shared) void this.closeSession(previous);
    });
    const { terminal } = this.options;
    const logOnly = { log: (text: string) => terminal.log(text), progress: () => undefined };
    const queue: Queue = this.adopt(new Queue(++this.sessionCount, session, logOnly, opened));
    // The connection ends too, or a second `exit` would end the daemon.
    queue.on("exit", () => void this.closeSession(queue).then(() => connection.close()));
    connection.heir = undefined;
    this.routes.set(connection, queue);
  }

  private adopt(queue: Queue): Queue {
    this.queues.add(queue);
    queue.on("notice", (notice) => this.publish(notice));
    queue.session.on("liveFrame", (frame) => this.publish({ type: "frame", session: queue.id, ...frame }));
    return queue;
  }

  private publish(notice: Notice): void {
    for (const connection of this.routes.keys()) connection.notify(notice);
  }

  private async closeWhenAnswered(connection: Connection): Promise<void> {
    await this.routes.get(connection)?.finished(connection);
    // A subscriber that has nothing more to say still listens.
    if (!connection.isSubscribed) await connection.close();
  }

  /** Its commands in the shared session still run, as those of a writer that closes the pipe do. */
  private disconnect(connection: Connection): void {
    const route = this.routes.get(connection);
    this.routes.delete(connection);
    connection.leave();
    for (const queue of this.queues) {
      if (queue !== this.shared || this.options.cancelOnClose) queue.cancel(connection);
    }
    if (route && route !== this.shared && this.queues.has(route)) void this.closeSession(route);
  }

  private closeSession(queue: Queue): Promise<void> {
    if (!this.queues.has(queue)) return Promise.resolve();
    const close = async (): Promise<void> => {
      await queue.stop();
      await queue.session
        .close()
        .catch((error: unknown) => diagnose("error", { err: error }, "a session's end failed"));
      this.queues.delete(queue);
      this.closing.delete(queue);
    };
    const closed = this.closing.get(queue) ?? close();
    this.closing.set(queue, closed);
    return closed;
  }
}

function withoutComment(words: string[]): string[] {
  return words.includes("#") ? words.slice(0, words.indexOf("#")) : words;
}

function refuseWords(line: Line, name: string, connection: Connection): void {
  const message = `${name} takes no arguments`;
  if (line.tag === undefined) connection.log(message);
  connection.answer(resultOf(line, { error: { code: "bad_argument", message } }));
}
