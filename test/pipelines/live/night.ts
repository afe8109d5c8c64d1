import {
  Camera,
  type Cards,
  type FitsImage,
  type NightOptions,
  planNight,
  Random,
  type Truth,
} from "../../night/index.js";
import { until, type Launch, type Scratch } from "../../support/index.js";

export const RESULT = "live_stack_00001.fit";

export interface LiveNight {
  truth: Truth;
  camera: Camera;
  /** `in/f1.fit` and so on. */
  files: string[];
  /** A `livestack` line for each. */
  lines: string[];
}

/** A small mono night without calibration frames, unless told otherwise. */
export function writeLights(scratch: Scratch, options: Partial<NightOptions> = {}, prefix = "in/f"): LiveNight {
  const truth = planNight({ width: 400, height: 300, lights: 6, colour: false, trails: 0, vignetting: 0, ...options });
  const camera = new Camera(truth);
  const files = truth.frames.map((_, index) => `${prefix}${index + 1}.fit`);
  files.forEach((file, index) => scratch.writeFits(file, camera.light(index)));
  return { truth, camera, files, lines: files.map((file) => `livestack ${file}`) };
}

export function withCards(image: FitsImage, cards: Cards): FitsImage {
  return { ...image, cards: { ...image.cards, ...cards } };
}

export function pixelsOf(scratch: Scratch, name = RESULT): Buffer {
  return Buffer.from(scratch.readFits(name).data.buffer);
}

export interface Shot {
  /** Chooses the stars. */
  target?: number;
  /** How far the telescope is off, in pixels. */
  shift?: number;
  seconds?: number;
  cards?: Cards;
  /** The offset of the camera, in ADU. */
  offset?: number;
}

export const SHOT = { width: 160, height: 120, skyPerSecond: 20 };

/** The places of a target's stars. */
export function starsOf(target: number): [number, number][] {
  const random = new Random(target);
  return Array.from({ length: 40 }, () => [random.between(8, SHOT.width - 8), random.between(8, SHOT.height - 8)]);
}

/** A tiny light. Each `number` has its own noise and time. */
export function shot(
  number: number,
  { target = 1, shift = 0, seconds = 30, offset = 100, cards }: Shot = {},
): FitsImage {
  const { width, height, skyPerSecond } = SHOT;
  const light = new Float64Array(width * height).fill(skyPerSecond);
  starsOf(target).forEach(([starX, starY], star) => {
    for (let y = Math.round(starY) - 6; y <= starY + 6; y++) {
      for (let x = Math.max(Math.round(starX + shift) - 6, 0); x <= Math.min(starX + shift + 6, width - 1); x++)
        light[y * width + x]! += (60 + 5 * star) * Math.exp(-((x - starX - shift) ** 2 + (y - starY) ** 2) / 4.5);
    }
  });
  const random = new Random(1000 + number);
  const data = Uint16Array.from(
    light,
    (rate) => offset + rate * seconds + Math.sqrt(rate * seconds + 9) * random.normal(),
  );
  const date = new Date(Date.UTC(2026, 0, 10, 22, 3 * number)).toISOString().slice(0, 19);
  return { width, height, data, cards: { EXPTIME: seconds, "DATE-OBS": date, ...cards } };
}

/** Writes `f0.fit` and so on, and gives a `livestack` line for each. */
export function writeShots(scratch: Scratch, shots: Shot[], prefix = "f"): string[] {
  return shots.map((options, number) => {
    scratch.writeFits(`${prefix}${number}.fit`, shot(number, options));
    return `livestack ${prefix}${number}.fit`;
  });
}

/** One card of each stack in the folder, in the order of their numbers. */
export function stackCards(scratch: Scratch, keyword = "STACKCNT", folder = "."): unknown[] {
  const names = scratch.list(folder).filter((name) => /^live_stack_\d+\.fit$/.test(name));
  return names.map((name) => scratch.readFits(`${folder}/${name}`).card(keyword));
}

/** Runs `starpipe live`. */
export function startLive(scratch: Scratch, args: string[], launch?: Launch) {
  const { child, output, ended } = scratch.start(["live", ...args], launch);
  return {
    logged: (text: string, times = 1) =>
      until(
        () => output.stdout.split(text).length > times,
        () => output.stdout,
      ),
    stop: () => {
      child.kill("SIGINT");
      return ended;
    },
  };
}
