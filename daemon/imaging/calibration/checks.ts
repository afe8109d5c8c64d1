// What is likely wrong with a calibration, from headers and a few sampled pixels.
import type { Levels } from "../../base/core-types.js";
import type { Sampled } from "../../io/images/sample.js";
import { fullScale, type Frame } from "../../model/frame.js";
import { frameTypeOf, isCalibrated } from "../../model/headers/acquisition.js";
import type { Task } from "../../runtime/task.js";
import {
  clippingFaults,
  isSaturated,
  isUnlit,
  nameSome,
  percent,
  sampleSequence,
  saturationFaults,
} from "../statistics/levels.js";
import { misfits, type DarkScaling } from "../inventory/master-fit.js";
import { syntheticLevel, type Calibration } from "./masters.js";

/** A dark whose level is within these multiples of the bias's has not had the bias taken off. */
const RAW_DARK_TO_BIAS = { min: 0.9, max: 2 };
/** A dark with this share of its pixels at or below 0 has had its bias taken off. */
const BIAS_FREE_DARK_SHARE = 0.25;
/** If the calibrated sky is less than this many sigmas of noise above 0, a third of its pixels are negative. */
const MIN_SKY_SIGMAS = 0.4;
/** The same limit for darks, which calibrate to 0, give or take the drift of the bias. */
const MIN_DARK_SIGMAS = -1;

/** Faults with one key are the same fault, in whichever frame it shows. */
export interface Fault {
  key: string;
  reason: string;
}

/** How the dark is applied to the lights. */
export interface DarkUse {
  scaling?: DarkScaling;
  /** The multiple of the dark for each light, if not 1. */
  factors?: number[];
}

/** A master's median, zeros included. The measured median leaves them out, so it is wrong if most pixels are 0. */
function levelOf(levels: Levels | undefined): number {
  return levels && levels.missing < 0.5 ? levels.median : 0;
}

function biasLevel({ masters: { bias }, levels }: Calibration, light: Frame): number {
  return typeof bias === "string" ? syntheticLevel(bias, light) / fullScale(light) : levelOf(levels.bias);
}

function adu(level: number, frame: Frame): string {
  return `${(level * fullScale(frame)).toFixed(0)} ADU`;
}

/** Whether the camera's offset is subtracted exactly once. */
function offsetFaults(calibration: Calibration, lights: Frame[]): string[] {
  const { bias, dark, flat } = calibration.masters;
  const { dark: darkLevels } = calibration.levels;
  const raw = lights.find(({ header }) => !isCalibrated(header) && (header.number("STACKCNT") ?? 1) <= 1);
  const alreadyCalibrated = lights.find(({ header }) => isCalibrated(header));
  if (alreadyCalibrated && bias !== undefined)
    return [`${alreadyCalibrated.name} is calibrated already, so its bias is subtracted twice`];
  if (!raw) return [];
  if (bias === undefined && !dark && flat)
    return ["without a bias or a dark, the flat also divides the camera offset, and the corners come out too bright"];
  if (!dark || !darkLevels) return [];
  if (bias === undefined) {
    const isBiasFree = darkLevels.negative + darkLevels.missing > BIAS_FREE_DARK_SHARE;
    return isBiasFree && flat
      ? [`the dark ${dark.name} seems to hold no bias, so the flat divides the camera offset: add -bias=`]
      : [];
  }
  const level = biasLevel(calibration, raw);
  const ratio = levelOf(darkLevels) / level;
  if (!(ratio >= RAW_DARK_TO_BIAS.min && ratio <= RAW_DARK_TO_BIAS.max)) return [];
  return [
    `the dark ${dark.name} seems to hold the bias still (${adu(darkLevels.median, raw)}, and the bias ${adu(level, raw)}), which is then subtracted twice`,
  ];
}

function flatFaults({ masters: { flat }, levels }: Calibration): string[] {
  if (!flat || !levels.flat || !isSaturated(levels.flat)) return [];
  return [
    `the flat ${flat.name} is saturated in ${percent(levels.flat.plateau)} of its pixels, where it corrects nothing: the flats were overexposed`,
  ];
}

/** Whether more is subtracted than the lights hold. */
function skyFaults(calibration: Calibration, sampled: Sampled[], factorOf: (light: Frame) => number): string[] {
  const { bias, dark } = calibration.masters;
  if (bias === undefined && !dark) return [];
  const subtractedLevel = (light: Frame): number =>
    biasLevel(calibration, light) + factorOf(light) * levelOf(calibration.levels.dark);
  const negative = sampled.filter(({ frame, levels }) => {
    // A frame that does not say what it is may be a dark, unless a dark is taken off it.
    const isLit = frameTypeOf(frame.header) ? !isUnlit(frame) : dark !== undefined;
    return (
      levels.missing < 1 &&
      levels.median - subtractedLevel(frame) < (isLit ? MIN_SKY_SIGMAS : MIN_DARK_SIGMAS) * levels.noise
    );
  });
  if (!negative[0]) return [];
  const { frame, levels } = negative[0];
  const cause =
    bias !== undefined && dark
      ? "a dark that still holds the bias needs no -bias="
      : `the ${dark ? "dark" : "bias"} may be of another offset, exposure or temperature`;
  return [
    `many pixels of ${nameSome(negative)} become negative, which a stack clips to zero: ${adu(subtractedLevel(frame), frame)} are taken off a level of ${adu(levels.median, frame)}; ${cause}`,
  ];
}

/** Everything that looks wrong with calibrating these lights so. Nothing is logged. */
export async function calibrationFaults(
  calibration: Calibration,
  lights: Frame[],
  { scaling, factors }: DarkUse,
  task: Task,
): Promise<Fault[]> {
  const headerFaults = (["bias", "dark", "flat"] as const).flatMap((role) => {
    const master = calibration.masters[role];
    if (typeof master !== "object") return [];
    const found = misfits(role, master, lights, scaling);
    return found.map(({ keyword, reason }) => ({ key: `${master.name} ${keyword}`, reason }));
  });
  const sampled = await sampleSequence(lights, task);
  const levelFaults = {
    offset: offsetFaults(calibration, lights),
    flat: flatFaults(calibration),
    saturation: saturationFaults(sampled),
    clipping: clippingFaults(sampled),
    sky: skyFaults(calibration, sampled, (light) => factors?.[lights.indexOf(light)] ?? 1),
  };
  return [
    ...headerFaults,
    ...Object.entries(levelFaults).flatMap(([key, reasons]) => reasons.map((reason) => ({ key, reason }))),
  ];
}
