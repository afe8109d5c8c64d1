import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { Curve, Term } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { flag, integer, text, type Values } from "../../base/schemas.js";
import { doubled } from "../../imaging/bayer/sites.js";
import { autostretchCurves, DEFAULT_STRETCH } from "../../imaging/previews/stretch.js";
import { openFrames } from "../../io/images/open.js";
import { workingBits, writeBareTiff } from "../../io/images/save.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import { describeSize, quantised, sameSize, stem, withStep, type Frame } from "../../model/frame.js";
import { scaling } from "../../model/matrix.js";
import { prefixed, unregistered } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { temporaryFolder } from "../../runtime/files/temporary.js";
import { defineCommand } from "../framework/command.js";
import { loadImage } from "../framework/loaded-image.js";
import { deriveSequences } from "../framework/saving-sequences.js";
import { saveDerivedImages } from "../framework/saving.js";
import { findStarnet, runStarnet } from "./starnet-program.js";

const options = {
  stretch: flag,
  upscale: flag,
  stride: integer(2, 512)
    .refine((stride) => stride % 2 === 0, "must be even")
    .describe("PIXELS")
    .optional(),
  nostarmask: flag,
};
type Options = Values<typeof options>;

const PREFIXES = ["starless_", "starmask_"];

/** Undoes the autostretch that StarNet was shown. */
function unstretched(frame: Frame, curves: Curve[]): Frame {
  const program: Term[] = [
    ...[{ constant: curves.map(({ midtones }) => 1 - midtones) }, { input: 0 }, { binary: "mtf" } as const],
    ...[{ constant: curves.map(({ shadows, highlights }) => highlights - shadows) }, { binary: "multiply" } as const],
    ...[{ constant: curves.map(({ shadows }) => shadows) }, { binary: "add" } as const],
  ];
  return withStep(frame, { kind: "formula", others: [], program });
}

/** Undoes `-upscale`. */
function halved(frame: Frame, { width, height }: Frame): Frame {
  return withStep(frame, {
    kind: "warp",
    matrix: scaling(0.5, 0.5),
    width,
    height,
    interpolation: "linear",
    clamp: false,
  });
}

/** What gives the image back when it is screened with the starless one: (image − starless) / (1 − starless). */
function starMask(frame: Frame, starless: Frame): Frame {
  const constant = (value: number): Term => ({ constant: Array<number>(frame.channels).fill(value) });
  const program: Term[] = [
    ...[{ input: 0 }, { input: 1 }, { binary: "subtract" } as const, constant(0), { binary: "max" } as const],
    ...[{ input: 1 }, { unary: "invert" } as const, { binary: "divide" } as const],
  ];
  const header = frame.header.with("FILTER", "StarMask").withHistory("The stars that StarNet removed");
  return withStep(frame, { kind: "formula", others: [starless.recipe], program }, { header, bits: starless.bits });
}

/** The starless frame and perhaps the mask. They read `base`_starless.tif, which must outlast them. */
async function separate(
  frame: Frame,
  base: string,
  { stretch, upscale, stride, nostarmask }: Options,
  context: Context,
  onPercent: (percent: number) => void,
): Promise<Frame[]> {
  const curves = stretch && autostretchCurves(await context.run("levels", { recipe: frame.recipe }), DEFAULT_STRETCH);
  const bright = curves ? withStep(frame, { kind: "stretch", curves }) : frame;
  const sent = upscale ? doubled(bright) : bright;
  const input = `${base}.tif`;
  const output = `${base}_starless.tif`;
  await writeBareTiff(sent, input, 16, context);
  await runStarnet({ input, output, stride, channels: frame.channels }, context, onPercent);
  await rm(input, { force: true });

  let result: Frame = present((await openFrames([output], context))[0]);
  if (!sameSize(result, sent))
    throw new UserError(`StarNet gave back ${describeSize(result)} for the ${describeSize(sent)} of ${frame.name}`);
  if (upscale) result = halved(result, frame);
  if (curves) result = unstretched(result, curves);
  const header = frame.header.with("FILTER", "Starless").withHistory("Stars removed by StarNet");
  const starless = { ...frame, recipe: result.recipe, header, bits: workingBits(context) };
  return nostarmask ? [starless] : [starless, starMask(frame, starless)];
}

/** Does the work in a temporary folder beside the results, because the system's own may be small. */
async function withFolder(parent: string, work: (folder: string) => Promise<void>): Promise<void> {
  const folder = temporaryFolder(parent);
  await work(folder).finally(() => rm(folder, { recursive: true, force: true }));
}

export const starnetCommands = [
  defineCommand({
    name: "starnet",
    help: [
      "Removes the stars with your own copy of StarNet, which the setting `core.starnet_exe` names. It loads the result and saves it as `starless_NAME`, and unless `-nostarmask` the stars as `starmask_NAME`.",
      "`-stretch` is for linear images: StarNet sees them autostretched. `-upscale` shows it the image at twice the size, for very small stars. `-stride` is passed on.",
    ],
    options,
    needs: "image",
    async run(given, context) {
      const { image, session } = context;
      findStarnet(image.channels, context);
      context.beginJob();
      await withFolder(session.directory, async (folder) => {
        const frames = await separate(image, join(folder, "image"), given, context, (percent) =>
          context.progress(percent),
        );
        const files = frames.map((frame, index) => ({ frame, name: present(PREFIXES[index]) + stem(image) }));
        await saveDerivedImages(files, context);
        await loadImage(quantised({ ...present(frames[0]), name: `starless_${image.name}` }), context);
      });
      context.log("StarNet: job completed.");
    },
  }),
  defineCommand({
    name: "seqstarnet",
    help: ["Does `starnet` to each included frame, and writes `starless_SEQUENCE` and `starmask_SEQUENCE`."],
    words: { sequence: text },
    options,
    makes: ({ sequence }) => PREFIXES.map((prefix) => prefixed(prefix, sequence)),
    async run({ sequence: name, ...given }, context) {
      const sequence = await findSequence(name, context);
      const opened = await openIncluded(sequence, context);
      findStarnet(present(opened[0]).frame.channels, context);
      context.beginJob();
      await withFolder(sequence.folder, async (folder) => {
        const results: Frame[][] = [];
        for (const [index, { frame }] of opened.entries()) {
          const onPercent = (percent: number): void => context.progress((100 * index + percent) / opened.length);
          results.push(await separate(frame, join(folder, String(index)), given, context, onPercent));
        }
        const parts = PREFIXES.slice(0, given.nostarmask ? 1 : 2).map((prefix, part) => ({
          prefix,
          frames: results.map((frames) => present(frames[part])),
        }));
        await deriveSequences(sequence, unregistered(opened.map(({ member }) => member)), parts, context, true);
      });
    },
  }),
];
