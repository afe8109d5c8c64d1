// Figures from the levels of all pixels.
import { present, UserError } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import { integer } from "../../base/schemas.js";
import { starChannel } from "../../imaging/stars/search.js";
import { fullScale, userPlace, withStep, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { chosenChannel } from "../stars/find.js";

const BRIGHT = 40 / 255;
const FEWEST_BRIGHT = 50;

function histograms(frame: Frame, context: Context): Promise<number[][]> {
  return context.run("countLevels", { recipe: frame.recipe, fullScale: fullScale(frame) });
}

function entropyOf(counts: number[]): number {
  const total = sumOf(counts);
  return counts.reduce((sum, count) => (count ? sum - (count / total) * Math.log(count / total) : sum), 0);
}

export const levelFigureCommands = [
  defineCommand({
    name: "cdg",
    help: [
      `Shows the centre of the bright pixels: those that, like their four neighbours, are above 15.7% of full scale. It needs ${FEWEST_BRIGHT} of them, and looks at green in a colour image.`,
    ],
    needs: "image",
    async run(_, context) {
      const { image } = context;
      const job = { recipe: image.recipe, channel: starChannel(image), level: BRIGHT };
      const { count, x, y } = await context.run("sumBrightPixels", job);
      if (count < FEWEST_BRIGHT)
        throw new UserError(`cdg: ${image.name} has ${count} bright pixels, and ${FEWEST_BRIGHT} are needed`);
      const place = userPlace([x / count, y / count], image).map((value) => value.toFixed(3));
      context.log(`Center of gravity coordinates are (${place.join(", ")})`);
    },
  }),
  defineCommand({
    name: "entropy",
    help: ["Shows the entropy of the 16-bit levels of the image or the selection, in nats, summed over the channels."],
    needs: "image",
    async run(_, context) {
      const [{ image }, { selection }] = [context, context.session];
      const counts = await histograms(selection ? withStep(image, { kind: "crop", ...selection }) : image, context);
      context.log(`Entropy: ${sumOf(counts.map(entropyOf)).toFixed(3)}`);
    },
  }),
  defineCommand({
    name: "histo",
    help: [
      "Writes how many pixels of a channel have each level to `histo_bw.dat`, or `histo_red.dat` and so on. Pixels of 0 are left out.",
    ],
    words: { channel: integer(0, 2) },
    needs: "image",
    async run({ channel }, context) {
      const { image } = context;
      const colour = (image.channels === 1 ? ["bw"] : ["red", "green", "blue"])[chosenChannel(image, channel)];
      const counts = present((await histograms(image, context))[channel]);
      const path = context.resolve(`histo_${colour}.dat`);
      context.outputs.protect(path);
      context.outputs.writeText(path, counts.map((count, level) => `${level} ${count}\n`).join(""));
      await context.commit();
      context.log(`The file ${path} has been created for the ${colour} layer.`);
    },
  }),
];
