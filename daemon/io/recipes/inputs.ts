// What each step of a recipe reads besides the frame that it works on.
import type { Recipe, Step } from "../../base/core-types.js";

/**
 * What a field of a step holds:
 * - `master`, `optionalMaster`: the recipe of a frame that many recipes share, such as a dark;
 * - `frame`, `frames`: the recipes of one or more frames like the step's own;
 * - `file`: the path of a shared file that is not an image, such as a bad-pixel list.
 */
export type Input = "master" | "optionalMaster" | "frame" | "frames" | "file";

/**
 * The input that a field of this type is, or `never` for plain data. Choices are unions of literals, so a field that
 * takes any string is a path.
 */
type InputOf<Value> = [Value] extends [Recipe]
  ? "master" | "frame"
  : [Value] extends [Recipe | undefined]
    ? "optionalMaster"
    : [Value] extends [Recipe[]]
      ? "frames"
      : [Value] extends [string]
        ? string extends Value
          ? "file"
          : never
        : HiddenInput<Value>;

/** An input in any other shape, or inside another value, asks for a declaration that cannot be written. */
type HiddenInput<Value> = string extends Value
  ? "unsupported"
  : Value extends Recipe
    ? "unsupported"
    : Value extends object
      ? HiddenInput<Value extends unknown[] ? Value[number] : Value[keyof Value]>
      : never;

type InputsOf<Fields> = {
  [Field in keyof Fields as [InputOf<Fields[Field]>] extends [never] ? never : Field]-?: InputOf<Fields[Field]>;
};

/** The compiler holds this table to the core's steps: a new step, or a new input of a step, must be entered here. */
const STEP_INPUTS: { [Kind in Step["kind"]]: InputsOf<Extract<Step, { kind: Kind }>> } = {
  // Calibration, registration and composition
  subtract: { master: "master" },
  subtractScaled: { master: "master" },
  balance: {},
  offset: {},
  divide: { flat: "master" },
  repair: { dark: "master" },
  repairListed: { list: "file" },
  repairOutliers: {},
  extract: {},
  interleave: { others: "frames" },
  matchSite: {},
  bridge: {},
  despike: {},
  levelFocusPixels: {},
  demosaic: {},
  warp: {},
  turn: {},
  drizzle: { flat: "optionalMaster" },
  maskTrails: {},
  crop: {},
  join: { others: "frames" },
  relight: { master: "master" },
  formula: { others: "frames" },
  flip: {},
  rescale: {},
  stretch: {},
  quantise: {},
  readFloats: {},
  // Tones
  arithmetic: { others: "frames" },
  markMissing: {},
  unmarkMissing: {},
  patchMissing: {},
  copyMissing: { others: "frames" },
  paint: {},
  tone: {},
  toneLuminance: {},
  toneSaturation: {},
  saturate: {},
  removeGreen: {},
  mixChannels: {},
  unpurple: {},
  toColourModel: {},
  takeChannel: {},
  equalise: {},
  develop: {},
  // Geometry and spatial filters
  mirror: {},
  transpose: {},
  bilinear: {},
  clampRinging: { smooth: "frame" },
  resize: {},
  bin: {},
  subtractSky: {},
  matchSky: {},
  unband: {},
  medianFilter: {},
  rotationalGradient: {},
  waveletLayers: {},
  liftToZero: {},
  shrinkToOne: {},
  // Convolution and noise
  gauss: {},
  unsharp: {},
  convolve: {},
  inverseFourier: { others: "frames" },
  richardsonLucy: {},
  gaussianLucy: {},
  wiener: {},
  splitBregman: {},
  bilateral: {},
  guided: { others: "frames" },
  denoise: {},
  modulate: { others: "frames" },
  // Stars
  syntheticStars: {},
  mendStars: {},
  panels: {},
  // Finishing
  levelChannels: {},
  replaceLuminance: { others: "frames" },
  shrinkNoise: {},
  stretchPicture: {},
};

/** The fields that hold a step's inputs. An unknown kind has none; the core refuses it. */
export function inputsOf(kind: string): [field: string, input: Input][] {
  return Object.hasOwn(STEP_INPUTS, kind) ? Object.entries<Input>(STEP_INPUTS[kind as Step["kind"]]) : [];
}

/** Gives a file's new path. `isShared` marks masters and lists, as against the frames themselves. */
type PathChange = (path: string, isShared: boolean) => string;

/** The recipe with the path of each of its files changed. */
export function withPaths({ source, steps }: Recipe, change: PathChange): Recipe {
  if (source.kind !== "file") throw new Error("a recipe that is stored must come from files");
  return {
    source: { ...source, path: change(source.path, false) },
    steps: steps.map((step) => stepWithPaths(step, change)),
  };
}

function stepWithPaths(step: Step, change: PathChange): Step {
  const fields: Record<string, unknown> = { ...step };
  for (const [field, input] of inputsOf(step.kind))
    if (fields[field]) fields[field] = inputWithPaths(fields[field], input, change);
  return fields as Step;
}

function inputWithPaths(value: unknown, input: Input, change: PathChange): unknown {
  switch (input) {
    case "master":
    case "optionalMaster":
      return withPaths(value as Recipe, (path) => change(path, true));
    case "frame":
      return withPaths(value as Recipe, change);
    case "frames":
      return (value as Recipe[]).map((recipe) => withPaths(recipe, change));
    case "file":
      return change(value as string, true);
  }
}

/** Every file that the recipe reads, once for each use. */
export function filesOf(recipe: Recipe): { path: string; isShared: boolean }[] {
  const files: ReturnType<typeof filesOf> = [];
  withPaths(recipe, (path, isShared) => {
    files.push({ path, isShared });
    return path;
  });
  return files;
}
