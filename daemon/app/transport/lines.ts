import { isUtf8 } from "node:buffer";
import { splitTag } from "../../../protocol/words.js";

export const LONGEST_LINE = 1 << 20;

export interface Line {
  /** Without the tag. */
  text: string;
  /** A line with a tag asks for a `result:` line. */
  tag?: string;
  /** Why the line cannot be run as it is. */
  fault?: string;
}

/** Gathers lines from chunks of any size. */
export class LineSplitter {
  private parts: Buffer[] = [];
  private length = 0;

  push(chunk: Buffer): Line[] {
    const lines: Line[] = [];
    let start = 0;
    for (let end = chunk.indexOf("\n"); end >= 0; start = end + 1, end = chunk.indexOf("\n", start)) {
      this.add(chunk.subarray(start, end));
      lines.push(this.take());
    }
    this.add(chunk.subarray(start));
    return lines;
  }

  /** A last line needs no newline. */
  end(): Line[] {
    return this.length > 0 ? [this.take()] : [];
  }

  private add(part: Buffer): void {
    if (this.length <= LONGEST_LINE) this.parts.push(part);
    this.length += part.length;
  }

  private take(): Line {
    const bytes = Buffer.concat(this.parts);
    const { length } = this;
    this.parts = [];
    this.length = 0;
    if (length > LONGEST_LINE) {
      return { ...splitTag(bytes.toString("utf8", 0, 64)), fault: `The line is longer than ${LONGEST_LINE} bytes` };
    }
    // Trimming also takes off a carriage return and a byte-order mark.
    const line = splitTag(bytes.toString().trim());
    return isUtf8(bytes) && !bytes.includes(0)
      ? line
      : { ...line, fault: "The line is not UTF-8 text, and does not say which code page it is in; save it as UTF-8" };
  }
}
