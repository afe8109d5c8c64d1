import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { causeText, reworded, UserError } from "../errors.js";

/** A larger file would come near the longest string that JavaScript can hold. */
const MAX_TEXT_BYTES = 256 << 20;

/** UTF-8 bytes for text that a byte-order mark shows to be UTF-8 or UTF-16; any other bytes as they are. */
export function withoutByteOrderMark(bytes: Buffer): Buffer {
  const encodings: Record<string, string> = { fffe: "utf-16le", feff: "utf-16be", efbb: "utf-8" };
  const encoding = encodings[bytes.toString("hex", 0, 2)];
  return encoding ? Buffer.from(new TextDecoder(encoding).decode(bytes)) : bytes;
}

/** What Windows-1252 has from 0x80 on, where Latin-1 has control codes. Node 20's own decoder gives those. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

function decode(bytes: Buffer): string {
  // UTF-16 without its mark shows in the zeros of its Latin letters.
  const zeros = [...bytes.subarray(0, 4)].map((byte) => (byte === 0 ? "0" : "x")).join("");
  const wide = { x0x0: "utf-16le", "0x0x": "utf-16be" }[zeros];
  if (wide) return new TextDecoder(wide).decode(bytes);
  if (isUtf8(bytes)) return bytes.toString("utf8");
  return bytes.toString("latin1").replace(/[\x80-\x9f]/g, (code) => WINDOWS_1252.charAt(code.charCodeAt(0) - 0x80));
}

/** A file's text, in UTF-8, UTF-16 or Windows-1252. A device such as /dev/null counts as empty. */
export function readText(path: string): string {
  try {
    const stats = statSync(path);
    if (!stats.isFile() && !stats.isCharacterDevice()) throw new UserError("not a regular file", { kind: "bad_file" });
    if (stats.size > MAX_TEXT_BYTES) throw new UserError("too large for a text file", { kind: "bad_file" });
    return stats.isFile() ? decode(withoutByteOrderMark(readFileSync(path))) : "";
  } catch (error) {
    throw reworded(error, `Cannot read ${path}: ${causeText(error)}`, path);
  }
}

/** A file's lines, trimmed. Empty ones are kept, so that line numbers hold. */
export function readLines(path: string): string[] {
  return readText(path)
    .split(/\r\n|\n|\r/)
    .map((line) => line.trim());
}
