/** Turns the truth into the frames that a 16-bit camera would give, one at a time and in any order. */

import type { Cards, FitsImage } from "./fits.js";
import { Nebula } from "./nebula.js";
import { NORMALS, Random } from "./random.js";
import { type Frame, type Point, type Trail, transformPoint, type Truth } from "./truth.js";

/** In ADU. */
export const BIAS = 500;
export const DARK_CURRENT = 20;
export const READ_NOISE = 6;
const FLAT_LEVEL = 28_000;
/** In seconds. */
export const EXPOSURE = 60;
export const FWHM_PER_SIGMA = 2 * Math.sqrt(2 * Math.LN2);

/** Red, green and blue against green. */
const SENSITIVITY = [0.6, 1, 0.75];
const SKY_COLOUR = [1.3, 1, 0.8];
const START = Date.UTC(2025, 0, 15, 21);
const KINDS = ["Light", "Dark", "Flat", "Bias"] as const;

export class Camera {
  /** The light that falls on each pixel; reused, as fresh pages cost more than filling them. */
  private readonly scene: Float32Array;
  private readonly width: number;
  private readonly height: number;
  private nebula?: Nebula;

  constructor(readonly truth: Truth) {
    ({ width: this.width, height: this.height } = truth.options);
    this.scene = new Float32Array(this.width * this.height);
  }

  light(index: number): FitsImage {
    const frame = this.truth.frames[index];
    if (!frame) throw new RangeError(`the night has no light ${index}`);
    this.drawSky(frame.sky);
    if (this.truth.options.nebula > 0) this.drawNebula(frame);
    for (const { flux, tint, ...place } of frame.clouded ? [] : this.truth.stars) {
      this.drawStar(transformPoint(frame.transform, place), flux * frame.transparency, [tint, 1, 1 / tint]);
    }
    for (const trail of this.truth.trails) if (trail.frame === index) this.drawTrail(trail);
    return this.expose("Light", index, EXPOSURE, { OBJECT: this.truth.options.target, FILTER: "L" });
  }

  dark(index: number): FitsImage {
    this.scene.fill(0);
    return this.expose("Dark", index, EXPOSURE);
  }

  flat(index: number): FitsImage {
    // The panel flickers, so flats need normalising.
    this.scene.fill(FLAT_LEVEL * new Random(this.truth.options.seed, 5, index).between(0.95, 1.05));
    return this.expose("Flat", index, 0.01, { FILTER: "L" });
  }

  bias(index: number): FitsImage {
    this.scene.fill(0);
    return this.expose("Bias", index, 0);
  }

  /** RGGB in stored order; a mono sensor is green everywhere. */
  private channel(x: number, y: number): number {
    return this.truth.options.colour ? (x & 1) + (y & 1) : 1;
  }

  private drawSky(level: number): void {
    const { scene, width, height } = this;
    for (let y = 0; y < Math.min(2, height); y++) {
      for (let x = 0; x < width; x++) scene[y * width + x] = level * SKY_COLOUR[this.channel(x, y)]!;
    }
    for (let y = 2; y < height; y++) scene.copyWithin(y * width, (y & 1) * width, ((y & 1) + 1) * width);
  }

  private drawNebula({ transform: [a, b, c, d, e, f], transparency }: Frame): void {
    const { scene, width, height } = this;
    const nebula = (this.nebula ??= new Nebula(this.truth.options));
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        // The transform is a turn and a shift, so its transpose takes the turn back.
        const place = { x: a * (x - c) + d * (y - f), y: b * (x - c) + e * (y - f) };
        scene[y * width + x]! += transparency * nebula.lightAt(place, this.channel(x, y));
      }
    }
  }

  private drawStar(centre: Point, flux: number, colour: number[]): void {
    const { scene, width, height } = this;
    const sigma = this.truth.options.fwhm / FWHM_PER_SIGMA;
    const span = (middle: number, length: number) =>
      [Math.max(0, Math.ceil(middle - 5 * sigma)), Math.min(length - 1, Math.floor(middle + 5 * sigma))] as const;
    const [[left, right], [top, bottom]] = [span(centre.x, width), span(centre.y, height)];
    if (left > right || top > bottom) return;
    const profile = (distance: number) => Math.exp(-0.5 * (distance / sigma) ** 2);
    const across = Array.from({ length: right - left + 1 }, (_, step) => profile(left + step - centre.x));
    for (let y = top; y <= bottom; y++) {
      const peak = (flux / (2 * Math.PI * sigma ** 2)) * profile(y - centre.y);
      for (let x = left; x <= right; x++) {
        scene[y * width + x]! += peak * across[x - left]! * colour[this.channel(x, y)]!;
      }
    }
  }

  /** A row of stars, close enough to merge. */
  private drawTrail({ frame, from, to, peak }: Trail): void {
    const length = Math.hypot(to.x - from.x, to.y - from.y);
    const flux = peak * Math.sqrt(2 * Math.PI) * (this.truth.options.fwhm / FWHM_PER_SIGMA);
    for (let step = 0; step <= length; step++) {
      const place = { x: from.x + ((to.x - from.x) * step) / length, y: from.y + ((to.y - from.y) * step) / length };
      this.drawStar(transformPoint(this.truth.frames[frame]!.transform, place), flux, [1, 1, 1]);
    }
  }

  private expose(kind: (typeof KINDS)[number], index: number, seconds: number, cards: Cards = {}): FitsImage {
    const { width, height } = this;
    const { colour, seed } = this.truth.options;
    this.applyOptics();
    for (const { x, y, level } of this.truth.hotPixels) this.scene[y * width + x]! += (level * seconds) / EXPOSURE;
    const noiseSeed = new Random(seed, 6, KINDS.indexOf(kind), index).bits();
    return {
      width,
      height,
      data: digitise(this.scene, (DARK_CURRENT * seconds) / EXPOSURE, noiseSeed),
      cards: {
        IMAGETYP: kind,
        EXPTIME: seconds,
        "DATE-OBS": new Date(START + index * (seconds + 5) * 1000).toISOString().slice(0, 19),
        INSTRUME: "Simulator",
        GAIN: 100,
        OFFSET: 50,
        "CCD-TEMP": -10,
        XBINNING: 1,
        YBINNING: 1,
        XPIXSZ: 3.76,
        YPIXSZ: 3.76,
        FOCALLEN: 400,
        ROWORDER: "TOP-DOWN",
        BAYERPAT: colour ? "RGGB" : undefined,
        ...cards,
      },
    };
  }

  /** Vignetting and the colour filters. */
  private applyOptics(): void {
    const { scene, width, height } = this;
    const loss = this.truth.options.vignetting / ((width / 2) ** 2 + (height / 2) ** 2);
    const across = Float32Array.from({ length: width }, (_, x) => loss * (x - width / 2) ** 2);
    for (let y = 0; y < height; y++) {
      const passed = 1 - loss * (y - height / 2) ** 2;
      const filters = Float32Array.of(SENSITIVITY[this.channel(0, y)]!, SENSITIVITY[this.channel(1, y)]!);
      for (let x = 0, at = y * width; x < width; x++, at++) scene[at]! *= (passed - across[x]!) * filters[x & 1]!;
    }
  }
}

/** Adds shot noise at one electron an ADU, read noise and the bias. */
function digitise(scene: Float32Array, darkCurrent: number, seed: number): Uint16Array {
  const [samples, normals, floor, bias] = [new Uint16Array(scene.length), NORMALS, READ_NOISE ** 2, BIAS + 0.5];
  let state = seed | 1;
  for (let at = 0; at < scene.length; at++) {
    // Marsaglia's xorshift, in line: this loop is most of a large night's time.
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    const signal = scene[at]! + darkCurrent;
    const value = bias + signal + Math.sqrt(signal + floor) * normals[state >>> 16]!;
    samples[at] = value < 65535 ? value : 65535;
  }
  return samples;
}
