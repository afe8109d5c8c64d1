/** Fields of stars whose every parameter is known, and the list that `findstar` writes. */

import { type FitsImage, Random } from "../../night/index.js";

export const SKY = 1000;
export const NOISE = 10;

/** The share of the peak, by the squared distance in half widths at half maximum. */
export type Fall = (q: number, beta: number) => number;
export const gaussian: Fall = (q) => 2 ** -q;
export const moffat: Fall = (q, beta) => (1 + (2 ** (1 / beta) - 1) * q) ** -beta;
export const variable: Fall = (q, beta) => 2 ** -(q ** (beta / 2));

export interface Planted {
  /** Column and stored row. */
  x: number;
  y: number;
  amplitude: number;
  major: number;
  minor: number;
  /** In degrees, towards rising rows. */
  angle: number;
  beta: number;
  fall: Fall;
}

export function star(x: number, y: number, changes: Partial<Planted> = {}): Planted {
  const major = changes.major ?? 4;
  return { x, y, amplitude: 10_000, major, minor: major, angle: 0, beta: 2, fall: gaussian, ...changes };
}

export function light({ x, y, amplitude, major, minor, angle, beta, fall }: Planted, column: number, row: number) {
  const [cos, sin] = [Math.cos((angle * Math.PI) / 180), Math.sin((angle * Math.PI) / 180)];
  const [along, across] = [(column - x) * cos + (row - y) * sin, (row - y) * cos - (column - x) * sin];
  return amplitude * fall(((2 * along) / major) ** 2 + ((2 * across) / minor) ** 2, beta);
}

interface FieldOptions extends Partial<FitsImage> {
  /** Of each channel. */
  colour?: number[];
  /** Electrons per ADU, if the stars have photon noise. */
  gain?: number;
  ceiling?: number;
  /** Each star is drawn this far from its centre. */
  reach?: number;
}

export function field(stars: Planted[], options: FieldOptions = {}): FitsImage {
  const { width = 200, height = 150, colour = [1], gain = Infinity, ceiling = 65535, reach = 30 } = options;
  const plane = new Float64Array(width * height);
  for (const each of stars) {
    const [column, row] = [Math.round(each.x), Math.round(each.y)];
    for (let y = Math.max(row - reach, 0); y <= Math.min(row + reach, height - 1); y++)
      for (let x = Math.max(column - reach, 0); x <= Math.min(column + reach, width - 1); x++)
        plane[y * width + x]! += light(each, x, y);
  }
  const random = new Random(stars.length);
  const data = new Float64Array(plane.length * colour.length).map((_, at) => {
    const signal = plane[at % plane.length]! * colour[Math.floor(at / plane.length)]!;
    return Math.min(Math.round(SKY + signal + Math.sqrt(NOISE ** 2 + signal / gain) * random.normal()), ceiling);
  });
  return { ...options, width, height, channels: colour.length, data };
}

/** With places as columns and stored rows. */
export function readList(text: string, height = 150) {
  const rows = text.split("\n").filter((line) => /^\d/.test(line));
  return rows.map((line) => {
    const cells = line.split("\t");
    const at = (column: number) => Number(cells[column]);
    return {
      ...{ layer: at(1), background: at(2), amplitude: at(3), beta: at(4), x: at(5) - 0.5, y: height - 0.5 - at(6) },
      ...{ major: at(7), minor: at(8), arcseconds: at(9), angle: -at(11), rmse: at(12), flux: 10 ** (-0.4 * at(13)) },
      ...{ saturated: at(14) === 1, profile: cells[15], ra: at(16), dec: at(17) },
    };
  });
}
