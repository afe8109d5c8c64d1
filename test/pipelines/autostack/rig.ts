/** A small camera behind a dusty telescope, and `autostack` run on what it takes. */

import { PNG } from "pngjs";
import { expect } from "vitest";
import { type Cards, type FitsImage, Random } from "../../night/index.js";
import { image, type Scratch } from "../../support/index.js";
import { type Place, scattered, starImage } from "../../support/stars.js";

export const WIDTH = 192;
export const HEIGHT = 144;
export const OFFSET = 500;
/** The sky of `starImage`. */
export const SKY = 1000;
export const HOT_PIXEL: Place = [12, 9];

export interface Exposure {
  cards?: Cards;
  /** Chooses the star field. */
  field?: number;
  /** The middle of a mote, which takes 30% of the light. */
  dust?: Place;
  /** The gains of a cell of 2 × 2 pixels, by stored rows. */
  filters?: number[];
}

/** Gives every frame its own noise. */
export class Rig {
  private taken = 0;

  light({ field = 1, ...exposure }: Exposure = {}): FitsImage {
    const places = scattered(WIDTH, HEIGHT, 24, field);
    const { data } = starImage(places, WIDTH, HEIGHT, ++this.taken);
    return this.expose((x, y) => data[y * WIDTH + x]!, exposure);
  }

  flat(exposure: Exposure = {}, level = 25_000): FitsImage {
    return this.expose(() => level, exposure);
  }

  /** A dark or a bias, by its EXPTIME. */
  unlit(cards: Cards = {}, leak = 0): FitsImage {
    return this.expose(() => leak, { cards });
  }

  private expose(scene: (x: number, y: number) => number, { cards, dust, filters }: Exposure): FitsImage {
    const random = new Random(++this.taken);
    const seconds = Number(cards?.EXPTIME ?? 0);
    const pixel = (x: number, y: number) => {
      const shade = dust && Math.hypot(x - dust[0], y - dust[1]) < 9 ? 0.7 : 1;
      const gain = filters?.[2 * (y % 2) + (x % 2)] ?? 1;
      const current = x === HOT_PIXEL[0] && y === HOT_PIXEL[1] ? 50 * seconds : 0;
      return Math.min(65535, Math.round(OFFSET + scene(x, y) * shade * gain + current + 3 * random.normal()));
    };
    return image(pixel, { width: WIDTH, height: HEIGHT, cards });
  }
}

/** Writes `count` frames. A `#` in the name stands for the frame's number. */
export function writeSeries(scratch: Scratch, name: string, count: number, take: (number: number) => FitsImage): void {
  for (let number = 1; number <= count; number++) scratch.writeFits(name.replace("#", String(number)), take(number));
}

/** A time in January 2026, with the frame's number as its minute. */
export function at(day: number, hour: number, number: number): string {
  return new Date(Date.UTC(2026, 0, day, hour, number)).toISOString().slice(0, -1);
}

/** As a grey PNG file of 16 bits, top row first. */
export function asPng({ width, height, data }: FitsImage): Buffer {
  const png = Object.assign(new PNG({ width, height }), { data: Buffer.from(Uint16Array.from(data).buffer) });
  return PNG.sync.write(png, { bitDepth: 16, colorType: 0, inputColorType: 0, inputHasAlpha: false });
}

export interface Stack {
  name: string;
  file: string | null;
  failure: string | null;
  frames: { path: string; leftOut: string | null }[];
  masters: { role: string; name: string; file: string | null; frames: number; lights: number }[];
  warnings: string[];
}

export interface Run {
  stacks: Stack[];
  passedOver: { path: string; kind: string; reason: string }[];
}

/** Runs `starpipe autostack`, and gives the command's data. */
export async function autostack(scratch: Scratch, words: string[], exitCode = 0): Promise<Run> {
  const { code, stdout, stderr } = await scratch.run(["autostack", ...words, "-nopictures", "--json"]);
  expect(code, stdout + stderr).toBe(exitCode);
  return JSON.parse(stdout).data;
}

/** For each stack, its number of lights, and then each master with its number of frames and of lights. */
export function summary({ stacks }: Run): Record<string, (number | string)[]> {
  const line = ({ frames, masters }: Stack) => [
    frames.length,
    ...masters.map(({ name, frames, lights }) => `${name} of ${frames} for ${lights}`),
  ];
  return Object.fromEntries(stacks.map((stack) => [stack.name, line(stack)]));
}

/** How many files of each kind were passed over. */
export function litter({ passedOver }: Run): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const { kind } of passedOver) counts[kind] = (counts[kind] ?? 0) + 1;
  return counts;
}
