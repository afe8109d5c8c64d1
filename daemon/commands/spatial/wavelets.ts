import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { parseWord, choice, integer, number } from "../../base/schemas.js";
import type { WaveletTransform } from "../../model/findings.js";
import { inMemory, quantised, withStep, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { loadImage } from "../framework/loaded-image.js";
import { saveDerivedImages } from "../framework/saving.js";

const layers = integer(1, 8);

async function transformOf(image: Frame, context: Context): Promise<Pick<WaveletTransform, "image" | "pixels">> {
  const { source, steps } = image.recipe;
  const shared = source.kind === "memory";
  const pixels = await (shared
    ? context.run("shareImage", { id: source.id })
    : context.run("load", { recipe: image.recipe }));
  return { pixels, image: { ...image, recipe: { ...inMemory(pixels), steps: shared ? steps : [] } } };
}

export const waveletCommands = [
  defineCommand({
    name: "wavelet",
    help: [
      "Takes the loaded image apart into LAYERS of ever coarser detail, for `wrecons`, by the à trous transform: 1 is linear, 2 a B-spline. The last layer is what the others leave. The image stays as it is.",
      "The layers last until the image is closed, or one of another size is loaded.",
    ],
    words: { layers, type: choice({ 1: "linear", 2: "spline" }) },
    needs: "image",
    run: async ({ layers, type }, context) =>
      context.session.setWavelets({ ...(await transformOf(context.image, context)), layers, scaling: type }),
  }),
  defineCommand({
    name: "wrecons",
    help: [
      "Makes the loaded image the sum of the layers from `wavelet`, each times its weight, finest first. Weights above 1 sharpen. It can be repeated with other weights. An integer image that would overflow is scaled down.",
    ],
    words: { rest: z.array(z.string()).min(1, "needs a weight for each layer").describe("WEIGHT...") },
    needs: "image",
    run({ rest }, context) {
      const given = rest.map((word) => parseWord("wrecons: a weight", number(-1e6, 1e6), word));
      const transform = context.session.wavelets;
      if (!transform) throw new UserError("wrecons: there are no layers for the loaded image. Run wavelet first.");
      const { layers, scaling } = transform;
      if (given.length !== layers) {
        const outcome = given.length > layers ? "the last weights are not used" : "the others keep a weight of 1";
        context.log(`Warning: wrecons has ${given.length} weights for ${layers} layers: ${outcome}`);
      }
      const weights = Array.from({ length: layers }, (_, layer) => given[layer] ?? 1);
      const header = context.image.header.withHistory(`Wavelet layers weighted (${weights.join(", ")})`);
      const original = { ...context.image, header, recipe: transform.image.recipe };
      const sum = withStep(original, { kind: "waveletLayers", scaling, weights });
      return loadImage(quantised(sum.bits === 32 ? sum : withStep(sum, { kind: "shrinkToOne" })), context);
    },
  }),
  defineCommand({
    name: "extract",
    help: [
      "Writes the LAYERS of the loaded image's B-spline wavelet transform as `layer00`, `layer01` and so on, finest first. They are floats, as detail is negative as often as positive, and add up to the image.",
    ],
    words: { layers },
    needs: "image",
    run({ layers }, context) {
      const { image } = context;
      const numbers = Array.from({ length: layers }, (_, layer) => layer);
      const files = numbers.map((layer) => {
        const weights = numbers.map((other) => Number(other === layer));
        const header = image.header.withHistory(`Wavelet layer ${layer + 1} of ${layers}`);
        const frame = withStep(image, { kind: "waveletLayers", scaling: "spline", weights }, { header, bits: 32 });
        return { frame, name: `layer0${layer}` };
      });
      return saveDerivedImages(files, context);
    },
  }),
];
