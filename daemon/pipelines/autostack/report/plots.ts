// Plots of a figure through the night, as inline SVG. Places are percentages, so a plot fits any width.
import { present } from "../../../base/errors.js";
import { medianOf } from "../../../base/numbers.js";
import { digits, valueOf, type Figure } from "./figures.js";
import { html, type Markup } from "./markup.js";
import type { ReportFrame } from "./schema.js";
import type { Timeline } from "./timeline.js";

/** An axis has about this many steps. */
const STEPS = 3;
/** An axis spans at least this share of its values, so that a steady figure looks steady. */
const SMALLEST_SPAN = 0.1;
/** With more points than these, they are drawn smaller. */
const MANY_POINTS = 80;
const VERY_MANY_POINTS = 1000;
/** A label nearer than this to an end of the axis, in percent, is aligned to that side. */
const END_PERCENT = 8;

interface Point {
  place: number;
  value: number;
  isLeftOut: boolean;
}

/** The plot of one figure. At least one frame must have it. */
export function plot(frames: ReportFrame[], figure: Figure, timeline: Timeline): Markup {
  const points = frames.flatMap((frame, index): Point[] => {
    const value = valueOf(frame, figure);
    return value === undefined ? [] : [{ place: present(timeline.places[index]), value, isLeftOut: !!frame.leftOut }];
  });
  const values = points.map(({ value }) => value).sort((a, b) => a - b);
  const used = points.filter(({ isLeftOut }) => !isLeftOut).map(({ value }) => value);
  const lowest = present(values[0]);
  const highest = present(values.at(-1));
  const ticks = ticksOf(lowest, highest);
  const top = present(ticks.at(-1));
  const heightOf = (value: number): string => ((100 * (top - value)) / (top - present(ticks[0]))).toFixed(1);
  const dots = (isLeftOut: boolean): string[] =>
    points
      .filter((point) => point.isLeftOut === isLeftOut)
      .map(({ place, value }) => `M${place.toFixed(2)} ${heightOf(value)}h.001`);
  const shown = (value: number): string => [digits(value, figure), figure.unit].join(" ").trim();
  const density = points.length > VERY_MANY_POINTS ? "crowded" : points.length > MANY_POINTS ? "dense" : "sparse";

  return html`<figure class="plot ${density}" data-figure="${figure.key}">
    <figcaption>
      <b>${figure.label}</b> ${figure.hint} <output>${used.length > 0 && `median ${shown(medianOf(used))}`}</output>
    </figcaption>
    <svg role="img" aria-label="${figure.label} ${timeline.title}: from ${shown(lowest)} to ${shown(highest)}">
      ${ticks.map((tick) => gridLine(tick, heightOf(tick)))}
      ${timeline.cuts.map((place) => html`<line class="cut" x1="${place}%" x2="${place}%" y2="100%" />`)}
      ${timeline.labels.map((label) => timeLabel(label, timeline.cuts.length > 0))}
      <line class="cursor" y2="100%" />
      <svg viewBox="0 0 100 100" preserveAspectRatio="none">
        ${density === "sparse" && html`<path class="trend" d="${trend(points, timeline, heightOf)}" />`}
        <path class="used" d="${dots(false)}" />
        <path class="left-out" d="${dots(true)}" />
      </svg>
    </svg>
  </figure>`;
}

/** A line through the frames that are used, which breaks where a pause is cut out. */
function trend(points: Point[], { cuts }: Timeline, heightOf: (value: number) => string): string[] {
  const used = points.filter(({ isLeftOut }) => !isLeftOut).sort((a, b) => a.place - b.place);
  return used.map(({ place, value }, index) => {
    const before = used[index - 1];
    const isJoined = before && !cuts.some((cut) => before.place < cut && cut < place);
    return `${isJoined ? "L" : "M"}${place.toFixed(2)} ${heightOf(value)}`;
  });
}

function gridLine(tick: number, height: string): Markup {
  return html`<line x2="100%" y1="${height}%" y2="${height}%" />
    <text x="-10" y="${height}%" dy="4" text-anchor="end">${tick}</text>`;
}

/** The label of a night begins where the night does. */
function timeLabel({ place, text }: Timeline["labels"][number], isNight: boolean): Markup {
  const anchor = place > 100 - END_PERCENT ? "end" : isNight || place < END_PERCENT ? "start" : "middle";
  return html`<text x="${place.toFixed(1)}%" y="100%" dy="20" text-anchor="${anchor}">${text}</text>`;
}

/** Round values that enclose a range, at steps of 1, 2 or 5 times a power of ten. */
function ticksOf(lowest: number, highest: number): number[] {
  const middle = (lowest + highest) / 2;
  const span = Math.max(highest - lowest, SMALLEST_SPAN * Math.abs(middle)) || 1;
  const power = 10 ** Math.floor(Math.log10(span / STEPS));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= span / STEPS) ?? 10);
  const low = lowest >= 0 ? Math.max(0, middle - span / 2) : middle - span / 2;
  const first = Math.floor(low / step);
  const last = Math.ceil((middle + span / 2) / step);
  return Array.from({ length: last - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(6)));
}
