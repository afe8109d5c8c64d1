import { EventEmitter } from "node:events";
import type { Event } from "../../../protocol/events.js";
import type { Failure, Result } from "../../../protocol/results.js";
import type { Job, Notice, QueuedCommand, RunningJob } from "../../../protocol/state.js";
import { findCommand } from "../../commands/index.js";
import { allReporters, type Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import type { Line } from "../transport/lines.js";
import { commandName, execute, resultOf, type Outcome } from "./execute.js";

/** What one client may have in a queue. */
const MAX_COMMANDS = 200_000;
const MAX_CHARACTERS = 64 << 20;

/** A client, as a queue sees it. Its log and progress are those of the command that it is being answered for. */
export interface Sender extends Reporter {
  readonly id: number;
  /** For work that outlasts its command, such as a folder watch. */
  readonly background: Reporter;
  send(event: Event): void;
  /** The first and the last lines of a command whose turn it is. */
  begin(line: Line): void;
  conclude(result: Result): void;
  /** The last lines of a command that is answered out of turn. */
  answer(result: Result): void;
}

export interface Entry {
  readonly line: Line;
  readonly sender: Sender;
  /** Why it will not be run. */
  dropped?: Refusal;
}

interface Refusal {
  code: Failure["code"];
  because: string;
}

const CANCELLED: Refusal = { code: "cancelled", because: "it was cancelled" };

function notRun(because: string): Refusal {
  return { code: "not_run", because };
}

/** What one client has in the queue, the running command included. */
interface Backlog {
  commands: number;
  characters: number;
  /** A command was turned away. Those after it must not run without it, so all are until the backlog is gone. */
  overflowed: boolean;
  onGone: (() => void)[];
}

interface Running {
  entry: Entry;
  stop: AbortController;
  startMs: number;
  percent: number | null;
}

/** Runs a session's commands one at a time, and gives each one `starting` and one final status. */
export class Queue extends EventEmitter<{ notice: [Notice]; exit: [Sender] }> {
  /** Whether `requires` has been sent, for `core.pipe_check_requires`. */
  requiresSeen = false;
  private readonly waiting: Entry[] = [];
  private readonly backlogs = new Map<Sender, Backlog>();
  private running: Running | undefined;
  private draining: Promise<void> | undefined;
  private stopped = false;

  constructor(
    /** The session's number. */
    readonly id: number,
    readonly session: Session,
    /** They hear of all commands, whoever sent them. */
    private readonly bystanders: Reporter,
    /** No command runs before this settles. */
    private readonly opened: Promise<void> = Promise.resolve(),
  ) {
    super();
  }

  get isBusy(): boolean {
    return this.draining !== undefined;
  }

  get job(): RunningJob | undefined {
    if (!this.running) return undefined;
    const { entry, percent, startMs } = this.running;
    return { ...this.jobOf(entry), percent, seconds: secondsSince(startMs) };
  }

  get waitingCount(): number {
    return this.waiting.length;
  }

  firstWaiting(count: number): QueuedCommand[] {
    return this.waiting.slice(0, count).map(describe);
  }

  add(line: Line, sender: Sender): void {
    const entry = { line, sender };
    if (this.stopped) return this.turnAway(entry, notRun("it came after exit"));
    const backlog = this.backlogs.get(sender) ?? { commands: 0, characters: 0, overflowed: false, onGone: [] };
    backlog.overflowed ||= backlog.commands >= MAX_COMMANDS || backlog.characters >= MAX_CHARACTERS;
    if (backlog.overflowed && !isExit(line)) return this.turnAway(entry, notRun("the queue is full"));
    backlog.commands++;
    backlog.characters += line.text.length;
    this.backlogs.set(sender, backlog);
    this.waiting.push(entry);
    this.draining ??= this.opened.then(() => this.drain());
  }

  hasCommandsOf(sender: Sender): boolean {
    return this.backlogs.has(sender);
  }

  /** Settles once all of a client's commands have their status. */
  async finished(sender: Sender): Promise<void> {
    await this.opened;
    const backlog = this.backlogs.get(sender);
    if (backlog) await new Promise<void>((resolve) => backlog.onGone.push(resolve));
  }

  /** The running command first. */
  withTag(tag: string): Entry[] {
    const entries = this.running ? [this.running.entry, ...this.waiting] : this.waiting;
    return entries.filter((entry) => entry.line.tag === tag);
  }

  /** Stops the running command and drops the waiting ones: those of `sender`, or else everybody's. */
  cancel(sender?: Sender): void {
    this.dropWaiting(CANCELLED, sender);
    if (!sender || this.running?.entry.sender === sender) this.running?.stop.abort();
  }

  /** Stops one command that `withTag` gave. One that is waiting is answered at once. */
  cancelEntry(entry: Entry): void {
    if (entry === this.running?.entry) return this.running.stop.abort();
    this.waiting.splice(this.waiting.indexOf(entry), 1);
    this.turnAway(entry, CANCELLED);
    this.settle(entry);
  }

  /** Cancels everything, and settles once every command has its status. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.cancel();
    await this.draining;
  }

  private async drain(): Promise<void> {
    let exitedBy: Sender | undefined;
    for (let entry = this.waiting.shift(); entry; entry = this.waiting.shift()) {
      const { line, sender } = entry;
      sender.begin(line);
      const { kind, result } = await this.run(entry);
      sender.conclude(result);
      this.settle(entry);
      if (kind === "failed") this.dropWaiting(notRun(`${result.command} failed before it`), sender);
      if (kind === "exit") {
        exitedBy = sender;
        this.stopped = true;
        this.dropWaiting(notRun("it came after exit"));
      }
      // Lets `ping` and `cancel` in during a long run of quick commands.
      if (this.waiting.length > 0) await new Promise(setImmediate);
    }
    this.draining = undefined;
    if (exitedBy) this.emit("exit", exitedBy);
  }

  private async run(entry: Entry): Promise<Outcome> {
    const { line, sender } = entry;
    const reporter = allReporters(this.bystanders, sender);
    const refusal = entry.dropped ?? this.checkRequires(line);
    if (refusal) return { kind: "refused", result: refuse(line, refusal, reporter) };

    const running: Running = { entry, stop: new AbortController(), startMs: performance.now(), percent: null };
    const { signal } = running.stop;
    const job = this.jobOf(entry);
    this.running = running;
    this.emit("notice", { type: "started", ...job });
    const follower = { log: () => undefined, progress: (percent: number) => this.noteProgress(running, percent) };
    const background = allReporters(this.bystanders, sender.background);
    const outcome = await execute(line, this.session, allReporters(reporter, follower), signal, background);
    this.running = undefined;
    const { ok, error } = outcome.result;
    this.emit("notice", { type: "finished", ...job, ok, error, seconds: secondsSince(running.startMs) });
    // The cancel has dropped what it was meant to; the rest stands.
    return signal.aborted && outcome.kind === "failed" ? { ...outcome, kind: "refused" } : outcome;
  }

  private checkRequires(line: Line): Refusal | undefined {
    this.requiresSeen ||= commandName(line).toLowerCase() === "requires";
    const isMissing = this.session.settings.get("core.pipe_check_requires") && !this.requiresSeen;
    return isMissing && !isExit(line) ? notRun("requires must come first") : undefined;
  }

  /** Subscribers hear of whole percents only. */
  private noteProgress(running: Running, exact: number): void {
    const percent = Math.floor(exact);
    if (percent === running.percent) return;
    running.percent = percent;
    this.emit("notice", { type: "progress", ...this.jobOf(running.entry), percent });
  }

  /** Refuses a command out of turn. A log line could be taken for the running command's, so a result does without. */
  private turnAway({ line, sender }: Entry, refusal: Refusal): void {
    const reporter = line.tag === undefined ? allReporters(this.bystanders, sender) : this.bystanders;
    sender.send({ type: "status", verb: "starting", command: commandName(line) });
    sender.answer(refuse(line, refusal, reporter));
  }

  private dropWaiting(refusal: Refusal, sender?: Sender): void {
    for (const entry of this.waiting) {
      const isMeant = !sender || entry.sender === sender;
      if (isMeant && (this.stopped || !isExit(entry.line))) entry.dropped ??= refusal;
    }
  }

  /** Takes a command that has its status off its sender's backlog. */
  private settle({ line, sender }: Entry): void {
    const backlog = this.backlogs.get(sender);
    if (!backlog) return;
    backlog.characters -= line.text.length;
    if (--backlog.commands > 0) return;
    this.backlogs.delete(sender);
    for (const notify of backlog.onGone) notify();
  }

  private jobOf(entry: Entry): Job {
    return { ...describe(entry), session: this.id };
  }
}

function describe({ line, sender }: Entry): QueuedCommand {
  return { id: line.tag ?? null, command: commandName(line), client: sender.id };
}

function isExit(line: Line): boolean {
  return commandName(line).toLowerCase() === "exit";
}

function secondsSince(startMs: number): number {
  return Math.round(performance.now() - startMs) / 1000;
}

function refuse(line: Line, { code, because }: Refusal, reporter: Reporter): Result {
  const name = commandName(line);
  const message = `Not run: ${name}, because ${because}`;
  reporter.log(message);
  const failureLine = findCommand(name)?.failureLine;
  if (failureLine) reporter.log(failureLine);
  return resultOf(line, { error: { code, message } });
}
