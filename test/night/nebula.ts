/** An emission nebula: a torn shell of Hα around a glow of O III, behind lanes of dust. */

import { Random } from "./random.js";
import type { NightOptions, Point } from "./truth.js";

/** The side of the table of random values that all clouds are made from. */
const TABLE_SIDE = 64;
const OCTAVES = 6;
/** What red, green and blue see of each line. */
const HYDROGEN = [1, 0.24, 0.26];
const OXYGEN = [0.15, 0.62, 0.7];

function smoothstep(from: number, to: number, value: number): number {
  const share = Math.min(Math.max((value - from) / (to - from), 0), 1);
  return share * share * (3 - 2 * share);
}

/** Fractal value noise from about -1 to 1, whose largest features are 1 wide. */
function clouds(random: Random): (x: number, y: number) => number {
  const table = Float32Array.from({ length: TABLE_SIDE ** 2 }, () => random.between(-1, 1));
  const knot = (column: number, row: number) =>
    table[(row & (TABLE_SIDE - 1)) * TABLE_SIDE + (column & (TABLE_SIDE - 1))]!;
  return (x, y) => {
    let sum = 0;
    for (let octave = 0; octave < OCTAVES; octave++) {
      const column = Math.floor(x);
      const row = Math.floor(y);
      const across = smoothstep(0, 1, x - column);
      const upper = knot(column, row) * (1 - across) + knot(column + 1, row) * across;
      const lower = knot(column, row + 1) * (1 - across) + knot(column + 1, row + 1) * across;
      sum += 0.6 ** (octave + 1) * (upper + (lower - upper) * smoothstep(0, 1, y - row));
      // Each octave is turned, so that the table's rows do not show.
      [x, y] = [1.6 * x + 1.2 * y + 7, 1.6 * y - 1.2 * x + 3];
    }
    return sum;
  };
}

export class Nebula {
  /** The two lines as the first light sees them, at every other pixel. */
  private readonly hydrogen: Float32Array;
  private readonly oxygen: Float32Array;
  private readonly columns: number;
  private readonly rows: number;

  constructor({ width, height, nebula: peak, seed }: NightOptions) {
    this.columns = width >> 1;
    this.rows = height >> 1;
    this.hydrogen = new Float32Array(this.columns * this.rows);
    this.oxygen = new Float32Array(this.columns * this.rows);
    const cloud = clouds(new Random(seed, 7));
    const unit = 0.25 * Math.min(this.columns, this.rows);
    for (let at = 0; at < this.hydrogen.length; at++) {
      const x = ((at % this.columns) - this.columns / 2) / unit;
      const y = (Math.floor(at / this.columns) - this.rows / 2) / unit;
      const warp = cloud(x + 20, y);
      const radius = Math.hypot(0.8 * x + 0.15 * y, y) + 0.35 * warp;
      const wisps = Math.exp(2 * cloud(2.4 * x + warp, 2.4 * y - warp));
      const filaments = 0.35 + 1.6 * Math.exp(-9 * Math.abs(cloud(1.7 * x + 60 - warp, 1.7 * y + warp)));
      const clear = 1 - 0.93 * smoothstep(0.05, 0.6, cloud(1.3 * x + 40 + 0.6 * warp, 1.9 * y + 9));
      const shell = Math.exp(-(((radius - 0.8) / 0.24) ** 2)) + 0.3 * Math.exp(-((radius / 1.05) ** 2));
      this.hydrogen[at] = 0.6 * peak * clear * wisps * filaments * shell;
      this.oxygen[at] = peak * clear * wisps ** 0.7 * Math.exp(-((radius / 0.6) ** 2));
    }
  }

  /** In ADU, at a place of the first light. */
  lightAt({ x, y }: Point, channel: number): number {
    const column = Math.round(x / 2);
    const row = Math.round(y / 2);
    if (column < 0 || row < 0 || column >= this.columns || row >= this.rows) return 0;
    const at = row * this.columns + column;
    return this.hydrogen[at]! * HYDROGEN[channel]! + this.oxygen[at]! * OXYGEN[channel]!;
  }
}
