import { basename } from "node:path";
import { number, text } from "../../base/schemas.js";
import { requireCells, requireRaw } from "../../imaging/bayer/sites.js";
import { defectLevels, LIST_EXTENSION, listedRepair, withoutOutliers } from "../../imaging/calibration/bad-pixels.js";
import { withoutFocusPixels } from "../../imaging/calibration/focus-pixels.js";
import { greyed } from "../../imaging/calibration/masters.js";
import { changed, quantised } from "../../model/frame.js";
import { defineCommand, type Command } from "../framework/command.js";
import { loadImage } from "../framework/loaded-image.js";
import { defineOperation } from "../framework/operation.js";

const sigmas = { cold: number(0, 1000), hot: number(0, 1000) };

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
    async run(values, context) {
      const { image } = context;
      const levels = await defectLevels(image, values, context);
      const defects = await context.run("findDefects", { recipe: image.recipe, ...levels });
      const lines = defects.map(({ x, y, hot }) => `P ${x} ${image.height - 1 - y} ${hot ? "H" : "C"}\n`);
      const name = values.list.endsWith(LIST_EXTENSION) ? values.list : values.list + LIST_EXTENSION;
      context.outputs.writeText(context.resolve(name), lines.join(""));
      await context.commit();
      const hot = defects.filter((defect) => defect.hot).length;
      context.log(`${defects.length - hot} cold and ${hot} hot pixels`);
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
    apply: (frame, _, context) => withoutFocusPixels(frame, context),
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
