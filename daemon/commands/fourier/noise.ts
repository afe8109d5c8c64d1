import type { DenoiseVariant } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { flag, integer, number, optionalFile } from "../../base/schemas.js";
import { withoutOutliers } from "../../imaging/calibration/bad-pixels.js";
import { openImage } from "../../io/images/open.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Command } from "../framework/command.js";
import { defineOperation } from "../framework/operation.js";

/** The largest diameter of an edge-preserving filter, in pixels. */
const MAX_DIAMETER = 255;
const mod = number(0, 1).default(1);

/** The share of full scale that one unit of `-si` stands for in Siril, whose scripts are tuned to it. */
const SIGMA_UNITS = {
  bilateral: { mono: { integer: 1.6e-5, float: 6.4e-5 }, colour: { integer: 2e-3, float: 8e-3 } },
  guided: { mono: { integer: 8e-6, float: 1.6e-5 }, colour: { integer: 2e-3, float: 4e-3 } },
};

function levelSigma(si: number, filter: keyof typeof SIGMA_UNITS, { bits, channels }: Frame): number {
  if (bits === 32 && si < 1) return si;
  return si * SIGMA_UNITS[filter][channels === 1 ? "mono" : "colour"][bits === 32 ? "float" : "integer"];
}

function modulated(filtered: Frame, original: Frame, share: number, history: string): Frame {
  const header = original.header.withHistory(share === 1 ? history : `${history}, modulation ${share}`);
  if (share === 1) return { ...filtered, header };
  return withStep(filtered, { kind: "modulate", others: [original.recipe], share }, { header });
}

const edgePreserving = defineOperation({
  name: "epf",
  help: [
    "Smooths the loaded image and keeps its edges, by a bilateral filter of the diameter `-d=` (3) and the spatial sigma `-ss=` (11). `-d=0` makes the diameter three such sigmas. `-mod=` is the share of the result that replaces the image.",
    "`-guided` uses a guided filter, whose radius is a third of `-d=`. Its guide is the image itself or `-guideimage=`.",
    "Differences well above `-si=` (11) count as edges. For a float image, a value below 1 is a share of full scale. Other values have Siril's units: 5 to 20 suits a stretched colour image, and 1000 or more a mono one.",
  ],
  options: {
    guided: flag,
    d: number(0, MAX_DIAMETER).default(3),
    si: number(1e-9, 65535).default(11),
    ss: number(0.01, 65535).optional(),
    mod,
    guideimage: optionalFile,
  },
  validate({ guided, guideimage }) {
    if (guideimage && !guided) throw new UserError("epf: -guideimage needs -guided");
  },
  async apply(frame, { guided, d, si, ss, mod, guideimage }, context) {
    if (!guided) {
      const spatialSigma = ss ?? 11;
      const radius = Math.max(d === 0 ? Math.round(1.5 * spatialSigma) : Math.floor(d / 2), 1);
      if (2 * radius > MAX_DIAMETER)
        throw new UserError(`epf: -ss=${ss} with -d=0 gives a diameter above ${MAX_DIAMETER}`);
      const step = { kind: "bilateral", radius, spatialSigma, levelSigma: levelSigma(si, "bilateral", frame) } as const;
      return modulated(
        withStep(frame, step),
        frame,
        mod,
        `Bilateral filter, radius ${radius}, sigmas ${si} and ${spatialSigma}`,
      );
    }
    if (ss) context.log("Warning: epf does not use -ss with -guided");
    const guide = guideimage === undefined ? undefined : await openImage(guideimage, context);
    if (guide && (guide.width !== frame.width || guide.height !== frame.height))
      throw new UserError(
        `The guide ${guide.name} is ${guide.width}x${guide.height}, not ${frame.width}x${frame.height}`,
      );
    const radius = Math.max(Math.floor(d / 3), 1);
    const sigma = levelSigma(si, "guided", frame);
    const filtered = withStep(frame, { kind: "guided", others: guide ? [guide.recipe] : [], radius, sigma });
    return modulated(filtered, frame, mod, `Guided filter, radius ${radius}, sigma ${si}`);
  },
});

const denoise = defineOperation({
  name: "denoise",
  help: [
    "Removes noise from the loaded image by the non-local Bayes method, after hot and cold pixels unless `-nocosmetic` is given. `-mod=` is the share of the result that replaces the image. `-indep` treats each channel on its own.",
    "`-vst` suits single frames with few photons, whose noise grows with the signal. `-da3d` adds a stage that smooths the background further. `-sos=` runs that many rounds, each on the image plus `-rho=` (0.2) times the last result. Of `-da3d` and `-sos=`, the later one applies.",
  ],
  options: {
    nocosmetic: flag,
    mod,
    vst: flag,
    da3d: flag,
    sos: integer(1, 100).optional(),
    rho: number(0, 1).optional(),
    indep: flag,
  },
  exclusive: ["da3d", "sos"],
  whole: true,
  validate({ vst, da3d, sos }) {
    if (vst && (da3d || sos)) throw new UserError("denoise: -vst goes with neither -da3d nor -sos");
  },
  async apply(frame, { nocosmetic, mod, vst, da3d, sos, rho, indep }, context) {
    if (rho !== undefined && !sos) context.log("Warning: denoise does not use -rho without -sos");
    let variant: DenoiseVariant = { kind: vst ? "stabilised" : da3d ? "dualDomain" : "plain" };
    if (sos) variant = { kind: "boosted", iterations: sos, rho: rho ?? 0.2 };
    const repaired = nocosmetic ? frame : await withoutOutliers(frame, { cold: 3, hot: 3 }, false, context);
    const filtered = withStep(repaired, { kind: "denoise", variant, independent: indep });
    return modulated(filtered, frame, mod, `Non-local Bayes denoising, ${variant.kind}`);
  },
});

export const noiseCommands: Command[] = [...edgePreserving, ...denoise];
