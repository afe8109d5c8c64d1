import type { Event } from "../../../protocol/events.js";
import type { Result } from "../../../protocol/results.js";
import type { Notice } from "../../../protocol/state.js";
import type { Reporter } from "../../runtime/reporter.js";
import { commandName } from "../queue/execute.js";
import type { Sender } from "../queue/queue.js";
import type { Line } from "../transport/lines.js";
import type { Transport } from "../transport/transport.js";

/** The id of the connection that stands for all writers and readers of the pipes. */
export const PIPES_ID = 0;
/** Lines of watched frames that wait for a command to end. That is some thousands of frames. */
const MAX_HELD_LINES = 10_000;
/** A `cancel TAG` comes too late by moments, so only the newest tags matter. */
const MAX_RECENT_TAGS = 1000;

/** One client, as far as its answers go. */
export class Connection implements Sender {
  isSubscribed = false;
  /** Takes the lines of a folder watch that this client started, once it has gone. */
  heir: Connection | undefined;
  private hasLeft = false;
  /** Present while a command runs whose answer must have only its own lines. */
  private held: string[] | undefined;
  private readonly recentTags = new Set<string>();

  readonly background: Reporter = {
    log: (text) => this.logBackground(text),
    progress: (percent) => {
      if (!this.held) this.progress(percent);
    },
  };

  constructor(
    readonly id: number,
    private readonly transport: Transport,
  ) {}

  get isPipes(): boolean {
    return this.id === PIPES_ID;
  }

  get usesTags(): boolean {
    return this.recentTags.size > 0;
  }

  hasUsedTag(tag: string): boolean {
    return this.recentTags.has(tag);
  }

  noteTag(tag: string): void {
    this.recentTags.delete(tag);
    this.recentTags.add(tag);
    const [oldest = tag] = this.recentTags;
    if (this.recentTags.size > MAX_RECENT_TAGS) this.recentTags.delete(oldest);
  }

  send(event: Event): void {
    if (!this.hasLeft) this.transport.send(event);
  }

  log(text: string): void {
    this.send({ type: "log", text });
  }

  progress(percent: number): void {
    this.send({ type: "progress", percent });
  }

  notify(notice: Notice): void {
    if (this.isSubscribed) this.send({ type: "event", notice });
  }

  begin(line: Line): void {
    // On the pipes, a client that asks for nothing new gets each line of a watched frame as it comes.
    if (!this.isPipes || line.tag !== undefined) this.held = [];
    this.send({ type: "status", verb: "starting", command: commandName(line) });
  }

  conclude(result: Result): void {
    this.answer(result);
    const held = this.held ?? [];
    this.held = undefined;
    for (const text of held) this.logBackground(text);
  }

  answer(result: Result): void {
    if (result.id !== null) this.send({ type: "result", result });
    this.send({ type: "status", verb: result.ok ? "success" : "error", command: result.command });
  }

  /** The client has gone, and its answers are thrown away from now on. */
  leave(): void {
    this.hasLeft = true;
    this.recentTags.clear();
  }

  close(): Promise<void> {
    return this.transport.close();
  }

  private logBackground(text: string): void {
    if (this.hasLeft) return this.heir?.logBackground(text);
    if (!this.held) return this.log(text);
    if (this.held.push(text) > MAX_HELD_LINES) this.held.shift();
  }
}
