import { formatEvent, type Event } from "../../../protocol/events.js";

/** Characters kept for a slow or absent reader. */
const CAPACITY = 16 << 20;

/** Lines that wait for a reader. Adding never blocks; when it is full, log lines go first, the oldest first. */
export class Outbox {
  /** Whether it has been so full that statuses or results were dropped. */
  hasLostAnswers = false;
  private lines: string[] = [];
  private first = 0;
  private size = 0;

  get isEmpty(): boolean {
    return this.first === this.lines.length;
  }

  add(event: Event): void {
    const line = `${formatEvent(event)}\n`;
    if (event.type === "progress" && !this.isEmpty && this.lines.at(-1)?.startsWith("progress: ")) {
      this.size -= this.lines.pop()?.length ?? 0;
    }
    this.lines.push(line);
    this.size += line.length;
    if (this.size > CAPACITY) this.makeRoom();
  }

  peek(): string | undefined {
    return this.lines[this.first];
  }

  shift(): void {
    this.size -= this.lines[this.first++]?.length ?? 0;
    if (2 * this.first >= this.lines.length) this.replace(this.waiting());
  }

  /**
   * Prepares for a new reader: it gets the statuses, results and logs that the last one left `unread` or that came after it,
   * but no greeting, progress or answer to a ping that was meant for another.
   */
  handOver(unread: string[]): void {
    const lasting = /^(log: |result: |status: (starting|error|success(?! ping\n)) )/;
    this.replace([...unread, ...this.waiting()].filter((line) => lasting.test(line)));
  }

  private makeRoom(): void {
    let excess = this.size - CAPACITY / 2;
    const dropWhile = (lines: string[], expendable: (line: string) => boolean): string[] =>
      lines.filter((line) => {
        const dropped = excess > 0 && expendable(line);
        if (dropped) excess -= line.length;
        return !dropped;
      });
    const withFewerLogs = dropWhile(this.waiting(), (line) => !/^(status|result): /.test(line));
    this.hasLostAnswers ||= excess > 0;
    this.replace(dropWhile(withFewerLogs, () => true));
  }

  private waiting(): string[] {
    return this.lines.slice(this.first);
  }

  private replace(lines: string[]): void {
    this.lines = lines;
    this.first = 0;
    this.size = lines.reduce((size, line) => size + line.length, 0);
  }
}
