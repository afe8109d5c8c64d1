import type { Event } from "../../../protocol/events.js";
import type { ErrorCode, Result } from "../../../protocol/results.js";
import { isCommand } from "../../../protocol/words.js";
import { findCommand } from "../../commands/index.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import type { Line } from "../transport/lines.js";
import { commandName, execute, resultOf, type Outcome } from "./execute.js";

/** What may wait in the queue. */
const MOST_COMMANDS = 200_000;
const MOST_CHARACTERS = 64 << 20;

interface Entry {
  line: Line;
  /** Why it will not be run. */
  dropped?: { reason: string; code: ErrorCode };
}

/** Runs the commands of a pipe one at a time, and gives each one `starting` and one final status. */
export class Queue {
  private waiting: Entry[] = [];
  private characters = 0;
  /** A command was turned away. Those after it must not run without it, so all are until the queue is empty. */
  private overflowed = false;
  private running: AbortController | undefined;
  private draining: Promise<void> | undefined;
  private stopped = false;
  private requiresSeen = false;

  constructor(
    private readonly session: Session,
    private readonly reporter: Reporter,
    private readonly send: (event: Event) => void,
    private readonly onExit: () => void,
  ) {}

  accept(line: Line): void {
    if (!isCommand(line.text) || this.stopped) return;
    const name = commandName(line);
    if (name === "ping") {
      this.send(this.draining ? { type: "status", verb: "busy" } : { type: "status", verb: "success", command: name });
    } else if (name === "cancel") {
      this.cancel();
    } else if (this.isFull() && name.toLowerCase() !== "exit") {
      this.send({ type: "status", verb: "starting", command: name });
      this.conclude(this.refuse(line, "the queue is full").result);
    } else {
      this.waiting.push({ line });
      this.characters += line.text.length;
      this.draining ??= Promise.resolve().then(() => this.drain());
    }
  }

  cancel(): void {
    this.dropWaiting("it was cancelled", "cancelled");
    this.running?.abort();
  }

  /** Cancels everything, and settles once every command has its status. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.cancel();
    await this.draining;
  }

  private isFull(): boolean {
    return (this.overflowed ||= this.waiting.length >= MOST_COMMANDS || this.characters >= MOST_CHARACTERS);
  }

  private conclude(result: Result): void {
    if (result.id !== null) this.send({ type: "result", result });
    this.send({ type: "status", verb: result.ok ? "success" : "error", command: result.command });
  }

  private refuse(line: Line, reason: string, code: ErrorCode = "not_run"): Outcome {
    const name = commandName(line);
    const message = `Not run: ${name}, because ${reason}`;
    this.reporter.log(message);
    const failureLine = findCommand(name)?.failureLine;
    if (failureLine) this.reporter.log(failureLine);
    return { kind: "refused", result: resultOf(line, { error: { code, message } }) };
  }

  private dropWaiting(reason: string, code: ErrorCode = "not_run"): void {
    for (const entry of this.waiting) {
      if (this.stopped || commandName(entry.line).toLowerCase() !== "exit") entry.dropped ??= { reason, code };
    }
  }

  private async drain(): Promise<void> {
    let exit = false;
    for (let entry = this.waiting.shift(); entry; entry = this.waiting.shift()) {
      const command = commandName(entry.line);
      this.characters -= entry.line.text.length;
      this.send({ type: "status", verb: "starting", command });
      const { kind, result } = await this.run(entry, command);
      this.conclude(result);
      if (kind === "failed") this.dropWaiting(`${command} failed before it`);
      if (kind === "exit") {
        exit = this.stopped = true;
        this.dropWaiting("it came after exit");
      }
      // Lets `ping` and `cancel` in during a long run of quick commands.
      if (this.waiting.length > 0) await new Promise(setImmediate);
    }
    this.draining = undefined;
    this.overflowed = false;
    if (exit) this.onExit();
  }

  private async run({ line, dropped }: Entry, name: string): Promise<Outcome> {
    this.requiresSeen ||= name.toLowerCase() === "requires";
    const unchecked = this.session.settings.get("core.pipe_check_requires") && !this.requiresSeen;
    if (dropped) return this.refuse(line, dropped.reason, dropped.code);
    if (unchecked && name.toLowerCase() !== "exit") return this.refuse(line, "requires must come first");
    const { signal } = (this.running = new AbortController());
    const outcome = await execute(line, this.session, this.reporter, signal);
    this.running = undefined;
    // The cancel has dropped what was waiting then; what came after it stands.
    return signal.aborted && outcome.kind === "failed" ? { ...outcome, kind: "refused" } : outcome;
  }
}
