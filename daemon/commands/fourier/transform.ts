import type { Handle } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { text } from "../../base/schemas.js";
import { openImage } from "../../io/images/open.js";
import { withFitsExtension, workingBits } from "../../io/images/save.js";
import { describeSize, inMemory, quantised, sameSize, withStep, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand, type Command } from "../framework/command.js";
import { loadImage } from "../framework/loaded-image.js";
import { saveImages } from "../framework/saving.js";

const NORM_KEYS = ["DFTNORM1", "DFTNORM2", "DFTNORM3"];
const KEYS = ["DFTTYPE", "DFTORD", ...NORM_KEYS];
const words = { modulus: text, phase: text };

function part(image: Frame, pixels: Handle<"image">, type: string, norms: number[] = []): Frame {
  let header = image.header
    .without(...KEYS)
    .with("DFTTYPE", type, "Part of a Fourier transform")
    .with("DFTORD", "CENTERED", "Frequency 0 is in the middle");
  for (const [index, norm] of norms.entries())
    header = header.with(`DFTNORM${index + 1}`, norm, "What the modulus was divided by");
  return { ...image, header, bits: 32, recipe: inMemory(pixels) };
}

async function openPart(name: string, type: string, context: Context): Promise<Frame> {
  const frame = await openImage(name, context);
  if (frame.header.text("DFTTYPE") !== type)
    throw new UserError(`${frame.name} does not come from fftd, or is the other part: its DFTTYPE must be ${type}`, {
      kind: "bad_file",
    });
  return frame;
}

export const transformCommands: Command[] = [
  defineCommand({
    name: "fftd",
    help: [
      "Writes the Fourier transform of the loaded image as two float FITS files, with frequency 0 in the middle. MODULUS has a peak of 1, and PHASE goes from 0 to 1 for -π to π.",
    ],
    words,
    needs: "image",
    async run(names, context) {
      const { image, session } = context;
      const path = (name: string): string => session.resolve(withFitsExtension(name, context));
      if (path(names.modulus) === path(names.phase)) throw new UserError("fftd: MODULUS and PHASE name the same file");
      const spectrum = await context.run("fourierTransform", { recipe: image.recipe });
      using modulus = spectrum.modulus;
      using phase = spectrum.phase;
      const parts = [
        { frame: part(image, modulus, "SPECTRUM", spectrum.norms), name: names.modulus },
        { frame: part(image, phase, "PHASE"), name: names.phase },
      ];
      await saveImages(parts, context);
    },
  }),
  defineCommand({
    name: "ffti",
    help: ["Loads the image whose transform `fftd` wrote. The two files may have been edited, if their headers stay."],
    words,
    loadsImage: true,
    async run(names, context) {
      const modulus = await openPart(names.modulus, "SPECTRUM", context);
      const phase = await openPart(names.phase, "PHASE", context);
      if (!sameSize(modulus, phase))
        throw new UserError(`${modulus.name} has ${describeSize(modulus)}, but ${phase.name} ${describeSize(phase)}`);
      const norms = NORM_KEYS.slice(0, modulus.channels).map((key) => {
        const norm = modulus.header.number(key);
        if (!norm || Math.abs(norm) > 1e30)
          throw new UserError(`${modulus.name} has no valid ${key}`, { kind: "bad_file" });
        return norm;
      });
      const centred = modulus.header.text("DFTORD") !== "REGULAR";
      const header = modulus.header.without(...KEYS).withHistory("Inverse Fourier transform");
      const bits = modulus.bits === 32 ? workingBits(context) : modulus.bits;
      const step = { kind: "inverseFourier" as const, others: [phase.recipe], norms, centred };
      await loadImage(quantised(withStep(modulus, step, { header, bits })), context);
    },
  }),
];
