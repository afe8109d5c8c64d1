import type { LucyOptions } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { parseWord, flag, integer, number, optionalFile, remaining } from "../../base/schemas.js";
import { changed, withStep, type Frame } from "../../model/frame.js";
import { atMostOne, type Command } from "../framework/command.js";
import { defineOperation } from "../framework/operation.js";
import { psfFor } from "./psf.js";

const iterations = integer(1, 100_000);
const alpha = number(1e-3, 1e9);
const loadpsf = optionalFile;
const common = { prefix: "dec_", whole: true };

/** `ITERATIONS SIGMA`, `SIGMA BOOST ITERATIONS` or `THRESHOLD SIGMA BOOST ITERATIONS`. */
function olderLucy(frame: Frame, words: string[]): Frame {
  if (words.length < 2 || words.length > 4)
    throw new UserError(`rl takes 2 to 4 numbers or none, not '${words.join(" ")}'`);
  const four = words.length === 2 ? ["0", words[1], "0", words[0]] : ["0", ...words].slice(-4);
  const contrast = parseWord("THRESHOLD", number(0, 200), four[0]) / 1000;
  const sigma = parseWord("SIGMA", number(0.1, 10), four[1]);
  const corner = Math.max(sigma + parseWord("BOOST", number(-0.5, 0.5), four[2]), 0.1);
  const count = parseWord("ITERATIONS", iterations, four[3]);
  const header = frame.header.withHistory(`Richardson-Lucy deconvolution, sigma ${sigma}, ${count} iterations`);
  const options = { sigmas: [sigma, corner] as [number, number], iterations: count, contrast };
  return withStep(frame, { kind: "gaussianLucy", options }, { header });
}

export const deconvolutionCommands: Command[] = [
  ...defineOperation({
    ...common,
    name: "rl",
    help: [
      "Deconvolves the luminance of the loaded image by `-iters=` (10) rounds of Richardson-Lucy. The PSF is that of `-loadpsf=` or of `makepsf`; without either, it is estimated as by `makepsf blind`.",
      "`-mul` makes the classic multiplicative update, which gains far more in a round than the default gradient descent by `-gdstep=` (0.0003). `-stop=` ends early once pixels change by less than that share on average.",
      "`-tv` holds back noise by total variation and `-fh` by the Hessian's norm, the more the lower `-alpha=` (3000) is.",
      "The older `rl [THRESHOLD] SIGMA BOOST ITERATIONS` and `rl ITERATIONS SIGMA` use a Gaussian, whose sigma grows by BOOST towards the corners. Slopes below THRESHOLD thousandths of full scale a pixel are spared.",
    ],
    words: { rest: remaining("[NUMBERS]") },
    options: {
      loadpsf,
      alpha: alpha.optional(),
      iters: iterations.optional(),
      stop: number(0, 1).optional(),
      gdstep: number(1e-9, 1).optional(),
      tv: flag,
      fh: flag,
      mul: flag,
    },
    validate: ({ tv, fh }) => atMostOne("rl", { tv, fh }),
    async apply(frame, values, context) {
      const { rest, loadpsf, alpha, iters, stop, gdstep, tv, fh, mul } = values;
      if (rest.length > 0) {
        if (tv || fh || mul || (loadpsf ?? alpha ?? iters ?? stop ?? gdstep) !== undefined)
          throw new UserError(`rl: options do not go with the words '${rest.join(" ")}'`);
        return olderLucy(frame, rest);
      }

      if (alpha && !tv && !fh) context.log("Warning: rl does not use -alpha without -tv or -fh");
      if (gdstep && mul) context.log("Warning: rl does not use -gdstep with -mul");
      const options: LucyOptions = { iterations: iters ?? 10, stop };
      if (!mul) options.step = gdstep ?? 0.0003;
      if (tv || fh) options.prior = [tv ? "totalVariation" : "hessian", 0.5 / (alpha ?? 3000)];
      const header = frame.header.withHistory(`Richardson-Lucy deconvolution, ${options.iterations} iterations`);
      const psf = await psfFor(frame, loadpsf, context);
      return withStep(frame, { kind: "richardsonLucy", psf, options }, { header });
    },
  }),
  ...defineOperation({
    ...common,
    name: "sb",
    help: [
      "Deconvolves the luminance of the loaded image by `-iters=` (1) rounds of the split Bregman method, with the PSF that `rl` would use. A lower `-alpha=` (3000) gives a smoother result.",
    ],
    options: { loadpsf, alpha: alpha.default(3000), iters: iterations.default(1) },
    async apply(frame, { loadpsf, alpha, iters }, context) {
      const header = frame.header.withHistory(`Split Bregman deconvolution, alpha ${alpha}, ${iters} iterations`);
      const psf = await psfFor(frame, loadpsf, context);
      return withStep(frame, { kind: "splitBregman", psf, alpha, iterations: iters }, { header });
    },
  }),
  ...defineOperation({
    ...common,
    name: "wiener",
    help: [
      "Deconvolves the luminance of the loaded image by a Wiener filter, with the PSF that `rl` would use. `-alpha=` (500) is the ratio of signal to noise power: a lower one gives a smoother result.",
    ],
    options: { loadpsf, alpha: alpha.default(500) },
    async apply(frame, { loadpsf, alpha }, context) {
      return changed(
        frame,
        { kind: "wiener", psf: await psfFor(frame, loadpsf, context), alpha },
        `Wiener deconvolution, alpha ${alpha}`,
      );
    },
  }),
];
