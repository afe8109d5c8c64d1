// How the width of stars varies over the field.
import type { FittedStar, Graph } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { choice, integer, optionalFile, text } from "../../base/schemas.js";
import { pictureJob, stretched } from "../../imaging/previews/picture.js";
import { stagePlot } from "../../imaging/previews/plot.js";
import { findStars } from "../../imaging/stars/search.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import { requireSameSize, stem, userPlace, withStep, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";

const CORNERS = ["top left", "top right", "bottom left", "bottom right"];
/** As shares of the distance from the centre to a corner. */
const [INNER, OUTER] = [0.25, 0.75];
/** The size of an untilted field's drawing, as a share of the image. */
const LEVEL = 0.55;
const [PANEL_SIDE, PANEL_GAP] = [256, 2];
const out = optionalFile;

/** The widths of stars, by where they are. */
class Widths {
  readonly corners: number[][] = CORNERS.map(() => []);
  readonly inner: number[] = [];
  readonly outer: number[] = [];
  frames = 0;

  add(stars: FittedStar[], frame: Frame): void {
    this.frames++;
    for (const star of stars) {
      const [[x, y], fwhm] = [userPlace([star.x, star.y], frame), (star.major + star.minor) / 2];
      const [dx, dy] = [2 * x - frame.width, 2 * y - frame.height];
      const radius = Math.hypot(dx, dy) / Math.hypot(frame.width, frame.height);
      present(this.corners[Number(dx >= 0) + 2 * Number(dy >= 0)]).push(fwhm);
      if (radius < INNER) this.inner.push(fwhm);
      if (radius > OUTER) this.outer.push(fwhm);
    }
  }
}

/** The mean of the middle half. */
function truncatedMean(values: number[]): number {
  const cut = Math.floor(values.length / 4);
  return meanOf(values.toSorted((a, b) => a - b).slice(cut, values.length - cut));
}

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
  const reach = (corner: number): number => Math.min(LEVEL * (present(corners[corner]) / mean) ** 2, 0.85);
  const outline = [0, 1, 3, 2, 0];
  const labels = corners.map((fwhm, corner): [number, number, string] => [
    ...place(corner, Math.max(reach(corner), LEVEL) + 0.08),
    fwhm.toFixed(2),
  ]);
  if (!Number.isNaN(centre)) labels.push([width / 2, height / 2, centre.toFixed(2)]);
  return {
    title,
    x: { label: "x (pixels)", range: [0, width] },
    y: { label: "y (pixels)", range: [0, height], reversed: true },
    layers: [
      { kind: "line", points: outline.map((corner) => place(corner, LEVEL)), colour: "grey" },
      { kind: "line", points: outline.map((corner) => place(corner, reach(corner))), colour: "red" },
      { kind: "labels", labels, colour: "black" },
    ],
  };
}

async function report(widths: Widths, frame: Frame, name: string, path: string, context: Context): Promise<void> {
  const empty = widths.corners.findIndex((corner) => corner.length === 0);
  if (empty >= 0) throw new UserError(`${name} has no stars in its ${CORNERS[empty]} quarter, so its tilt is unknown`);
  const [all, corners] = [widths.corners.flat(), widths.corners.map(truncatedMean)];
  const [mean, centre] = [truncatedMean(all), truncatedMean(widths.inner)];
  const [tilt, aberration] = [Math.max(...corners) - Math.min(...corners), truncatedMean(widths.outer) - centre];
  const figures = `${tilt.toFixed(2)} (${((100 * tilt) / mean).toFixed(0)}%)`;
  await stagePlot(path, tiltGraph(`${name}: FWHM in pixels, tilt ${figures}`, corners, centre, frame), context);
  await context.commit();
  context.log(
    `Stars: ${Math.round(all.length / widths.frames)}, Truncated mean[FWHM]: ${mean.toFixed(2)}, Sensor tilt[FWHM]: ${figures}, ` +
      `Off-axis aberration[FWHM]: ${Number.isNaN(aberration) ? "nan" : aberration.toFixed(2)}`,
  );
  context.log(`${path} has been saved.`);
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
    async run({ clear, out }, context) {
      if (clear) return context.log("There is no drawing on the image to clear");
      const [{ image }, widths] = [context, new Widths()];
      widths.add(await findStars(image, context), image);
      await report(widths, image, image.name, picturePath(out, `tilt_${stem(image)}`, context), context);
    },
  }),
  defineCommand({
    name: "seqtilt",
    help: ["Does `tilt` with the stars of all included frames together."],
    words: { sequence: text },
    options: { out },
    async run({ sequence: name, out }, context) {
      const sequence = findSequence(name, context);
      const frames = (await openIncluded(sequence, context)).map(({ frame }) => frame);
      const [first, widths] = [present(frames[0]), new Widths()];
      requireSameSize(frames, first);
      context.beginJob();
      for (const [index, frame] of frames.entries()) {
        widths.add(await findStars(frame, context), frame);
        context.progress((100 * (index + 1)) / frames.length);
      }
      await report(widths, first, sequence.name, picturePath(out, `tilt_${sequence.name}`, context), context);
      context.log("Sequence processing succeeded.");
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
