/** Scenes with known truth, and plain reference arithmetic on them. Levels are in ADU. */

import { type FitsImage, Random } from "../../night/index.js";
import { image, type Pixel, type Scratch } from "../../support/index.js";

export interface Size {
  width: number;
  height: number;
  channels?: number;
}

export function floats(pixel: Pixel, size: Size, cards: FitsImage["cards"] = {}): FitsImage {
  return image((x, y, channel) => pixel(x, y, channel) / 65535, { ...size, bits: 32, cards });
}

/** Computed once. Beyond the edges it is mirrored about the outermost pixels. */
export function mirrored(pixel: Pixel, size: Size): Pixel {
  const { data, width, height } = image(pixel, size);
  const fold = (place: number, length: number): number => {
    const phase = Math.abs(place) % (2 * length - 2);
    return Math.min(phase, 2 * length - 2 - phase);
  };
  return (x, y, channel) => data[(channel * height + fold(y, height)) * width + fold(x, width)]!;
}

/** `rows` are in stored order. */
export function convolved(pixel: Pixel, rows: number[][]): Pixel {
  const [middleX, middleY] = [rows[0]!.length >> 1, rows.length >> 1];
  return (x, y, channel) => {
    let sum = 0;
    rows.forEach((row, dy) =>
      row.forEach((weight, dx) => (sum += weight * pixel(x + middleX - dx, y + middleY - dy, channel))),
    );
    return sum;
  };
}

/** With a sum of 1. */
export function table(radius: number, weight: (x: number, y: number) => number): number[][] {
  const offsets = Array.from({ length: 2 * radius + 1 }, (_, index) => index - radius);
  const rows = offsets.map((y) => offsets.map((x) => weight(x, y)));
  const total = rows.flat().reduce((sum, value) => sum + value);
  return rows.map((row) => row.map((value) => value / total));
}

/** An elliptical Gaussian by its FWHMs, with its long axis turned towards rising rows. */
export function bell(major: number, minor = major, degrees = 0): (x: number, y: number) => number {
  const [sin, cos] = [Math.sin((degrees * Math.PI) / 180), Math.cos((degrees * Math.PI) / 180)];
  return (x, y) => 16 ** -(((x * cos + y * sin) / major) ** 2 + ((y * cos - x * sin) / minor) ** 2);
}

export function starField(count: number, size: Size, profile: (x: number, y: number) => number): Pixel {
  const random = new Random(7);
  const stars = Array.from({ length: count }, () => ({
    x: random.between(8, size.width - 8),
    y: random.between(8, size.height - 8),
    peak: random.between(3000, 25_000),
  }));
  const near = (x: number, y: number): number => (Math.abs(x) < 9 && Math.abs(y) < 9 ? profile(x, y) : 0);
  return (x, y) => stars.reduce((sum, star) => sum + star.peak * near(x - star.x, y - star.y), 6000);
}

/** Overlapping rectangles of even brightness. */
export function tiles(size: Size): Pixel {
  const random = new Random(3);
  const boxes = Array.from({ length: 24 }, () => ({
    left: random.between(0, size.width),
    top: random.between(0, size.height),
    side: random.between(10, 40),
    level: random.between(8000, 50_000),
  }));
  return (x, y) =>
    boxes.find(({ left, top, side }) => x >= left && x < left + side && y >= top && y < top + side)?.level ?? 6000;
}

export function rmsError(scratch: Scratch, name: string, truth: Pixel): number {
  const { adu, width, height, channels } = scratch.readFits(`${name}.fit`);
  const wanted = image(truth, { width, height, channels }).data;
  return Math.sqrt(adu.reduce((sum, value, at) => sum + (value - wanted[at]!) ** 2, 0) / adu.length);
}

/** Runs each named command on a fresh copy of `source`, and saves its result under that name. */
export function each(source: string, commands: Record<string, string>): string[] {
  return Object.entries(commands).flatMap(([name, command]) => [`load ${source}`, command, `save ${name}`]);
}
