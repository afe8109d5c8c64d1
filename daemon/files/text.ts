import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { errorText, UserError } from "../errors.js";

const LARGEST_TEXT = 256 << 20;

/** UTF-8 bytes for text that a byte-order mark shows to be UTF-8 or UTF-16; any other bytes as they are. */
export function withoutByteOrderMark(bytes: Buffer): Buffer {
  const encodings: Record<string, string> = { fffe: "utf-16le", feff: "utf-16be", efbb: "utf-8" };
  const encoding = encodings[bytes.toString("hex", 0, 2)];
  return encoding ? Buffer.from(new TextDecoder(encoding).decode(bytes)) : bytes;
}

export function readText(path: string): string {
  try {
    const stats = statSync(path);
    if (!stats.isFile() && !stats.isCharacterDevice()) throw new Error("not a regular file");
    if (stats.size > LARGEST_TEXT) throw new Error("too large for a text file");
    const bytes = stats.isFile() ? withoutByteOrderMark(readFileSync(path)) : Buffer.alloc(0);
    return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
  } catch (error) {
    throw new UserError(`Cannot read ${path}: ${errorText(error)}`);
  }
}

/** Trimmed, and with the empty ones kept so that line numbers hold. */
export function readLines(path: string): string[] {
  return readText(path)
    .split(/\r\n|\n|\r/)
    .map((line) => line.trim());
}
