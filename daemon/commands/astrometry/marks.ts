// What Siril draws over the image, as log lines and as a chart.
import type { GraphLayer } from "../../base/core-types.js";
import { stagePlot } from "../../imaging/previews/plot.js";
import { userPlace, type Frame } from "../../model/frame.js";
import { formatDec, formatRa, type Point } from "../../model/sky/coordinates.js";
import type { SkyObject } from "../../model/sky/objects.js";
import type { Context } from "../../runtime/context.js";

/** Without a pixel, it lies outside the image. */
export type Mark = SkyObject & { pixel?: Point | undefined };

const CHART_WIDTH = 1100;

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
