// The Moon or a planet through moving air. The surface is a sum of waves, so any blur and shift of it is exact.
import { Random } from "./random.js";

export interface World {
  /** In pixels. Without one, the surface fills the frame. */
  radius?: number;
  /** How far red lies from green, in pixels. Blue lies as far the other way. */
  dispersion?: [x: number, y: number];
}

/** How one frame sees the world. */
export interface View {
  /** Where the world's centre lies in the frame. */
  x: number;
  y: number;
  /** The sigma of the blur, in pixels. */
  blur: number | ((x: number, y: number) => number);
  /** How far the air moves features, in pixels. */
  warp?: number;
  brightness?: number;
  /** In shares of full scale. */
  noise?: number;
  seed?: number;
}

const OFFSET = 0.03;
const COLOUR = [0.62, 0.55, 0.4];
const source = new Random(7);
const WAVES = Array.from({ length: 20 }, (_, index) => {
  const frequency = 0.1 * 1.14 ** index;
  const angle = source.between(0, Math.PI);
  return { u: frequency * Math.cos(angle), v: frequency * Math.sin(angle), phase: source.between(0, 2 * Math.PI) };
});

/** Each sample of a frame, as a share of full scale. */
export function see({ radius, dispersion = [0, 0] }: World, view: View) {
  const { blur, warp = 0, brightness = 1, noise = 0, seed = 0 } = view;
  const random = new Random(seed);
  const [a, b, c, d] = [0, 1, 2, 3].map(() => random.between(0, 2 * Math.PI)) as [number, number, number, number];
  return (column: number, row: number, channel = 1): number => {
    const sigma = typeof blur === "number" ? blur : blur(column, row);
    const x =
      column - view.x + (channel - 1) * dispersion[0] + warp * Math.sin(column / 23 + a) * Math.sin(row / 19 + b);
    const y = row - view.y + (channel - 1) * dispersion[1] + warp * Math.sin(column / 21 + c) * Math.sin(row / 25 + d);
    const disc = radius ? 1 / (1 + Math.exp((1.7 * (Math.hypot(x, y) - radius)) / sigma)) : 1;
    let surface = 1;
    for (const { u, v, phase } of disc > 1e-4 ? WAVES : [])
      surface += 0.05 * Math.exp((-(u * u + v * v) * sigma * sigma) / 2) * Math.sin(u * x + v * y + phase);
    const value = OFFSET + brightness * COLOUR[channel]! * disc * surface + noise * random.normal();
    return Math.min(1, Math.max(0, value));
  };
}
