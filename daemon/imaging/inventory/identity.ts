// A frame's identity is its content, and not its path.
import { createHash } from "node:crypto";
import { open, type FileHandle } from "node:fs/promises";
import type { OpenedFrame } from "../../io/images/open.js";
import { parseDate } from "../../model/headers/header.js";

/** So many stretches are read, evenly spread. Each costs a seek on a hard disk. */
const SAMPLES = 8;
/** Long enough to reach past a FITS file's padding. */
const SAMPLE_BYTES = 16 << 10;
const WHOLE_READ_BYTES = 1 << 20;
/** The hexadecimal digits of an identity: 128 bits. */
const IDENTITY_DIGITS = 32;

/** A short hash of some plain values. */
export function digestOf(...values: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(values)).digest("hex").slice(0, IDENTITY_DIGITS);
}

/** How many bytes at the end of the file are the same whatever its header says. */
function contentBytes({ format, width, height, channels, count, header }: OpenedFrame, size: number): number {
  const sampleBytes = Math.abs(header.number("BITPIX") ?? 0) / 8;
  const pixelBytes = width * height * channels * count * sampleBytes;
  return format === "FITS" && pixelBytes > 0 ? Math.min(pixelBytes, size) : size;
}

/** The offsets and lengths to read within `length` bytes. */
function stretches(length: number, isWhole: boolean): [offset: number, bytes: number][] {
  if (!isWhole && length > SAMPLES * SAMPLE_BYTES) {
    const step = (length - SAMPLE_BYTES) / (SAMPLES - 1);
    return Array.from({ length: SAMPLES }, (_, index) => [Math.round(index * step), SAMPLE_BYTES]);
  }
  return Array.from({ length: Math.ceil(length / WHOLE_READ_BYTES) }, (_, index) => {
    const offset = index * WHOLE_READ_BYTES;
    return [offset, Math.min(WHOLE_READ_BYTES, length - offset)];
  });
}

async function hashContent(
  file: FileHandle,
  frame: OpenedFrame,
  isWhole: boolean,
  signal: AbortSignal,
): Promise<string> {
  const { size } = await file.stat();
  const length = contentBytes(frame, size);
  const hash = createHash("sha256");
  for (const [offset, bytes] of stretches(length, isWhole)) {
    signal.throwIfAborted();
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(bytes), 0, bytes, size - length + offset);
    hash.update(buffer.subarray(0, bytesRead));
  }
  return hash.digest("hex");
}

/**
 * Stands for a file's pixels and the time at which they were taken. By default it samples them, which tells exposures
 * apart by their noise. With `isWhole` it reads them all, as must be done before a file is called a copy.
 */
export async function identityOf(
  path: string,
  frame: OpenedFrame,
  signal: AbortSignal,
  isWhole = false,
): Promise<string> {
  const file = await open(path);
  try {
    const time = parseDate(frame.header.text("DATE-OBS"))?.getTime();
    return digestOf(await hashContent(file, frame, isWhole, signal), frame.width, frame.height, time);
  } finally {
    await file.close();
  }
}
