import type { Mosaic } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { flag, optionalFile, text } from "../../base/schemas.js";
import { measure } from "../../imaging/statistics/measure.js";
import { withoutImageExtension } from "../../io/formats/table.js";
import { openImage } from "../../io/images/open.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { unitOf, type Frame } from "../../model/frame.js";
import { valuedCards } from "../../model/headers/cards.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";

function headersOf({ header: { cards } }: Frame): { key: string; value: string }[] {
  return valuedCards(cards).map(({ key, text }) => ({ key, value: text }));
}

/** How many of the frame's pixels lie under a filter of this colour. */
function countPixels({ width, height }: Frame, mosaic: Mosaic, colour: number): number {
  let pixels = 0;
  for (const [y, row] of mosaic.entries())
    for (const [x, filter] of row.entries())
      if (filter === colour) pixels += Math.ceil((width - x) / row.length) * Math.ceil((height - y) / mosaic.length);
  return pixels;
}

async function statisticsOf(frame: Frame, context: Context): Promise<Record<string, Record<string, number>>> {
  const mosaic = isMosaic(frame) ? mosaicOf(frame, context.settings) : undefined;
  const moments = await measure("moments", frame, context, mosaic);
  const medians = await measure("medians", frame, context, mosaic);
  const noises = await measure("noise", frame, context, mosaic);
  const unit = unitOf(frame);
  const entries = moments.map(({ mean, sigma, min, max, count }, channel) => {
    const levels = { mean, median: present(medians[channel]), sigma, noise: present(noises[channel]), min, max };
    const scaled = Object.entries(levels).map(([key, value]) => [key, Number((value * unit).toPrecision(7))] as const);
    const counts = { total_pix_count: countPixels(frame, mosaic ?? [[channel]], channel), good_pix_count: count };
    return [`channel${channel}`, { ...Object.fromEntries(scaled), ...counts }] as const;
  });
  return Object.fromEntries(entries);
}

export const jsonMetadataCommand = defineCommand({
  name: "jsonmetadata",
  help: [
    "Writes a file's header and the statistics of each channel, or each filter colour, as JSON: to `-out`, or beside it with the extension `.json`.",
    "`-stats_from_loaded` measures the loaded image instead of the file, and `-nostats` leaves the statistics out.",
  ],
  words: { file: text },
  options: { stats_from_loaded: flag, nostats: flag, out: optionalFile },
  async run({ file, stats_from_loaded, nostats, out }, context) {
    const frame = await openImage(file, context);
    if (stats_from_loaded && !nostats && !context.session.image)
      throw new UserError("No image is loaded, and -stats_from_loaded needs one", { kind: "no_image" });
    const statistics = nostats ? undefined : await statisticsOf(stats_from_loaded ? context.image : frame, context);
    const name = out ?? `${withoutImageExtension(file)}.json`;
    const json = JSON.stringify({ headers: headersOf(frame), statistics }, undefined, 4);
    if (out === undefined) context.outputs.protect(context.resolve(name));
    context.outputs.writeText(context.resolve(name), `${json}\n`);
    await context.commit();
    context.log(`Save metadata to the JSON file '${name}'`);
  },
});
