/** Reads what the product writes with fitsjs, which shares no code with it. */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Picture } from "../night/index.js";

interface Header {
  get(key: string): string | number | boolean | null;
  getDataLength(): number;
}

interface Decoder {
  _getFrame(buffer: ArrayBuffer, bitpix: number, zero: number, scale: number): ArrayLike<number>;
}

// Its file reader needs a browser, so its header parser and pixel decoder are called directly.
const { FITS } = (
  createRequire(import.meta.url)("fitsjs") as {
    astro: { FITS: { Header: new (text: string) => Header; Image: { prototype: Decoder } } };
  }
).astro;

const BLOCK = 2880;

export interface Fits extends Required<Picture> {
  bitpix: number;
  /** As stored, after BZERO and BSCALE. */
  data: Float32Array;
  /** On the scale of a 16-bit sensor, whatever the depth. */
  adu: Float64Array;
  /** Null if the header has no such card. */
  card(key: string): string | number | boolean | null;
  history: string[];
}

export function readFits(path: string): Fits {
  const bytes = readFileSync(path);
  let end = 0;
  while (end < bytes.length && bytes.toString("latin1", end, end + 8) !== "END     ") end += 80;
  const start = Math.ceil((end + 80) / BLOCK) * BLOCK;
  const text = bytes.toString("latin1", 0, start);
  const header = new FITS.Header(text);
  const length = header.getDataLength();
  if (bytes.length !== start + Math.ceil(length / BLOCK) * BLOCK) throw new Error(`${path} has the wrong length`);

  const number = (key: string, otherwise = NaN) => Number(header.get(key) ?? otherwise);
  const [bitpix, zero, scale] = [number("BITPIX"), number("BZERO", 0), number("BSCALE", 1)];
  const body = Uint8Array.from(bytes.subarray(start, start + length)).buffer;
  // The decoder would apply BZERO within a signed array, which overflows.
  const data = Float32Array.from(FITS.Image.prototype._getFrame(body, bitpix, 0, 1), (value) => zero + scale * value);
  const toAdu = bitpix === 8 ? 257 : bitpix === 16 ? 1 : 65535;
  return {
    width: number("NAXIS1"),
    height: number("NAXIS2"),
    channels: number("NAXIS3", 1),
    bitpix,
    data,
    adu: Float64Array.from(data, (value) => value * toAdu),
    card: (key) => header.get(key),
    // fitsjs cuts off their first two letters.
    history: text.match(/.{80}/g)!.flatMap((card) => (card.startsWith("HISTORY") ? [card.slice(8).trim()] : [])),
  };
}
