// The stretches that can keep colours: hyperbolic, arcsinh and linear.
import * as z from "zod";
import type { ToneCurve } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { meanOf, NUMBER } from "../../base/numbers.js";
import { choice, flag, number, parseWord, remaining } from "../../base/schemas.js";
import { measure } from "../../imaging/statistics/measure.js";
import { changed, withStep, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { atMostOne, type Command } from "../framework/command.js";
import { channelField, list, quantity } from "../framework/data.js";
import { defineOperation } from "../framework/operation.js";
import { channelWord, CLIPPED, line, toneStep, warnIfNoChannel } from "./steps.js";

/** The shares of red, green and blue in the luminance of ITU-R BT.709. */
const LUMINANCE_WEIGHTS = [0.2126, 0.7152, 0.0722];
const PREFIX = "stretch_";

const fraction = number(0, 1);
const PARAMETERS = { D: number(0, 10), B: number(-5, 15), LP: fraction, SP: fraction, HP: fraction, BP: fraction };
type Parameter = keyof typeof PARAMETERS;

const clipmode = choice({ clip: "clip", rescale: "rescale", rgbblend: "blend", globalrescale: "keep" }).optional();
const rest = remaining("[CHANNELS]");

interface Method {
  model: "human" | "even" | "independent" | "sat" | undefined;
  channels?: boolean[];
  clipmode: z.output<typeof clipmode>;
}

/** Applies a curve to each channel, to the luminance or to the saturation, as the method says. */
async function stretched(
  frame: Frame,
  curve: ToneCurve,
  method: Method,
  history: string,
  context: Context,
): Promise<Frame> {
  const { model = "independent", channels = [true, true, true], clipmode: overflow = "blend" } = method;
  const count = channels.filter(Boolean).length;
  if (model === "sat") {
    if (frame.channels === 1) throw new UserError(`-sat needs a colour image, and ${frame.name} is a mono image`);
    if (count < 3) throw new UserError("-sat needs all three channels");
    return changed(frame, { kind: "toneSaturation", curve }, `${history} of saturation`);
  }
  warnIfNoChannel(frame, channels, context);
  if (model === "independent" || frame.channels === 1) return changed(frame, toneStep(frame, curve, channels), history);

  const evenWeights = channels.map((chosen) => Number(chosen) / count);
  const weights = (model === "human" && count === 3 ? LUMINANCE_WEIGHTS : evenWeights) as [number, number, number];
  const result = changed(frame, { kind: "toneLuminance", curve, weights, overflow }, `${history} of luminance`);
  if (overflow !== "keep") return result;
  const ranges = await context.run("ranges", { recipe: result.recipe });
  const brightest = Math.max(1e-12, ...ranges.filter((_, channel) => channels[channel]).flat());
  return withStep(result, toneStep(result, line(1 / brightest, 0, CLIPPED), channels));
}

/** The values of options, or of the words that stood for them before Siril 1.2, and the channels after them. */
function readWords(
  command: string,
  names: Parameter[],
  given: Partial<Record<Parameter, number>> & { rest: string[] },
  context?: Context,
): Partial<Record<Parameter, number>> & { main: number; channels?: boolean[] } {
  const words = [...given.rest];
  const first = present(names[0]);
  const values = { ...given };
  if (given[first] === undefined) {
    if (!NUMBER.test(words[0] ?? "")) throw new UserError(`${command}: -${first} is missing`);
    const mixed = names.find((name) => given[name] !== undefined);
    if (mixed) throw new UserError(`${command}: with -${mixed}, ${first} must be given as -${first} too`);
    for (const name of names) values[name] = parseWord(`${command}: ${name}`, PARAMETERS[name], words.shift());
  }
  const channels = channelWord.safeParse(words[0]).data;
  if (channels) words.shift();
  if (words.length > 0) context?.log(`Warning: ${command} does not use the words '${words.join(" ")}'`);
  return { ...values, main: present(values[first]), channels };
}

function hyperbolic(
  name: string,
  { inverse, arcsinh }: { inverse: boolean; arcsinh: boolean },
  help: string[],
): Command[] {
  const names: Parameter[] = arcsinh ? ["D", "LP", "SP", "HP"] : ["D", "B", "LP", "SP", "HP"];
  return defineOperation({
    name,
    help: [...help, `The older form \`${name} ${names.join(" ")} [CHANNELS]\` works too.`],
    prefix: PREFIX,
    words: { rest },
    options: {
      ...Object.fromEntries(names.map((name) => [name, PARAMETERS[name].optional()])),
      clipmode,
      human: flag,
      even: flag,
      independent: flag,
      sat: flag,
    },
    validate({ human, even, independent, sat, ...given }) {
      atMostOne(name, { human, even, independent, sat });
      const { LP = 0, SP = 0, HP = 1 } = readWords(name, names, given);
      if (LP > SP || SP > HP) throw new UserError(`${name}: SP (${SP}) must lie from LP (${LP}) to HP (${HP})`);
    },
    apply(frame, { human, even, independent, sat, clipmode, ...given }, context) {
      const model = atMostOne(name, { human, even, independent, sat });
      const { main: D, B = 0, LP = 0, SP = 0, HP = 1, channels } = readWords(name, names, given, context);
      const points = { shadows: LP, symmetry: SP, highlights: HP };
      const curve: ToneCurve = {
        shape: "hyperbolic",
        strength: Math.expm1(D),
        intensity: arcsinh ? null : B,
        inverse,
        ...points,
      };
      const history = `${name} (D ${D}, ${arcsinh ? "" : `B ${B}, `}LP ${LP}, SP ${SP}, HP ${HP})`;
      return stretched(frame, curve, { model, channels, clipmode }, history, context);
    },
  });
}

const autoghs = defineOperation({
  name: "autoghs",
  help: [
    "Does `ght` to each channel, with SP at SIGMAS standard deviations from its median; with `-linked`, at the mean of those places. The defaults are `-b=13 -lp=0 -hp=0.7`, and LP and HP give way to SP.",
    "AMOUNT is the strength itself, where `ght` takes ln(1 + strength) as D. No channel can overflow, so every `-clipmode` gives the same.",
  ],
  words: { sigmas: number(-100, 100), amount: number(0, 100_000) },
  options: { linked: flag, b: PARAMETERS.B.default(13), hp: fraction.default(0.7), lp: fraction.default(0), clipmode },
  data: z.object({
    channels: list("Each channel", { channel: channelField, symmetryPoint: quantity("SP, with 1 as full scale") }),
  }),
  async apply(frame, { sigmas, amount, linked, b, hp, lp }, context) {
    const medians = await measure("medians", frame, context);
    const moments = sigmas === 0 ? [] : await measure("moments", frame, context);
    const places = medians.map((median, channel) => median + sigmas * (moments[channel]?.sigma ?? 0));
    const mean = meanOf(places);
    const channels = places.map((own, channel) => ({
      channel,
      symmetryPoint: Math.min(Math.max(linked ? mean : own, 0), 1),
    }));
    const curves = channels.map(({ channel, symmetryPoint: symmetry }): ToneCurve => {
      if (!linked || channel === 0)
        context.log(`Symmetry point${linked ? "" : ` for channel ${channel}:`} SP=${symmetry.toFixed(6)}`);
      const points = { shadows: Math.min(lp, symmetry), symmetry, highlights: Math.max(hp, symmetry) };
      return { shape: "hyperbolic", strength: amount, intensity: b, inverse: false, ...points };
    });
    const history = `autoghs (${sigmas}, ${amount}, B ${b}, LP ${lp}, HP ${hp})`;
    return { result: changed(frame, { kind: "tone", curves }, history), data: { channels } };
  },
});

const asinh = defineOperation({
  name: "asinh",
  help: [
    "Stretches by asinh(STRETCH x) / asinh(STRETCH), after moving black to OFFSET. A colour image keeps its colours: x is the mean of the channels or, with `-human`, their luminance. `-clipmode` is as for `ght`, but `clip` by default.",
  ],
  words: { stretch: number(1, 1e6), offset: number(-1, 0.999999).default(0) },
  options: { human: flag, clipmode },
  apply(frame, { stretch, offset, human, clipmode = "clip" }, context) {
    const lowered = offset === 0 ? frame : withStep(frame, toneStep(frame, blackAt(offset)));
    const points = { shadows: 0, symmetry: 0, highlights: 1 };
    const curve: ToneCurve = { shape: "hyperbolic", strength: stretch, intensity: null, inverse: false, ...points };
    return stretched(
      lowered,
      curve,
      { model: human ? "human" : "even", clipmode },
      `asinh (${stretch}, ${offset})`,
      context,
    );
  },
});

/** The straight line that takes this level to black, and keeps white. */
function blackAt(level: number): ToneCurve {
  const gain = level < 1 ? 1 / (1 - level) : 0;
  return line(gain, -level * gain, CLIPPED);
}

const linstretch = defineOperation({
  name: "linstretch",
  deferred: true,
  help: [
    "Moves black to `-BP`, from 0 to 1, and keeps white. `-sat` and CHANNELS are as for `ght`. Nothing can overflow, so every `-clipmode` gives the same.",
    "The older form `linstretch BP [CHANNELS]` works too.",
  ],
  prefix: PREFIX,
  words: { rest },
  options: { BP: PARAMETERS.BP.optional(), sat: flag, clipmode },
  validate: (given) => readWords("linstretch", ["BP"], given),
  apply(frame, { sat, clipmode, ...given }, context) {
    const { main, channels } = readWords("linstretch", ["BP"], given, context);
    const method = { model: sat ? ("sat" as const) : undefined, channels, clipmode };
    return stretched(frame, blackAt(main), method, `linstretch (BP ${main})`, context);
  },
});

export const hyperbolicCommands: Command[] = [
  ...asinh,
  ...hyperbolic("ght", { inverse: false, arcsinh: false }, [
    "The generalised hyperbolic stretch. `-D`, from 0 to 10, is its strength and must be given. Contrast grows most at the level `-SP` (0), and `-B` (0), from -5 to 15, gathers the gain there. Below `-LP` (0) and above `-HP` (1) the curve is straight.",
    "Each channel is stretched on its own (`-independent`). `-even` and `-human` keep colours by stretching the mean or the luminance of the channels, and `-sat` stretches the saturation. CHANNELS, such as `R` or `GB`, leaves the others alone.",
    "`-clipmode` deals with a colour that no longer fits: `rgbblend` (the default) mixes it with its independent stretch, `clip` cuts it off, `rescale` darkens the pixel, and `globalrescale` scales the whole image to a maximum of 1.",
  ]),
  ...hyperbolic("invght", { inverse: true, arcsinh: false }, ["Undoes `ght` with the same values."]),
  ...autoghs,
  ...hyperbolic("modasinh", { inverse: false, arcsinh: true }, ["Like `ght`, with the arcsinh as the curve."]),
  ...hyperbolic("invmodasinh", { inverse: true, arcsinh: true }, ["Undoes `modasinh` with the same values."]),
  ...linstretch,
];
