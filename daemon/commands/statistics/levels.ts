// Figures from the levels of all pixels.
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import { integer } from "../../base/schemas.js";
import { starChannel } from "../../imaging/stars/search.js";
import { fullScale, userPlace, withStep, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { placeFields, quantity } from "../framework/data.js";
import { chosenChannel } from "../stars/find.js";

/** The level above which `cdg` counts a pixel, as a share of full scale. The value is Siril's. */
const BRIGHT_LEVEL = 40 / 255;
/** With fewer bright pixels than this, the centre would be that of a few hot pixels. */
const MIN_BRIGHT_PIXELS = 50;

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
      `Shows the centre of the bright pixels: those that, like their four neighbours, are above 15.7% of full scale. It needs ${MIN_BRIGHT_PIXELS} of them, and looks at green in a colour image.`,
    ],
    needs: "image",
    data: z.object(placeFields),
    async run(_, context) {
      const { image } = context;
      const job = { recipe: image.recipe, channel: starChannel(image), level: BRIGHT_LEVEL };
      const { count, ...sums } = await context.run("sumBrightPixels", job);
      if (count < MIN_BRIGHT_PIXELS)
        throw new UserError(`cdg: ${image.name} has ${count} bright pixels, and ${MIN_BRIGHT_PIXELS} are needed`);
      const [x, y] = userPlace([sums.x / count, sums.y / count], image);
      context.log(`Center of gravity coordinates are (${x.toFixed(3)}, ${y.toFixed(3)})`);
      return { x, y };
    },
  }),
  defineCommand({
    name: "entropy",
    help: ["Shows the entropy of the 16-bit levels of the image or the selection, in nats, summed over the channels."],
    needs: "image",
    data: z.object({ entropy: quantity("Entropy, in nats, summed over the channels") }),
    async run(_, context) {
      const { image } = context;
      const { selection } = context.session;
      const counts = await histograms(selection ? withStep(image, { kind: "crop", ...selection }) : image, context);
      const entropy = sumOf(counts.map(entropyOf));
      context.log(`Entropy: ${entropy.toFixed(3)}`);
      return { entropy };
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
