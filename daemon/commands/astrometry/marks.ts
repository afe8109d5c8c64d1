// What Siril draws over the image, as log lines and as a chart.
import * as z from "zod";
import type { GraphLayer } from "../../base/core-types.js";
import { stagePlot } from "../../imaging/previews/plot.js";
import { userPlace, type Frame } from "../../model/frame.js";
import { formatDec, formatRa, type Point } from "../../model/sky/coordinates.js";
import type { SkyObject } from "../../model/sky/objects.js";
import { colourIndex } from "../../model/sky/objects.js";
import type { Context } from "../../runtime/context.js";
import { figure, known, label, skyFields, type DataOf } from "../framework/data.js";

/** An object, with its column and stored row if it lies in the image. */
export type Mark = SkyObject & { pixel?: Point | undefined };

/** In pixels. */
const CHART_WIDTH = 1100;

/** An object of a catalogue, and where it is in the image. */
export const markSchema = z.object({
  name: label("Its name in the catalogue").nullable(),
  ...skyFields,
  magnitude: figure("Magnitude, in the catalogue's main band"),
  colourIndex: figure("B − V, in magnitudes"),
  x: figure("Pixels from the left edge. Null outside the image"),
  y: figure("Pixels from the top edge. Null outside the image"),
});

/** The values of `markSchema`. */
export function markData(mark: Mark, frame: Frame): DataOf<typeof markSchema> {
  const { name, ra, dec, mag, pixel } = mark;
  const [x, y] = pixel ? userPlace(pixel, frame) : [];
  return {
    name: name ?? null,
    ra,
    dec,
    magnitude: known(mag),
    colourIndex: known(colourIndex(mark)),
    x: known(x),
    y: known(y),
  };
}

/** The log line of a mark. */
export function describeMark({ name, ra, dec, mag, pixel }: Mark, frame: Frame): string {
  const [x, y] = pixel ? userPlace(pixel, frame).map((position) => position.toFixed(2)) : [];
  const parts = [
    `alpha: ${formatRa(ra)}`,
    `delta: ${formatDec(dec)}`,
    ...(mag === undefined ? [] : [`mag: ${mag.toFixed(2)}`]),
  ];
  return `${name ? `${name}: ` : ""}${parts.join(", ")}, ${pixel ? `x: ${x}, y: ${y}` : "outside the image"}`;
}

/** Saves a PNG file whose axes are the loaded image's. */
export async function saveChart(name: string, title: string, layers: GraphLayer[], context: Context): Promise<void> {
  const { width, height } = context.image;
  const file = name.replace(/(\.png)?$/i, ".png");
  const size = { width: CHART_WIDTH, height: Math.round(CHART_WIDTH * Math.min(Math.max(height / width, 0.4), 2)) };
  await stagePlot(
    context.resolve(file),
    { title, x: { label: "x", range: [0, width] }, y: { label: "y", range: [0, height], reversed: true }, layers },
    context,
    size,
  );
  await context.commit();
  context.log(`Saved ${file}`);
}

/** Saves a chart of the marks that lie in the loaded image, with their names if `tagged`. */
export function saveMarks(file: string, marks: Mark[], tagged: boolean, context: Context): Promise<void> {
  const { image } = context;
  const labels = (tagged ? marks : []).flatMap(({ name, pixel }): [number, number, string][] => {
    const [x, y] = userPlace(pixel ?? [0, 0], image);
    return name && pixel ? [[x, y - image.width / 70, name]] : [];
  });
  const points = marks.flatMap(({ pixel }) => (pixel ? [userPlace(pixel, image)] : []));
  return saveChart(
    file,
    image.name,
    [
      { kind: "points", points },
      { kind: "labels", labels },
    ],
    context,
  );
}
