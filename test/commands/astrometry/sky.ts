/** A sky with known stars, a camera with a known solution, and the images that it takes. It shares no code with the product. */

import { type FitsImage, Random } from "../../night/index.js";
import { type Fits, Scratch } from "../../support/index.js";

export type Vector = [number, number, number];

export interface Place {
  ra: number;
  dec: number;
}

export interface Star extends Place {
  mag: number;
  kelvins: keyof typeof COLOURS;
  /** Northwards, in milliseconds of arc a year. */
  motion: number;
}

export interface Camera extends Place {
  width: number;
  height: number;
  /** In seconds of arc a pixel. */
  scale: number;
  /** From north through east to the last stored row, in degrees. */
  angle: number;
  mirrored?: boolean;
  /** How far the lens moves the corners outwards, in pixels. */
  barrel?: number;
}

const RADIAN = 180 / Math.PI;

/** Black bodies in linear sRGB, as Siril's `pcc` has them, and their B-V. */
export const COLOURS = {
  4000: { rgb: [1, 0.653, 0.377], index: 1.354 },
  5800: { rgb: [1, 0.88, 0.828], index: 0.643 },
  9000: { rgb: [0.674, 0.74, 1], index: 0.109 },
};

export const CAMERA: Camera = { ra: 83.8, dec: -5.4, width: 360, height: 280, scale: 6, angle: 30 };
/** They give that scale. */
export const OPTICS = { FOCALLEN: 137.5, XPIXSZ: 4, YPIXSZ: 4 };

export const dot = (a: Vector, b: Vector) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export function vector({ ra, dec }: Place): Vector {
  const [a, d] = [ra / RADIAN, dec / RADIAN];
  return [Math.cos(d) * Math.cos(a), Math.cos(d) * Math.sin(a), Math.sin(d)];
}

/** Degrees east and north on the tangent plane. */
function standard(centre: Place, place: Place): [number, number] {
  const along = (axis: Place) => (RADIAN * dot(vector(place), vector(axis))) / dot(vector(place), vector(centre));
  return [along({ ra: centre.ra + 90, dec: 0 }), along({ ra: centre.ra, dec: centre.dec + 90 })];
}

/** Evenly over a cap of the sky, brightest first, with more of the faint ones. */
export function starsAround(centre: Place, radius: number, count: number, seed = 1): Star[] {
  const random = new Random(seed);
  const axes = [centre, { ra: centre.ra + 90, dec: 0 }, { ra: centre.ra, dec: centre.dec + 90 }].map(vector);
  return Array.from({ length: count }, (_, index) => {
    const [far, turn] = [
      Math.tan(radius / RADIAN) * Math.sqrt(random.between(0, 1)),
      2 * Math.PI * random.between(0, 1),
    ];
    const [x, y, z] = [0, 1, 2].map(
      (at) => axes[0]![at]! + far * (Math.cos(turn) * axes[1]![at]! + Math.sin(turn) * axes[2]![at]!),
    );
    const place = { ra: (Math.atan2(y!, x!) * RADIAN + 360) % 360, dec: Math.atan2(z!, Math.hypot(x!, y!)) * RADIAN };
    const mag = Math.round(100 * (12 + 1.5 * Math.log10(0.02 + index / count))) / 100;
    return { ...place, mag, kelvins: ([4000, 5800, 9000] as const)[index % 3]!, motion: 0 };
  });
}

/** The column and stored row, from 0. */
export function pixelOf(camera: Camera, place: Place): [number, number] {
  const [east, north] = standard(camera, place).map((degrees) => (degrees * 3600) / camera.scale) as [number, number];
  const [sin, cos] = [Math.sin(camera.angle / RADIAN), Math.cos(camera.angle / RADIAN)];
  const [x, y] = [(north * sin - east * cos) * (camera.mirrored ? -1 : 1), east * sin + north * cos];
  const corner = Math.hypot(camera.width, camera.height) / 2;
  const stretch = 1 + ((camera.barrel ?? 0) / corner) * Math.min((x * x + y * y) / corner ** 2, 2);
  return [(camera.width - 1) / 2 + x * stretch, (camera.height - 1) / 2 + y * stretch];
}

export function seenBy(camera: Camera, stars: Star[]): Star[] {
  return stars.filter((star) => {
    const [x, y] = pixelOf(camera, star);
    return (
      dot(vector(star), vector(camera)) > 0 && x > -0.5 && y > -0.5 && x < camera.width - 0.5 && y < camera.height - 0.5
    );
  });
}

/** With `gains` it is in colour, and each channel's stars are a little wider than the last one's. */
export function photograph(camera: Camera, stars: Star[], cards: FitsImage["cards"] = {}, gains?: Vector): FitsImage {
  const { width, height } = camera;
  const channels = gains ? 3 : 1;
  const random = new Random(7);
  const sky = (at: number) => 1000 + 400 * Math.floor(at / (width * height)) + 8 * random.normal();
  const data = Float64Array.from({ length: width * height * channels }, (_, at) => sky(at));
  for (const star of seenBy(camera, stars)) {
    const [x, y] = pixelOf(camera, star);
    for (let channel = 0; channel < channels; channel++) {
      const sigma = 1.3 + 0.1 * channel;
      const colour = gains ? gains[channel]! * COLOURS[star.kelvins].rgb[channel]! : 1;
      const peak = (colour * 25_000 * 10 ** (0.4 * (12 - star.mag))) / (2 * Math.PI * sigma * sigma);
      for (let row = Math.max(0, Math.round(y) - 7); row < Math.min(height, y + 7); row++)
        for (let column = Math.max(0, Math.round(x) - 7); column < Math.min(width, x + 7); column++)
          data[(channel * height + row) * width + column]! +=
            peak * Math.exp(-((column - x) ** 2 + (row - y) ** 2) / (2 * sigma * sigma));
    }
  }
  return { width, height, channels, data: data.map((value) => Math.min(Math.round(value), 65535)), cards };
}

/** The cards of a camera without distortion. */
export function solvedCards({ ra, dec, width, height, scale, angle }: Camera): NonNullable<FitsImage["cards"]> {
  const [sin, cos] = [Math.sin, Math.cos].map((of) => (of(angle / RADIAN) * scale) / 3600) as [number, number];
  const reference = { CRVAL1: ra, CRVAL2: dec, CRPIX1: (width + 1) / 2, CRPIX2: (height + 1) / 2 };
  return { CTYPE1: "RA---TAN", CTYPE2: "DEC--TAN", ...reference, CD1_1: -cos, CD1_2: sin, CD2_1: sin, CD2_2: cos };
}

/** In pixels: how far the header's solution is from the truth at its worst star, from the pixel to the sky or back. */
export function worstError(fits: Pick<Fits, "card">, camera: Camera, stars: Star[]): number {
  const card = (key: string) => Number(fits.card(key) ?? 0);
  const sip = (name: string, u: number, v: number) => {
    let sum = 0;
    for (let p = 0; p <= 5; p++) for (let q = 0; p + q <= 5; q++) sum += card(`${name}_${p}_${q}`) * u ** p * v ** q;
    return sum;
  };
  const errors = seenBy(camera, stars).flatMap((star) => {
    const [x, y] = pixelOf(camera, star);
    const [u, v] = [x + 1 - card("CRPIX1"), y + 1 - card("CRPIX2")];
    const [idealU, idealV] = [u + sip("A", u, v), v + sip("B", u, v)];
    const found = [1, 2].map(
      (axis) => card(`CDELT${axis}`) * (card(`PC${axis}_1`) * idealU + card(`PC${axis}_2`) * idealV),
    );
    const [east, north] = standard({ ra: card("CRVAL1"), dec: card("CRVAL2") }, star);
    const back = Math.hypot(idealU + sip("AP", idealU, idealV) - u, idealV + sip("BP", idealU, idealV) - v);
    return [(Math.hypot(found[0]! - east, found[1]! - north) * 3600) / camera.scale, back];
  });
  return errors.length > 0 ? Math.max(...errors) : NaN;
}

/** A folder whose runs see none of this machine's catalogues, and are offline unless a test says otherwise. */
export class Observatory extends Scratch {
  override start(...[args, launch]: Parameters<Scratch["start"]>): ReturnType<Scratch["start"]> {
    return super.start(["--offline", ...args], {
      ...launch,
      env: { XDG_DATA_DIRS: this.path("share"), ...launch?.env },
    });
  }
}
