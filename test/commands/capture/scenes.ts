/** Frames of stars whose half-flux radius is known in closed form. It shares no code with the product. */

import { expect } from "vitest";
import { type FitsImage, Random } from "../../night/index.js";
import type { Scratch } from "../../support/index.js";

/** A star's brightness, with a peak of about 1. Nothing is drawn beyond `reach`. */
export interface Profile {
  at(x: number, y: number): number;
  reach: number;
  hfr: number;
}

export function gaussian(hfr: number): Profile {
  return { at: (x, y) => 2 ** (-(x * x + y * y) / hfr ** 2), reach: 4 * hfr, hfr };
}

export function moffat(hfr: number, beta: number): Profile {
  const alpha = hfr / Math.sqrt(2 ** (1 / (beta - 1)) - 1);
  return { at: (x, y) => (1 + (x * x + y * y) / alpha ** 2) ** -beta, reach: 12 * hfr, hfr };
}

/** An even ring, whose hole has `obstruction` of its diameter. */
export function doughnut(diameter: number, obstruction = 0.35): Profile {
  const outer = diameter / 2;
  const inner = obstruction * outer;
  const edge = (inside: number) => Math.min(Math.max(0.5 + inside, 0), 1);
  return {
    at: (x, y) => edge(outer - Math.hypot(x, y)) * edge(Math.hypot(x, y) - inner),
    reach: outer + 2,
    hfr: Math.sqrt((outer ** 2 + inner ** 2) / 2),
  };
}

/** A diagonal line with a Gaussian cross-section. Half of its light is within a quarter of its length. */
export function trail(length: number): Profile {
  const sigma = 1.2;
  const at = (x: number, y: number) => {
    const beyond = Math.max(Math.abs(0.8 * x + 0.6 * y) - length / 2 + 1.25 * sigma, 0);
    return Math.exp(-(beyond ** 2 + (0.8 * y - 0.6 * x) ** 2) / (2 * sigma ** 2));
  };
  return { at, reach: length / 2 + 5, hfr: Math.hypot(length / 4, sigma) };
}

export interface Scene {
  /** It may change over the frame. */
  profile?: Profile | ((x: number, y: number) => Profile);
  side?: number;
  stars?: number;
  /** Of the brightest stars, in ADU. */
  peak?: number;
  sensor?: "mono" | "raw" | "rgb";
  sky?: (x: number, y: number) => number;
  hotPixels?: number;
  seed?: number;
  cards?: FitsImage["cards"];
}

/** What red, green and blue get of the sky and the stars. */
const RESPONSES = [0.7, 1, 0.45];
/** Each pixel is the mean of nine points. */
const OFFSETS = [-1 / 3, 0, 1 / 3];

export function photograph(scene: Scene): FitsImage {
  const { profile, side = 240, stars = 20, peak = 12_000, sensor = "mono", hotPixels = 0, seed = 1 } = scene;
  const random = new Random(seed);
  const sky = scene.sky ?? (() => 900);
  const light = Float64Array.from({ length: side * side }, (_, at) => sky(at % side, Math.floor(at / side)));
  for (let star = 0; profile && star < stars; star++) {
    const place = () => (stars === 1 ? side / 2 + random.between(-2, 2) : random.between(0, side));
    const x = place();
    const y = place();
    const { at, reach } = typeof profile === "function" ? profile(x, y) : profile;
    const height = peak * 0.1 ** (star / stars);
    for (let row = Math.max(Math.ceil(y - reach), 0); row < Math.min(y + reach, side); row++)
      for (let column = Math.max(Math.ceil(x - reach), 0); column < Math.min(x + reach, side); column++)
        for (const dy of OFFSETS)
          for (const dx of OFFSETS) light[row * side + column]! += (height / 9) * at(column + dx - x, row + dy - y);
  }

  const channels = sensor === "rgb" ? 3 : 1;
  const data = Float64Array.from({ length: channels * side * side }, (_, at) => {
    const row = Math.floor(at / side);
    const colour = { mono: 1, raw: (row % 2) + ((at % side) % 2), rgb: Math.floor(row / side) }[sensor];
    const mean = RESPONSES[colour]! * light[at % light.length]!;
    return Math.min(Math.round(mean + Math.sqrt(mean) * random.normal()), 65535);
  });
  for (let pixel = 0; pixel < hotPixels; pixel++)
    data[Math.floor(random.between(0, data.length))]! = Math.round(2000 * 30 ** random.between(0, 1));
  const pattern = sensor === "raw" && { BAYERPAT: "RGGB", ROWORDER: "TOP-DOWN" };
  return { width: side, height: side, channels, data, cards: { ...pattern, ...scene.cards } };
}

/** A frame of a focus run whose best position is `best`. HFR is 1.8 there, and grows by 1 for each 100 steps. */
export function focusFrame(position: number, best: number, scene: Scene = {}): FitsImage {
  const profile = gaussian(Math.hypot(1.8, (position - best) / 100));
  return photograph({ profile, side: 160, stars: 6, seed: position, cards: { FOCUSPOS: position }, ...scene });
}

/** Runs commands that must succeed, and gives the result of the last. */
export async function resultOf(scratch: Scratch, ...commands: string[]) {
  const log = await scratch.script(...commands.slice(0, -1), `@1 ${commands.at(-1)}`);
  return JSON.parse(/^result: (.*)/m.exec(log)![1]!);
}

export function expectWithin(found: number, truth: number, share: number, label = ""): void {
  expect(Math.abs(found / truth - 1), `${label} ${found} for ${truth}`).toBeLessThan(share);
}
