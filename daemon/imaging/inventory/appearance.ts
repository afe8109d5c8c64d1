// What a frame is by its pixels, where nothing else says. A frame is a light unless it clearly is something else.
import type { Levels } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { sampleLevels } from "../../io/images/sample.js";
import { fullScale, inMemory, withStep, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { findStars } from "../stars/search.js";
import type { CaptureType } from "./capture.js";

/** Binning by this evens out Bayer and X-Trans patterns, hot pixels and most of the noise. */
const BINNING = 6;
/** A flat is exposed to at least this share of full scale, even by a sensor of 12 bits. */
export const MIN_FLAT_LEVEL = 0.015;
/** No flat needs longer, in seconds. A bright frame without stars that took longer shows cloud or dawn. */
const MAX_FLAT_SECONDS = 10;
/** The detail in a binned flat is below this share of its level. The Moon's is far above. */
const MAX_FLAT_DETAIL = 0.015;
/** The brightest place of a binned flat is less than this many times its median. */
const MAX_FLAT_PEAK = 2;
/** The offset of a camera is below this share of full scale. */
const MAX_UNLIT_LEVEL = 0.08;
/** In the dark, half of a binned frame is within this many sigmas of a pixel's noise from its median. */
const MAX_UNLIT_UNEVENNESS = 0.3;
/** A binned hot pixel is below this share of full scale, and a planet above it. */
const MAX_UNLIT_PEAK = 0.06;
/** In seconds. No dark current gathers in an exposure this short. */
export const MAX_BIAS_SECONDS = 0.002;
/** Fewer stars than this may be pairs of hot pixels or cosmic rays. */
const MIN_STARS = 4;

export interface Verdict {
  type: CaptureType;
  reason: string;
  /** Whether it rests on a word that may mean something else, as in a folder "Dark sky trip". */
  isDoubtful?: boolean;
  /** Whether it rests on the pixels alone. */
  isGuessed?: boolean;
}

/** The figures of a binned frame, as shares of full scale. */
interface Shape {
  median: number;
  /** The median absolute deviation. */
  unevenness: number;
  /** The scatter between near neighbours. */
  detail: number;
  peak: number;
}

async function shapeOf(frame: Frame, task: Task): Promise<Shape> {
  const small = withStep(frame, { kind: "bin", factor: BINNING, sum: false });
  using pixels = await task.run("load", { recipe: small.recipe });
  const subject = { recipe: inMemory(pixels) };
  const medians = await task.run("medians", subject);
  const { mad } = present((await task.run("deviations", { subject, medians }))[0]);
  const { max } = present((await task.run("moments", subject))[0]);
  const { noise } = await sampleLevels({ ...small, ...subject }, task);
  return { median: present(medians[0]), unevenness: mad, detail: noise, peak: max };
}

function verdictWithoutStars(frame: Frame, levels: Levels, shape: Shape): Verdict | undefined {
  const seconds = frame.header.number("EXPTIME");
  const noise = Math.max(levels.noise, 1 / fullScale(frame));
  const isEven = shape.unevenness < MAX_UNLIT_UNEVENNESS * noise && shape.peak - shape.median < MAX_UNLIT_PEAK;
  if (isEven && shape.median < MAX_UNLIT_LEVEL) {
    const type = seconds !== undefined && seconds <= MAX_BIAS_SECONDS ? "bias" : "dark";
    return { type, reason: "its pixels show no light" };
  }
  const isSmooth = shape.detail < MAX_FLAT_DETAIL * shape.median && shape.peak < MAX_FLAT_PEAK * shape.median;
  if (isSmooth && shape.median >= MIN_FLAT_LEVEL && (seconds ?? 0) <= MAX_FLAT_SECONDS)
    return { type: "flat", reason: "its pixels are evenly lit, without stars" };
  return undefined;
}

/** Reads the whole frame. */
export async function typeByPixels(file: Frame, task: Task): Promise<Verdict> {
  // A camera's raw file is decoded once.
  using pixels = await task.run("load", { recipe: file.recipe });
  const frame = { ...file, recipe: inMemory(pixels) };
  const verdict = verdictWithoutStars(frame, await sampleLevels(frame, task), await shapeOf(frame, task));
  if (!verdict) return { type: "light", reason: "its pixels show a scene" };
  const stars = await findStars(frame, task, { most: MIN_STARS });
  return stars.length < MIN_STARS
    ? { ...verdict, isGuessed: true }
    : { type: "light", reason: "its pixels show stars" };
}
