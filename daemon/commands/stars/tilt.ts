// How the width of stars varies over the field.
import * as z from "zod";
import type { Graph } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { choice, integer, optionalFile, text } from "../../base/schemas.js";
import { pictureJob, stretched } from "../../imaging/previews/picture.js";
import { stagePlot } from "../../imaging/previews/plot.js";
import { QUARTERS, WidthSurvey } from "../../imaging/stars/field-widths.js";
import { findStars } from "../../imaging/stars/search.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import { requireSameSize, stem, withStep, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { count, figure, known, type DataOf } from "../framework/data.js";

/** The size of an untilted field's drawing, as a share of the image. */
const FLAT_FIELD_SHARE = 0.55;
/** The side of a square of `inspector`, and the gap between squares, in pixels. */
const PANEL_SIDE = 256;
const PANEL_GAP = 2;
const out = optionalFile;

const tiltData = z.object({
  stars: count("How many stars a frame has, on average").nullable(),
  fwhm: figure("Typical FWHM of all stars, in pixels: the mean of the middle half"),
  tilt: figure("FWHM of the worst quarter less that of the best, in pixels"),
  tiltPercent: figure("The tilt, in percent of `fwhm`"),
  aberration: figure("FWHM of the rim less that of the centre, in pixels"),
  topLeft: figure("FWHM in that quarter, in pixels"),
  topRight: figure("FWHM in that quarter, in pixels"),
  bottomLeft: figure("FWHM in that quarter, in pixels"),
  bottomRight: figure("FWHM in that quarter, in pixels"),
  centre: figure("FWHM near the centre, in pixels"),
});

const NOT_MEASURED: DataOf<typeof tiltData> = {
  stars: null,
  fwhm: null,
  tilt: null,
  tiltPercent: null,
  aberration: null,
  topLeft: null,
  topRight: null,
  bottomLeft: null,
  bottomRight: null,
  centre: null,
};

function picturePath(given: string | undefined, otherwise: string, context: Context): string {
  const path = context.resolve((given ?? otherwise).replace(/(\.png)?$/i, (extension) => extension || ".png"));
  if (given === undefined) context.outputs.protect(path);
  return path;
}

/** A rectangle for a flat field, whose corners move outwards with wider stars. */
function tiltGraph(title: string, corners: number[], centre: number, { width, height }: Frame): Graph {
  const mean = meanOf(corners);
  const place = (corner: number, share: number): [number, number] => [
    (width / 2) * (1 + (corner % 2 ? share : -share)),
    (height / 2) * (1 + (corner >= 2 ? share : -share)),
  ];
  const reach = (corner: number): number => Math.min(FLAT_FIELD_SHARE * (present(corners[corner]) / mean) ** 2, 0.85);
  const outline = [0, 1, 3, 2, 0];
  const labels = corners.map((fwhm, corner): [number, number, string] => [
    ...place(corner, Math.max(reach(corner), FLAT_FIELD_SHARE) + 0.08),
    fwhm.toFixed(2),
  ]);
  if (!Number.isNaN(centre)) labels.push([width / 2, height / 2, centre.toFixed(2)]);
  return {
    title,
    x: { label: "x (pixels)", range: [0, width] },
    y: { label: "y (pixels)", range: [0, height], reversed: true },
    layers: [
      { kind: "line", points: outline.map((corner) => place(corner, FLAT_FIELD_SHARE)), colour: "grey" },
      { kind: "line", points: outline.map((corner) => place(corner, reach(corner))), colour: "red" },
      { kind: "labels", labels, colour: "black" },
    ],
  };
}

/** Plots and logs the tilt. */
async function report(
  survey: WidthSurvey,
  frame: Frame,
  name: string,
  path: string,
  context: Context,
): Promise<DataOf<typeof tiltData>> {
  const { quarters, centre, rim, whole, starsPerFrame } = survey.widths();
  const empty = quarters.findIndex(Number.isNaN);
  if (empty >= 0) throw new UserError(`${name} has no stars in its ${QUARTERS[empty]} quarter, so its tilt is unknown`);
  const tilt = Math.max(...quarters) - Math.min(...quarters);
  const data = {
    stars: starsPerFrame,
    fwhm: whole,
    tilt,
    tiltPercent: (100 * tilt) / whole,
    aberration: known(rim - centre),
    topLeft: present(quarters[0]),
    topRight: present(quarters[1]),
    bottomLeft: present(quarters[2]),
    bottomRight: present(quarters[3]),
    centre: known(centre),
  };
  const figures = `${tilt.toFixed(2)} (${data.tiltPercent.toFixed(0)}%)`;
  await stagePlot(path, tiltGraph(`${name}: FWHM in pixels, tilt ${figures}`, quarters, centre, frame), context);
  await context.commit();
  context.log(
    `Stars: ${data.stars}, Truncated mean[FWHM]: ${data.fwhm.toFixed(2)}, Sensor tilt[FWHM]: ${figures}, ` +
      `Off-axis aberration[FWHM]: ${data.aberration?.toFixed(2) ?? "nan"}`,
  );
  context.log(`${path} has been saved.`);
  return data;
}

export const tiltCommands = [
  defineCommand({
    name: "tilt",
    help: [
      "Shows how the FWHM of stars differs between the best and the worst quarter of the image, and between its rim and its centre. It draws them in `tilt_NAME.png`, or in the PNG file of `-out`. `clear`, which empties Siril's window, measures nothing.",
    ],
    words: { clear: choice({ clear: true }).optional() },
    options: { out },
    needs: "image",
    data: tiltData,
    async run({ clear, out }, context) {
      if (clear) {
        context.log("There is no drawing on the image to clear");
        return NOT_MEASURED;
      }
      const { image } = context;
      const survey = new WidthSurvey();
      survey.add(await findStars(image, context), image);
      return report(survey, image, image.name, picturePath(out, `tilt_${stem(image)}`, context), context);
    },
  }),
  defineCommand({
    name: "seqtilt",
    help: ["Does `tilt` with the stars of all included frames together."],
    words: { sequence: text },
    options: { out },
    data: tiltData,
    async run({ sequence: name, out }, context) {
      const sequence = await findSequence(name, context);
      const frames = (await openIncluded(sequence, context)).map(({ frame }) => frame);
      const first = present(frames[0]);
      const survey = new WidthSurvey();
      requireSameSize(frames, first);
      context.beginJob();
      for (const [index, frame] of frames.entries()) {
        survey.add(await findStars(frame, context), frame);
        context.progress((100 * (index + 1)) / frames.length);
      }
      const data = await report(
        survey,
        first,
        sequence.name,
        picturePath(out, `tilt_${sequence.name}`, context),
        context,
      );
      context.log("Sequence processing succeeded.");
      return data;
    },
  }),
  defineCommand({
    name: "inspector",
    help: [
      `Writes the corners, the sides and the centre of the image as nine autostretched squares of \`-size\` pixels (${PANEL_SIDE}), to \`inspector_NAME.png\` or the PNG file of \`-out\`.`,
    ],
    options: { out, size: integer(8, 2048).describe("PIXELS").optional() },
    needs: "image",
    async run({ out, size }, context) {
      const { image } = context;
      const shortest = Math.min(image.width, image.height);
      const side = size ?? Math.min(PANEL_SIDE, Math.ceil(shortest / 3));
      if (side > shortest) throw new UserError(`inspector: -size is more than the image's ${shortest} pixels`);
      const levels = await context.run("levels", { recipe: image.recipe });
      const whole = 3 * side + 2 * PANEL_GAP;
      const shown = stretched(image, levels, "unlinked");
      const panels = withStep(shown, { kind: "panels", side, gap: PANEL_GAP }, { width: whole, height: whole });
      const path = picturePath(out, `inspector_${stem(image)}`, context);
      await context.run("preview", {
        ...pictureJob(panels, { format: { kind: "png" } }),
        path: context.outputs.stage(path),
      });
      await context.commit();
      context.log(`${path} has been saved.`);
    },
  }),
];
