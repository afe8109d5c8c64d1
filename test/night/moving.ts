/** Small nights with things that move across them: trails, and a comet. Places are those of the first frame. */

import type { Cards, FitsImage } from "./fits.js";
import { NORMALS, Random } from "./random.js";

export const WIDTH = 320;
export const HEIGHT = 240;
export const SKY = 1000;
export const NOISE = 20;
/** The time from one frame to the next. */
export const MINUTES_APART = 6;
const STAR_COUNT = 70;

export type Place = [x: number, y: number];
export type Light = (x: number, y: number) => number;

export interface MovingOptions {
  frames: number;
  /** What a frame shows beside the stars. */
  light: (frame: number) => Light;
  /** Whether the frames are shifted against each other, by whole pixels. */
  isDithered?: boolean;
  /** What the red, green and blue of a raw colour frame see of all light. */
  colour?: [number, number, number];
  cards?: (frame: number) => Cards;
}

export const STARS = Array.from({ length: STAR_COUNT }, (_, index) => {
  const random = new Random(index, 31);
  return { x: random.between(8, WIDTH - 8), y: random.between(8, HEIGHT - 8), peak: 300 * 20 ** random.between(0, 1) };
});

/** The stars, which are 3 pixels wide. */
export const STARLIGHT = new Float32Array(WIDTH * HEIGHT);
for (const { x, y, peak } of STARS)
  for (let row = Math.round(y) - 7; row <= Math.round(y) + 7; row++)
    for (let column = Math.round(x) - 7; column <= Math.round(x) + 7; column++)
      STARLIGHT[row * WIDTH + column]! += peak * 2 ** (-((column - x) ** 2 + (row - y) ** 2) / 2.25);

export interface LineShape {
  /** The sigma of its cross-section, in pixels. */
  width?: number;
  /** How far its middle is from the straight line, in pixels. */
  bend?: number;
  /** Its brightness on the way from 0 to 1. */
  along?: (share: number) => number;
}

/** A line whose height is in sigmas of the noise. */
export function line([x0, y0]: Place, [x1, y1]: Place, height: number, shape: LineShape = {}): Light {
  const { width = 1.5, bend = 0, along = () => 1 } = shape;
  const length = Math.hypot(x1 - x0, y1 - y0);
  return (x, y) => {
    const share = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / length ** 2;
    const across = ((x - x0) * (y1 - y0) - (y - y0) * (x1 - x0)) / length - 4 * bend * share * (1 - share);
    return share < 0 || share > 1 ? 0 : height * NOISE * along(share) * Math.exp(-((across / width) ** 2) / 2);
  };
}

/** A nucleus in a wide coma, with a tail towards the last row. */
export function comet([x0, y0]: Place): Light {
  return (x, y) => {
    const distance = Math.hypot(x - x0, y - y0);
    const down = Math.max(y - y0, 0);
    const tail = 40 * Math.tanh(down / 10) * Math.exp(-down / 50 - ((x - x0) / 5) ** 2);
    return (500 * Math.exp(-distance / 14)) / Math.hypot(1, distance / 2.5) + tail;
  };
}

/** The frames, with their times. */
export function movingNight({ frames, light, isDithered, colour, cards }: MovingOptions): FitsImage[] {
  return Array.from({ length: frames }, (_, frame) => {
    const random = new Random(frame, 17);
    const shift = () => (isDithered && frame > 0 ? Math.round(random.between(-7, 7)) : 0);
    const right = shift();
    const down = shift();
    const own = light(frame);
    const data = Float64Array.from({ length: WIDTH * HEIGHT }, (_, at) => {
      const column = at % WIDTH;
      const row = Math.floor(at / WIDTH);
      const x = column - right;
      const y = row - down;
      const stars = x >= 0 && x < WIDTH ? (STARLIGHT[y * WIDTH + x] ?? 0) : 0;
      const gain = colour?.[(column % 2) + (row % 2)] ?? 1;
      return Math.round(SKY + gain * (stars + own(x, y)) + NOISE * NORMALS[random.bits() & 0xffff]!);
    });
    const time = new Date(Date.UTC(2026, 0, 10, 21, MINUTES_APART * frame)).toISOString().slice(0, 19);
    const pattern = colour && { BAYERPAT: "RGGB", ROWORDER: "TOP-DOWN" };
    const header = { IMAGETYP: "LIGHT", OBJECT: "Test", EXPTIME: 60, "DATE-OBS": time, ...pattern, ...cards?.(frame) };
    return { width: WIDTH, height: HEIGHT, data, cards: header };
  });
}

/** The mean of one layer above its sky, over the pixels away from stars and edges for which `isChosen` holds. */
export function meanLight(
  adu: Float64Array,
  isChosen: (x: number, y: number) => boolean,
  less: Light = () => 0,
): number {
  const chosen: number[] = [];
  const all: number[] = [];
  for (let y = 10; y < HEIGHT - 10; y++) {
    for (let x = 10; x < WIDTH - 10; x++) {
      if (STARLIGHT[y * WIDTH + x]! > 1) continue;
      const value = adu[y * WIDTH + x]! - less(x, y);
      (isChosen(x, y) ? chosen : all).push(value);
    }
  }
  const sky = Float64Array.from(all).sort()[all.length >> 1]!;
  return chosen.reduce((sum, value) => sum + value, 0) / chosen.length - sky;
}
