// The options that overrule the choices of `stackTarget`. Without one, the frames decide.
import { UserError } from "../../../base/errors.js";
import { asThemselves, choice, flag, number, text, type Values } from "../../../base/schemas.js";
import { COMET_HELP, COMET_OPTIONS, validateComet, wantsComet } from "../../../imaging/comet/options.js";

export const STACKING_OPTIONS = {
  reference: text.describe("FILE").optional(),
  framing: choice(asThemselves("current", "min", "max")).optional(),
  keepall: flag,
  distortion: choice(asThemselves("auto", "off")).optional(),
  drizzle: choice(asThemselves("on", "off")).optional(),
  scale: number(0.1, 3).describe("FACTOR").optional(),
  pixfrac: number(0.1, 10).describe("FRACTION").optional(),
  interp: choice(asThemselves("lanczos4", "cubic", "linear", "nearest")).optional(),
  clamp: choice(asThemselves("on", "off")).optional(),
  norm: choice(asThemselves("local", "quadric", "addscale")).optional(),
  weight: choice(asThemselves("local", "noise", "none")).optional(),
  rejection: choice(asThemselves("local", "none", "percentile", "sigma", "winsorized", "median")).optional(),
  pattern: choice(asThemselves("on", "off")).optional(),
  demosaic: choice(asThemselves("photometric", "rcd", "bilinear", "vng", "ahd", "ppg")).optional(),
  trails: choice(asThemselves("auto", "off")).optional(),
  ...COMET_OPTIONS,
  lucky: choice(asThemselves("on", "off")).optional(),
  keep: number(0.1, 100).describe("PERCENT").optional(),
  norgbalign: flag,
};

/** The options that a lucky stack obeys, and no other does. */
const LUCKY_OPTIONS = ["keep", "norgbalign"];

/** One sentence or two for each option, for the command's help. */
export const STACKING_HELP = [
  "-reference= names the light whose grid the stacks get.",
  "-framing= shows the reference's area (current), what all frames share (min), or all that any frame shows (max).",
  "-keepall also stacks the frames whose stars are far wider or longer than the others'.",
  "-distortion=off leaves the distortion of the optics in.",
  "-drizzle= says whether frames are drizzled, -scale= how much finer the stacks' grid is, and -pixfrac= how wide the drops are.",
  "-interp= names the interpolation, and -clamp= says whether it is clamped against ringing.",
  "-norm= says how the frames are brought to one sky, and -weight= how much each counts, as for `stack`.",
  "-rejection= says how outliers are rejected.",
  "-pattern= says whether the sensor's hot and warm pixels are learnt from the lights, as they are without a dark.",
  "-demosaic= names the method for Bayer frames. The default, photometric, keeps the colours of stars.",
  "-trails=off leaves the trails of satellites and aircraft to rejection.",
  COMET_HELP,
  "-lucky= says whether the frames are of the Moon or a planet. Of those, -keep= is the share that is stacked at each place, and -norgbalign leaves red and blue where they are.",
];

type StackingArguments = Partial<Values<typeof STACKING_OPTIONS>>;

export type StackingOptions = StackingArguments & {
  /** Where surveys are kept for later runs. */
  cacheFolder: string;
};

/** The names of the given options that are for the other kind of stack. */
export function inapplicableOptions(options: StackingArguments, isLucky: boolean): string[] {
  const given = Object.entries(options).flatMap(([name, value]) => (value && name in STACKING_OPTIONS ? [name] : []));
  return given.filter((name) => name !== "lucky" && LUCKY_OPTIONS.includes(name) !== isLucky);
}

/** An option of drizzle asks for it, and one of interpolation against it. Without either, the frames decide. */
export function askedDrizzle({ drizzle, pixfrac, interp, clamp }: StackingArguments): boolean | undefined {
  if (drizzle === "on" || pixfrac !== undefined) return true;
  return drizzle || interp || clamp ? false : undefined;
}

function contradictionIn(options: StackingArguments): string | undefined {
  const { lucky, drizzle, interp, clamp, demosaic, rejection, norm, weight = "local" } = options;
  const [inapplicable] = lucky ? inapplicableOptions(options, lucky === "on") : [];
  if (inapplicable) return `-${inapplicable} does not go with -lucky=${lucky}`;
  if (askedDrizzle(options) && (drizzle === "off" || interp || clamp || demosaic))
    return "-drizzle=on and -pixfrac rule out -drizzle=off, -interp, -clamp and -demosaic";
  if (rejection === "local" && (norm === "addscale" || weight !== "local" || wantsComet(options)))
    return "-rejection=local needs local weights and -norm=local or quadric, and does not go with -comet";
  return undefined;
}

/** Throws for options that contradict each other. */
export function validateStacking(options: StackingArguments): void {
  validateComet(options);
  const contradiction = contradictionIn(options);
  if (contradiction) throw new UserError(contradiction, { kind: "bad_argument" });
}
