// Commands that find and repair bad pixels, and that even out masters.
import { basename } from "node:path";
import * as z from "zod";
import { number, text } from "../../base/schemas.js";
import { requireCells, requireRaw } from "../../imaging/bayer/sites.js";
import { defectLevels, LIST_EXTENSION, listedRepair, withoutOutliers } from "../../imaging/calibration/bad-pixels.js";
import { withoutFocusPixels } from "../../imaging/calibration/focus-pixels.js";
import { greyed } from "../../imaging/calibration/masters.js";
import { changed, quantised } from "../../model/frame.js";
import { defineCommand, type Command } from "../framework/command.js";
import { count, figure, group, known } from "../framework/data.js";
import { loadImage } from "../framework/loaded-image.js";
import { defineOperation } from "../framework/operation.js";

const sigmas = { cold: number(0, 1000), hot: number(0, 1000) };

/** Declares `cosme` or `cosme_cfa`, with its form for sequences. */
function cosme(name: string, cfa: boolean, help: string[]): Command[] {
  return defineOperation({
    name,
    help,
    words: { list: text },
    prefix: "cosme_",
    async apply(frame, { list }, context) {
      if (cfa) requireRaw(frame);
      return changed(
        frame,
        await listedRepair(list, frame, cfa, context),
        `Replaced the pixels listed in ${basename(list)}`,
      );
    },
  });
}

/** Declares `find_cosme` or `find_cosme_cfa`, with its form for sequences. */
function findCosme(name: string, cfa: boolean, help: string[]): Command[] {
  return defineOperation({
    name,
    help,
    words: sigmas,
    prefix: "cc_",
    apply(frame, values, context) {
      if (cfa) requireCells(frame, context.settings);
      return withoutOutliers(frame, values, cfa, context);
    },
  });
}

export const cosmeticCommands = [
  defineCommand({
    name: "find_hot",
    help: [
      "Writes the bad-pixel list `LIST.lst`: the pixels of the loaded dark that are COLD sigmas below or HOT sigmas above its median.",
    ],
    words: { list: text, ...sigmas },
    needs: "image",
    data: z.object({ cold: count("How many cold pixels were found"), hot: count("How many hot pixels were found") }),
    async run(values, context) {
      const { image } = context;
      const levels = await defectLevels(image, values, context);
      const defects = await context.run("findDefects", { recipe: image.recipe, ...levels });
      const lines = defects.map(({ x, y, hot }) => `P ${x} ${image.height - 1 - y} ${hot ? "H" : "C"}\n`);
      const name = values.list.endsWith(LIST_EXTENSION) ? values.list : values.list + LIST_EXTENSION;
      context.outputs.writeText(context.resolve(name), lines.join(""));
      await context.commit();
      const hot = defects.filter((defect) => defect.hot).length;
      const cold = defects.length - hot;
      context.log(`${cold} cold and ${hot} hot pixels`);
      return { cold, hot };
    },
  }),
  ...cosme("cosme", false, [
    "Replaces the pixels, rows and columns that a bad-pixel list names from their good neighbours in the loaded image.",
  ]),
  ...cosme("cosme_cfa", true, [
    "Like `cosme`, for a Bayer or X-Trans image: replacements come from pixels of the same colour.",
  ]),
  ...findCosme("find_cosme", false, [
    "Replaces the pixels of the loaded image that are COLD sigmas below or HOT sigmas above the median of their 24 neighbours. Stars are spared.",
    "A sigma is the image's average deviation from its median.",
  ]),
  ...findCosme("find_cosme_cfa", true, [
    "Like `find_cosme`, for a Bayer image: neighbours are pixels of the same colour.",
  ]),
  ...defineOperation({
    name: "fix_xtrans",
    help: [
      "Levels the phase-detection pixels of an X-Trans sensor, which show as a rectangle in the loaded dark or bias. Their pattern, area and excess are measured in the image.",
    ],
    needs: "mono image",
    data: z.object({
      area: group("The rectangle of the focus pixels; null if none stand out", {
        width: count("Width, in pixels"),
        height: count("Height, in pixels"),
      }).nullable(),
      excess: figure("How far the focus pixels were above the others, in ADU"),
    }),
    async apply(frame, _, context) {
      const { frame: result, found } = await withoutFocusPixels(frame, context);
      const area = found ? { width: found.width, height: found.height } : null;
      return { result, data: { area, excess: known(found?.excessAdu) } };
    },
  }),
  defineCommand({
    name: "grey_flat",
    help: [
      "Brings the red and blue pixels of the loaded raw flat to the level of the green ones, as `calibrate -equalize_cfa` does.",
    ],
    needs: "image",
    async run(_, context) {
      requireRaw(context.image);
      await loadImage(quantised(await greyed(context.image, context)), context);
    },
  }),
];
