// Quick looks at the two ends of a file, which may be gigabytes long.
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync, statSync } from "node:fs";

/** Enough to reach past a FITS header or its last padding, into the noise of the pixels. */
const SAMPLE_BYTES = 64 << 10;

/** Up to `length` bytes. */
export function readPart(path: string, start: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  const file = openSync(path, "r");
  try {
    return bytes.subarray(0, readSync(file, bytes, 0, length, start));
  } finally {
    closeSync(file);
  }
}

/** Tells exposures apart, and stays the same when a folder is copied or moved. */
export function quickDigest(path: string): string {
  const { size } = statSync(path);
  const start = readPart(path, 0, SAMPLE_BYTES);
  const end = readPart(path, Math.max(0, size - SAMPLE_BYTES), SAMPLE_BYTES);
  return createHash("sha256").update(`${size} `).update(start).update(end).digest("hex").slice(0, 32);
}

/** Whether two FITS files end in the same pixels, whatever their headers say. */
export function endAlike(a: string, b: string): boolean {
  const shorter = Math.min(statSync(a).size, statSync(b).size);
  const length = Math.min(SAMPLE_BYTES, Math.ceil(shorter / 2));
  const endOf = (path: string): Buffer => readPart(path, statSync(path).size - length, length);
  return endOf(a).equals(endOf(b));
}
