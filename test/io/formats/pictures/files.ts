/** TIFF, DNG and XISF files made and taken apart by their specifications, with nothing of the product. */

import { readFileSync } from "node:fs";
import { inflateSync } from "node:zlib";
import type { Pixel, Scratch } from "../../../support/index.js";

export const [WIDTH, HEIGHT] = [24, 16];

/** A picture's samples, top row first, where `pixel` counts rows from the bottom as FITS does. */
export function samples(pixel: Pixel, channels = 1, planar = false): number[] {
  return Array.from({ length: WIDTH * HEIGHT * channels }, (_, index) => {
    const area = WIDTH * HEIGHT;
    const [at, channel] = planar
      ? [index % area, Math.floor(index / area)]
      : [Math.floor(index / channels), index % channels];
    return pixel(at % WIDTH, HEIGHT - 1 - Math.floor(at / WIDTH), channel);
  });
}

export function bytesOf(array: ArrayBufferView): Buffer {
  return Buffer.from(array.buffer, array.byteOffset, array.byteLength);
}

export function bytes(scratch: Scratch, name: string): Buffer {
  return readFileSync(scratch.path(name));
}

type TagValue = string | Uint8Array | Uint16Array | Uint32Array | { ratios: number[] } | number;

function typed(value: TagValue): [type: number, count: number, data: Buffer] {
  if (typeof value === "string") return [2, value.length + 1, Buffer.from(`${value}\0`)];
  if (typeof value === "number") return typed(value > 65535 ? Uint32Array.of(value) : Uint16Array.of(value));
  if ("ratios" in value) return [5, value.ratios.length / 2, bytesOf(Uint32Array.from(value.ratios))];
  return [{ 1: 1, 2: 3, 4: 4 }[value.BYTES_PER_ELEMENT]!, value.length, bytesOf(value)];
}

/** One strip of 16-bit grey, unless `more` tags say otherwise. The pixels come last. */
export function tiff(pixels: ArrayBufferView, more: Record<number, TagValue | undefined> = {}): Buffer {
  const build = (offset: number): Buffer => {
    const basics = {
      256: WIDTH,
      257: HEIGHT,
      258: 16,
      259: 1,
      262: 1,
      273: Uint32Array.of(offset),
      277: 1,
      278: HEIGHT,
    };
    const all = Object.entries<TagValue | undefined>({ ...basics, 279: Uint32Array.of(pixels.byteLength), ...more });
    const tags = all.filter((entry): entry is [string, TagValue] => entry[1] !== undefined);
    let file = Buffer.alloc(14 + 12 * tags.length);
    file.write("II*\0\x08\0\0\0", "latin1");
    file.writeUInt16LE(tags.length, 8);
    tags.forEach(([tag, value], index) => {
      const [[type, count, data], at] = [typed(value), 10 + 12 * index];
      bytesOf(Uint16Array.of(Number(tag), type, count, 0, file.length)).copy(file, at);
      if (data.length <= 4) Buffer.concat([data], 4).copy(file, at + 8);
      else file = Buffer.concat([file, data], file.length + data.length + (data.length % 2));
    });
    return file;
  };
  return Buffer.concat([build(build(0).length), bytesOf(pixels)]);
}

/** Colour in planes of two tiles, each 16 by 32 pixels, which reach beyond the picture's right and bottom. */
export function planarTiles(pixel: Pixel): Buffer {
  const pixels = Uint16Array.from({ length: 6 * 512 }, (_, at) => {
    const [tile, row] = [Math.floor(at / 512), Math.floor(at / 16) % 32];
    return pixel(16 * (tile % 2) + (at % 16), HEIGHT - 1 - row, Math.floor(tile / 2));
  });
  const build = (first: number): Buffer => {
    const tiles = {
      322: 16,
      323: 32,
      324: Uint32Array.from({ length: 6 }, (_, tile) => first + 1024 * tile),
      325: new Uint32Array(6).fill(1024),
    };
    return tiff(pixels, { 262: 2, 277: 3, 284: 2, 273: undefined, 278: undefined, 279: undefined, ...tiles });
  };
  return build(build(0).length - pixels.byteLength);
}

/** Red is top left. It has a black level of 500, and a white balance that doubles red and quadruples blue. */
export function dng(pixel: Pixel, more: Record<number, TagValue> = {}): Buffer {
  return tiff(Uint16Array.from(samples(pixel)), {
    254: 0,
    262: 32803,
    271: "Acme",
    272: "One",
    33421: Uint16Array.of(2, 2),
    33422: Uint8Array.of(0, 1, 1, 2),
    33434: { ratios: [241, 2] },
    34855: 1600,
    36867: "2024:03:09 21:15:02",
    50706: Uint8Array.of(1, 4, 0, 0),
    50714: 500,
    50728: { ratios: [1, 2, 1, 1, 1, 4] },
    ...more,
  });
}

/** The values of each tag of a classic little-endian TIFF, and the content of its strips unless they are LZW. */
export function readTiff(file: Buffer): { tag: (number: number) => number[]; data: () => Buffer } {
  const start = file.readUInt32LE(4);
  const tag = (number: number): number[] => {
    const entries = Array.from({ length: file.readUInt16LE(start) }, (_, index) => start + 2 + 12 * index);
    const at = entries.find((at) => file.readUInt16LE(at) === number);
    if (at === undefined) return [];
    const [size, length] = [{ 3: 2, 4: 4 }[file.readUInt16LE(at + 2)] ?? 1, file.readUInt32LE(at + 4)];
    const first = size * length > 4 ? file.readUInt32LE(at + 8) : at + 8;
    return Array.from({ length }, (_, index) => file.readUIntLE(first + size * index, size));
  };
  const strips = tag(273).map((offset, index) => file.subarray(offset, offset + tag(279)[index]!));
  return { tag, data: () => Buffer.concat(tag(259)[0] === 8 ? strips.map((strip) => inflateSync(strip)) : strips) };
}

export function words(data: Buffer): number[] {
  return [...new Uint16Array(Uint8Array.from(data).buffer)];
}

/** 16-bit grey in an attachment, unless `attributes` say otherwise. */
export function xisf(data: Buffer, attributes: Record<string, string> = {}, children = ""): Buffer {
  const all = {
    geometry: `${WIDTH}:${HEIGHT}:1`,
    sampleFormat: "UInt16",
    location: `attachment:4096:${data.length}`,
    ...attributes,
  };
  const written = Object.entries(all).map(([name, value]) => `${name}="${value}"`);
  const xml = Buffer.from(`<xisf version="1.0"><Image ${written.join(" ")}>${children}</Image></xisf>`);
  return Buffer.concat([
    Buffer.concat([Buffer.from("XISF0100"), bytesOf(Uint32Array.of(xml.length, 0)), xml], 4096),
    data,
  ]);
}

export function readXisf(file: Buffer): { xml: string; block: Buffer } {
  const xml = file.toString("utf8", 16, 16 + file.readUInt32LE(8));
  const [offset, length] = /attachment:(\d+):(\d+)/.exec(xml)!.slice(1).map(Number);
  return { xml, block: file.subarray(offset, offset! + length!) };
}

/** The low bytes of 16-bit samples, then their high bytes. */
export function shuffled(values: number[]): Buffer {
  return Buffer.from([...values.map((value) => value & 255), ...values.map((value) => value >> 8)]);
}

/** Planes of signed samples, the bottom row first. */
export function pic(values: ArrayLike<number>, width = WIDTH, height = HEIGHT): Buffer {
  const header = new Uint16Array(145);
  header.set([0x31fc, 290]);
  header.set([width, height], 34);
  header[66] = 1;
  return Buffer.concat([bytesOf(header), bytesOf(Int16Array.from(values))]);
}
