import { basename } from "node:path";
import type { Reporter } from "../../runtime/reporter.js";

const WARNING = "Warning: ";
/** What stands around a file's name in a sentence. */
const SEPARATORS = /[\s'"/\\,:;()]+|\.(?=\s|$)/;

/** Passes a command's log on, and keeps what its result needs of it. */
export class Transcript implements Reporter {
  readonly warnings: string[] = [];
  lastLine = "";
  private readonly words = new Set<string>();
  private isOpen = true;

  constructor(
    private readonly during: Reporter,
    /** Takes over for work that the command leaves running, which is no part of its answer. */
    private readonly afterwards: Reporter,
  ) {}

  log(text: string): void {
    if (!this.isOpen) return this.afterwards.log(text);
    this.during.log(text);
    this.lastLine = text;
    for (const word of text.split(SEPARATORS)) this.words.add(word);
    if (text.startsWith(WARNING)) this.warnings.push(text.slice(WARNING.length));
  }

  progress(percent: number): void {
    (this.isOpen ? this.during : this.afterwards).progress(percent);
  }

  /** Whether the log has the file's name. */
  mentions(path: string): boolean {
    return basename(path)
      .split(SEPARATORS)
      .every((word) => word === "" || this.words.has(word));
  }

  close(): void {
    this.isOpen = false;
    this.words.clear();
  }
}
