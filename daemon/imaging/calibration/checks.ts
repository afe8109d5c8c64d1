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
import { misfits, type DarkScaling } from "./master-fit.js";
import { syntheticLevel, type Calibration } from "./masters.js";

/** A dark whose level is within these multiples of the bias's has not had the bias taken off. */
const RAW_DARK = { least: 0.9, most: 2 };
/** A dark with this share of its pixels at or below 0 has had its bias taken off. */
const BARE_DARK_SHARE = 0.25;
/** In sigmas of noise. Below this, a third of the sky is negative. */
const LEAST_SKY = 0.4;
/** In sigmas of noise. A dark calibrates to 0, give or take the drift of the bias. */
const LEAST_DARK = -1;

/** Faults with one key are the same fault, in whichever frame it shows. */
export interface Fault {
  key: string;
  reason: string;
}

export interface DarkUse {
  scaling?: DarkScaling;
  /** The multiple of the dark for each light, if not 1. */
  factors?: number[];
}

/** With its clipped pixels, the level of a master near 0 is lower than that of its data. */
function levelOf(levels: Levels | undefined): number {
  return levels && levels.missing < 0.5 ? levels.median : 0;
}

function biasLevel({ masters: { bias }, levels }: Calibration, light: Frame): number {
  return typeof bias === "string" ? syntheticLevel(bias, light) / fullScale(light) : levelOf(levels.bias);
}

function adu(level: number, frame: Frame): string {
  return `${(level * fullScale(frame)).toFixed(0)} ADU`;
}

function offsetFaults(calibration: Calibration, lights: Frame[]): string[] {
  const { bias, dark, flat } = calibration.masters;
  const { dark: darkLevels } = calibration.levels;
  const raw = lights.find(({ header }) => !isCalibrated(header) && (header.number("STACKCNT") ?? 1) <= 1);
  const done = lights.find(({ header }) => isCalibrated(header));
  if (done && bias !== undefined) return [`${done.name} is calibrated already, so its bias is subtracted twice`];
  if (!raw) return [];
  if (bias === undefined && !dark && flat)
    return ["without a bias or a dark, the flat also divides the camera offset, and the corners come out too bright"];
  if (!dark || !darkLevels) return [];
  if (bias === undefined) {
    const bare = darkLevels.negative + darkLevels.missing > BARE_DARK_SHARE;
    return bare && flat
      ? [`the dark ${dark.name} seems to hold no bias, so the flat divides the camera offset: add -bias=`]
      : [];
  }
  const level = biasLevel(calibration, raw);
  const ratio = levelOf(darkLevels) / level;
  if (!(ratio >= RAW_DARK.least && ratio <= RAW_DARK.most)) return [];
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

function skyFaults(calibration: Calibration, sampled: Sampled[], factorOf: (light: Frame) => number): string[] {
  const { bias, dark } = calibration.masters;
  if (bias === undefined && !dark) return [];
  const taken = (light: Frame): number =>
    biasLevel(calibration, light) + factorOf(light) * levelOf(calibration.levels.dark);
  const sunk = sampled.filter(({ frame, levels }) => {
    // A frame that does not say what it is may be a dark, unless a dark is taken off it.
    const lit = frameTypeOf(frame.header) ? !isUnlit(frame) : dark !== undefined;
    return levels.missing < 1 && levels.median - taken(frame) < (lit ? LEAST_SKY : LEAST_DARK) * levels.noise;
  });
  if (!sunk[0]) return [];
  const { frame, levels } = sunk[0];
  const cause =
    bias !== undefined && dark
      ? "a dark that still holds the bias needs no -bias="
      : `the ${dark ? "dark" : "bias"} may be of another offset, exposure or temperature`;
  return [
    `many pixels of ${nameSome(sunk)} become negative, which a stack clips to zero: ${adu(taken(frame), frame)} are taken off a level of ${adu(levels.median, frame)}; ${cause}`,
  ];
}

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
