import { expect } from "vitest";
import type { Fits } from "../../support/fits.js";
import { expectPixels, image, type Pixel, Scratch } from "../../support/index.js";

/** Runs lines of commands, separated by semicolons, in one process. Gives the image that each line leaves. */
export async function results(scratch: Scratch, lines: string[]): Promise<Fits[]> {
  await scratch.script(...lines.flatMap((line, index) => ["set32bits", ...line.split("; "), `save result${index}`]));
  return lines.map((_, index) => scratch.readFits(`result${index}.fit`));
}

export type Colour = [number, number, number];

/** Colours of all hues and brightnesses, from 0 to 1. The first is black, and the second white. */
export function colourAt(x: number, y: number): Colour {
  const index = x + 24 * y;
  return [7919, 12_347, 30_011].map((step) => (index === 1 ? 1 : ((index * step) % 65536) / 65535)) as Colour;
}

/** What a function of a colour makes of `colourAt`, in ADU. */
export function everyColour(change: (colour: Colour) => number[]): Pixel {
  return (x, y, channel) => 65535 * change(colourAt(x, y))[channel]!;
}

/** Has `colourAt` as `whole` in 16 bits and as `float`, and its red as `grey`. */
export function palette(): Scratch {
  const scratch = new Scratch();
  const pixel: Pixel = (x, y, channel) => colourAt(x, y)[channel]!;
  scratch.writeFits(
    "whole.fit",
    image((x, y, c) => Math.round(65535 * pixel(x, y, c)), { channels: 3 }),
  );
  scratch.writeFits("float.fit", image(pixel, { channels: 3, bits: 32 }));
  scratch.writeFits("grey.fit", image(pixel, { bits: 32 }));
  return scratch;
}

/** Holds what each line makes of the palette to a function of a colour. */
export async function expectColours(cases: [string, (colour: Colour) => number[]][], tolerance: number): Promise<void> {
  const found = await results(
    palette(),
    cases.map(([line]) => `load float; ${line}`),
  );
  for (const [index, [line, change]] of cases.entries())
    expect(() => expectPixels(found[index]!, everyColour(change), tolerance), line).not.toThrow();
}
