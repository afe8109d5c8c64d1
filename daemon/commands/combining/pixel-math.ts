import type { Term } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { flag, number, text } from "../../base/schemas.js";
import { openImage } from "../../io/images/open.js";
import { workingBits } from "../../io/images/save.js";
import { quantised, requireSameSize, withStep, type Frame } from "../../model/frame.js";
import { combinedHeader } from "../../model/headers/exposure.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { loadImage } from "../framework/loaded-image.js";
import { statisticOf } from "./formula-statistics.js";
import { LOADED, parseFormula, type Piece } from "./formula.js";

const MAX_IMAGES = 32;

function constant(value: number, { channels }: Frame): Term {
  return { constant: Array<number>(channels).fill(value) };
}

async function compile(pieces: Piece[], names: string[], frames: Frame[], context: Context): Promise<Term[]> {
  const program: Term[] = [];
  for (const piece of pieces) {
    if ("term" in piece) program.push(piece.term);
    else if ("number" in piece) program.push(constant(piece.number, present(frames[0])));
    else if (!piece.statistic) program.push({ input: names.indexOf(piece.image) });
    else
      program.push({
        constant: await statisticOf(present(frames[names.indexOf(piece.image)]), piece.statistic, context),
      });
  }
  return program;
}

/** Maps the frame's extremes to `low` and `high`. */
async function rescaled(frame: Frame, low: number, high: number, context: Context): Promise<Frame> {
  const moments = await context.run("moments", { recipe: frame.recipe });
  // Statistics pass over zeros, which here are results like any other.
  const extremes = moments.flatMap(({ min, max, count }) => [min, max, count < frame.width * frame.height ? 0 : min]);
  const darkest = Math.min(...extremes);
  const brightest = Math.max(...extremes);
  const steps = [
    [darkest, "subtract"],
    [brightest - darkest || 1, "divide"],
    [high - low, "multiply"],
    [low, "add"],
  ] as const;
  const terms = steps.flatMap(([value, binary]): Term[] => [constant(value, frame), { binary }]);
  return withStep(frame, { kind: "formula", others: [], program: [{ input: 0 }, ...terms] });
}

export const pixelMathCommand = defineCommand({
  name: "pm",
  help: [
    'Computes the loaded image from an expression, such as `"$ha$ * 0.7 + $oiii$ * 0.3"`. `$name$` is an image file and `$T` the loaded image, with 1 as full scale. All must be of one size. Infinity becomes 1, and any other result that is not a finite number 0.',
    "Operators, from the tightest: `- ~ !` (`~x` is 1 - x), `^`, `* / %`, `+ -`, `< <= > >=`, `== !=`, `&&`, `||`. Functions: `iif(condition, yes, no)`, `mtf(midtones, x)`, `min max pow atan2` of two values, `abs sign ceil floor trunc sqrt exp ln log2 log10` (or `log`), the trigonometric and hyperbolic ones and their inverses, `pi` and `e`.",
    "Statistics of one image, for each channel: `mean median min max sdev adev mad bwmv noise width height`.",
    "`-rescale` maps the result's extremes to LOW and HIGH, or to 0 and 1. Exposure times and frame counts are added up, unless `-nosum` is given.",
  ],
  words: { expression: text, low: number(0, 1).optional(), high: number(0, 1).optional() },
  options: { rescale: flag, nosum: flag },
  takesExpression: true,
  loadsImage: true,
  validate({ expression, low, high, rescale }) {
    if (low !== undefined && !rescale) throw new UserError("pm: LOW and HIGH need -rescale");
    if (low !== undefined && (high === undefined || high <= low)) throw new UserError("pm: HIGH must be above LOW");
    parseFormula(expression);
  },
  async run({ expression, low, high, rescale, nosum }, context) {
    const pieces = parseFormula(expression);
    const names = [...new Set(pieces.flatMap((piece) => ("image" in piece ? [piece.image] : [])))];
    if (names.length > MAX_IMAGES) throw new UserError(`pm: the expression names more than ${MAX_IMAGES} images`);
    if (names.length === 0 && !context.session.image)
      throw new UserError("pm: the expression names no image, and none is loaded to give the size", {
        kind: "no_image",
      });
    const frames: Frame[] = [];
    for (const name of names.length > 0 ? names : [LOADED])
      frames.push(name === LOADED ? context.image : await openImage(name, context));
    const first = present(frames[0]);
    requireSameSize(frames, first);

    const program = await compile(pieces, names, frames, context);
    const others = frames.slice(1).map(({ recipe }) => recipe);
    // An image that only lends its statistics adds no light.
    const shown = frames.filter((_, index) =>
      program.some((term) => term !== "choose" && "input" in term && term.input === index),
    );
    const headers = (shown.length > 0 ? shown : [first]).map(({ header }) => header);
    const header = combinedHeader(headers, !nosum).withHistory(`Pixel math: ${expression}`);
    const result = withStep(first, { kind: "formula", others, program }, { header, bits: workingBits(context) });
    await loadImage(quantised(rescale ? await rescaled(result, low ?? 0, high ?? 1, context) : result), context);
  },
});
