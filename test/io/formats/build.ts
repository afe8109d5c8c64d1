/** FITS and SER files put together byte by byte, from their specifications. */

import { image, type Pixel } from "../../support/index.js";

export function card(key: string, value: string | number): string {
  return `${key.padEnd(8)}= ${String(value).padStart(String(value).startsWith("'") ? 0 : 20)}`;
}

function padded(bytes: Buffer, fill: number): Buffer {
  return Buffer.concat([bytes, Buffer.alloc((2880 - (bytes.length % 2880)) % 2880, fill)]);
}

/** A header and data unit: the primary one, unless `extension` names a kind. */
export function unit(bitpix: number, axes: number[], values: number[], cards: string[] = [], extension = ""): Buffer {
  const header = [
    extension ? card("XTENSION", `'${extension.padEnd(8)}'`) : card("SIMPLE", "T"),
    card("BITPIX", bitpix),
    card("NAXIS", axes.length),
    ...axes.map((length, axis) => card(`NAXIS${axis + 1}`, length)),
    ...(extension ? [card("PCOUNT", 0), card("GCOUNT", 1)] : []),
    ...cards,
    "END",
  ];
  const size = Math.abs(bitpix) / 8;
  const data = Buffer.alloc(size * values.length);
  values.forEach((value, index) => {
    if (bitpix === -32) data.writeFloatBE(value, size * index);
    else if (bitpix === -64) data.writeDoubleBE(value, size * index);
    else if (bitpix === 64) data.writeBigInt64BE(BigInt(value), size * index);
    else if (bitpix === 8) data.writeUInt8(value, index);
    else data.writeIntBE(value, size * index, size);
  });
  return Buffer.concat([padded(Buffer.from(header.map((line) => line.padEnd(80)).join("")), 32), padded(data, 0)]);
}

/** The cards of a file's first header. */
export function cardsOf(file: Buffer): string[] {
  const cards = file
    .toString("latin1")
    .match(/.{80}/gs)!
    .map((line) => line.trimEnd());
  return cards.slice(0, cards.indexOf("END"));
}

/** 2024-03-02T01:00:00, in SER's tenths of microseconds since the year 1. */
export const START = 621355968000000000n + 10000n * BigInt(Date.UTC(2024, 2, 2, 1));

export interface Film {
  colours?: number;
  depth?: number;
  order?: number;
  bigEndian?: boolean;
  width?: number;
  height?: number;
}

/** Its frames are 1.5 s apart, and each has its last row first. */
export function film(frames: Pixel[], options: Film = {}): Buffer {
  const { colours = 0, depth = 16, order = 0, bigEndian, width = 24, height = 16 } = options;
  const header = Buffer.alloc(178);
  header.write("LUCAM-RECORDER");
  [0, colours, order, width, height, depth, frames.length].forEach((n, at) => header.writeInt32LE(n, 14 + 4 * at));
  header.write("Camera 1", 82);
  header.writeBigInt64LE(START, 162);
  header.writeBigInt64LE(START, 170);
  const planes = colours >= 100 ? 3 : 1;
  const samples = frames.flatMap((pixel) => {
    const sample: Pixel = (at, y) =>
      pixel(Math.floor(at / planes), height - 1 - y, colours === 101 ? 2 - (at % 3) : at % planes);
    return Array.from(image(sample, { width: width * planes, height }).data);
  });
  const data = depth > 8 ? Buffer.from(Uint16Array.from(samples).buffer) : Buffer.from(samples);
  const times = BigInt64Array.from(frames, (_, index) => START + 15000000n * BigInt(index));
  return Buffer.concat([header, bigEndian ? data.swap16() : data, Buffer.from(times.buffer)]);
}
