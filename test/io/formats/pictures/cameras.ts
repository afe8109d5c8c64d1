/** The smallest files of some cameras and programs, made by their specifications. */

import { crc32 } from "node:zlib";
import type { Pixel } from "../../../support/index.js";
import { bytesOf, HEIGHT, samples, WIDTH } from "./files.js";

/** A tag's number, its TIFF type, and its values: text, bytes, or numbers with two for each fraction. */
export type Tag = [tag: number, type: 1 | 2 | 3 | 4 | 5 | 7, values: string | Buffer | number[]];

/** A little-endian directory that is to lie at `offset`, followed by its long values. */
export function directory(offset: number, tags: Tag[]): Buffer {
  let block = Buffer.alloc(6 + 12 * tags.length);
  block.writeUInt16LE(tags.length);
  for (const [index, [tag, type, values]] of tags.toSorted((a, b) => a[0] - b[0]).entries()) {
    let data = Buffer.from(typeof values === "string" ? Buffer.from(`${values}\0`) : values);
    if (Array.isArray(values) && type >= 3)
      data = Buffer.from(bytesOf(type === 3 ? Uint16Array.from(values) : Uint32Array.from(values)));
    const count = data.length / { 1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 7: 1 }[type];
    const at = 2 + 12 * index;
    bytesOf(Uint16Array.of(tag, type, count, 0, offset + block.length)).copy(block, at);
    if (data.length <= 4) Buffer.concat([data], 4).copy(block, at + 8);
    else block = Buffer.concat([block, data], block.length + data.length + (data.length % 2));
  }
  return block;
}

/** A TIFF structure whose first directory is at byte 8. */
export function structure(tags: Tag[]): Buffer {
  return Buffer.concat([Buffer.from("II*\0\x08\0\0\0"), directory(8, tags)]);
}

/** Uncompressed, with 14 bits. */
export function nef(model: string, pixel: Pixel, exif: Tag[]): Buffer {
  const pixels = bytesOf(Uint16Array.from(samples(pixel)));
  const note = Buffer.concat([Buffer.from("Nikon\0\x02\x10\0\0"), structure([[12, 5, [2, 1, 3, 2, 1, 1, 1, 1]]])]);
  // prettier-ignore
  const parts = [
    structure([[254, 4, [1]], [271, 2, "NIKON CORPORATION"], [272, 2, model], [330, 4, [512]], [34665, 4, [1024]]]),
    directory(512, [
      [254, 4, [0]], [256, 4, [WIDTH]], [257, 4, [HEIGHT]], [258, 3, [14]], [259, 3, [1]], [262, 3, [32803]],
      [273, 4, [1536]], [277, 3, [1]], [278, 4, [HEIGHT]], [279, 4, [pixels.length]], [33421, 3, [2, 2]],
      [33422, 1, [0, 1, 1, 2]],
    ]),
    directory(1024, [[37500, 7, note], ...exif]),
  ];
  return Buffer.concat([...parts.map((part) => Buffer.concat([part], 512)), pixels]);
}

/** 12-bit samples in two components, with a code of five bits for each length of a difference. */
export function losslessJpeg(values: number[]): Buffer {
  const bits = values.map((value, at) => {
    const before = at % WIDTH < 2 ? (values[at - WIDTH] ?? 2048) : values[at - 2]!;
    const difference = value - before;
    const length = 32 - Math.clz32(Math.abs(difference));
    const code = (length << length) | (difference < 0 ? difference + (1 << length) - 1 : difference);
    return code.toString(2).padStart(5 + length, "0");
  });
  const scan = bits
    .join("")
    .match(/.{1,8}/g)!
    .map((byte) => parseInt(byte.padEnd(8, "1"), 2));
  const table = [0, 0, 0, 0, 0, 16, ...new Array<number>(11).fill(0), ...new Array(16).keys()];
  // prettier-ignore
  return Buffer.from([
    0xff, 0xd8,
    0xff, 0xc4, 0, 35, ...table,
    0xff, 0xc3, 0, 14, 12, 0, HEIGHT, 0, WIDTH / 2, 2, 1, 17, 0, 2, 17, 0,
    0xff, 0xda, 0, 10, 2, 1, 0, 2, 0, 1, 0, 0,
    ...scan.flatMap((byte) => (byte === 0xff ? [byte, 0] : [byte])),
    0xff, 0xd9,
  ]);
}

export function withExif(jpeg: Buffer, tags: Tag[]): Buffer {
  const block = Buffer.concat([Buffer.from("ffe10000", "hex"), Buffer.from("Exif\0\0"), structure(tags)]);
  block.writeUInt16BE(block.length - 2, 2);
  return Buffer.concat([jpeg.subarray(0, 2), block, jpeg.subarray(2)]);
}

/** Puts a chunk after a PNG file's pixels. */
export function withChunk(png: Buffer, name: string, data: Buffer): Buffer {
  const chunk = Buffer.concat([Buffer.alloc(4), Buffer.from(name), data, Buffer.alloc(4)]);
  chunk.writeUInt32BE(data.length);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return Buffer.concat([png.subarray(0, -12), chunk, png.subarray(-12)]);
}
