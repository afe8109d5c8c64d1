/** A small FITS writer that shares no code with the product. */

import { mkdirSync, writeFileSync } from "node:fs";
import { endianness } from "node:os";
import { dirname } from "node:path";

export type Cards = Record<string, string | number | boolean | undefined>;

/** One plane after another, with rows in stored order. */
export interface Picture {
  width: number;
  height: number;
  channels?: number;
  data: ArrayLike<number>;
}

export interface FitsImage extends Picture {
  /** 16 unless given. Samples are stored as they are: up to 255, up to 65535, or any float. */
  bits?: 8 | 16 | 32;
  /** An undefined value leaves the card out. */
  cards?: Cards;
}

const BLOCK = 2880;

function card(key: string, value: string | number | boolean): string {
  const name = key.padEnd(8);
  if (key === "HISTORY" || key === "COMMENT") return name + String(value);
  if (typeof value === "string") return `${name}= '${value.replaceAll("'", "''").padEnd(8)}'`;
  const text = typeof value === "boolean" ? (value ? "T" : "F") : String(value).toUpperCase();
  return `${name}= ${text.padStart(20)}`;
}

function header({ width, height, channels = 1, bits = 16, cards }: FitsImage): Buffer {
  const all: Cards = {
    SIMPLE: true,
    BITPIX: bits === 32 ? -32 : bits,
    NAXIS: channels === 1 ? 2 : 3,
    NAXIS1: width,
    NAXIS2: height,
    NAXIS3: channels === 1 ? undefined : channels,
    ...(bits === 16 && { BZERO: 32768, BSCALE: 1 }),
    ...cards,
  };
  const lines = Object.entries(all).flatMap(([key, value]) => (value === undefined ? [] : [card(key, value)]));
  const text = [...lines, "END"].map((line) => line.padEnd(80).slice(0, 80)).join("");
  return Buffer.from(text.padEnd(Math.ceil(text.length / BLOCK) * BLOCK), "latin1");
}

/** The bytes of a whole file. */
export function encodeFits(image: FitsImage): Buffer {
  const { data, bits = 16 } = image;
  const head = header(image);
  const memory = new ArrayBuffer(head.length + Math.ceil((data.length * bits) / 8 / BLOCK) * BLOCK);
  const file = Buffer.from(memory);
  head.copy(file);
  const body = file.subarray(head.length);
  if (bits === 8) body.set(data);
  if (bits === 32) new Float32Array(memory, head.length).set(data);
  if (bits === 16) {
    const samples = new Uint16Array(memory, head.length, data.length);
    samples.set(data);
    // With BZERO left out, the samples are signed and stored as they are.
    const signed = image.cards !== undefined && "BZERO" in image.cards && !image.cards.BZERO;
    if (!signed) for (let index = 0; index < samples.length; index++) samples[index]! ^= 0x8000;
  }
  if (endianness() === "LE" && bits === 16) body.swap16();
  if (endianness() === "LE" && bits === 32) body.swap32();
  return file;
}

/** Creates missing folders. */
export function writeFits(path: string, image: FitsImage): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, encodeFits(image));
}
