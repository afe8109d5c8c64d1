// The part of the page about one stack: its figures through the night, its masters, the choices, and its frames.
import { medianOf } from "../../../base/numbers.js";
import { capitalised, counted, duration, figuresOf, numeral } from "./figures.js";
import { frameTable, leftOutCards } from "./frames.js";
import type { Images } from "./images.js";
import { fileLink, html, type Content, type Markup } from "./markup.js";
import { plot } from "./plots.js";
import type { ReportFrame, ReportStack } from "./schema.js";
import { timelineOf, type Timeline } from "./timeline.js";

/** `picture` is the stack's own, where it is not its target's main one. */
export function stackSection(stack: ReportStack, picture: Content, images: Images): Markup {
  const timeline = timelineOf(stack.frames);
  const files = stack.file ? [stack.file, ...stack.parts] : [];
  return html`<section class="stack">
    <header>
      <h3>${stack.filter ? `Filter ${stack.filter}` : "The stack"}</h3>
      <p>${files.map((file) => [fileLink(file), " "])}</p>
    </header>
    ${stack.failure && html`<p class="failure">There is no stack: ${stack.failure}</p>`} ${picture} ${facts(stack)}
    ${plots(stack.frames, timeline)} ${masters(stack)} ${choices(stack)}
    ${leftOutCards(stack.frames, images.thumbnails)} ${stack.frames.length > 0 && frameTable(stack.frames, timeline)}
  </section>`;
}

/** The frames that are in a stack. */
export function usedFrames({ file, frames }: ReportStack): ReportFrame[] {
  return file ? frames.filter(({ leftOut }) => !leftOut) : [];
}

function facts(stack: ReportStack): Content {
  const used = usedFrames(stack);
  if (used.length === 0) return null;
  const median = (key: "fwhm" | "exposureSeconds"): number | undefined => {
    const values = used.flatMap((frame) => frame[key] ?? []);
    return values.length > 0 ? medianOf(values) : undefined;
  };
  const fact = (label: string, value: number | undefined, text: (value: number) => string): Content =>
    !!value &&
    html`<div>
      <dt>${label}</dt>
      <dd>${text(value)}</dd>
    </div>`;
  const isOneExposure = new Set(used.map(({ exposureSeconds }) => exposureSeconds)).size === 1;
  return html`<dl class="facts">
    ${fact("Total exposure", stack.exposureSeconds, duration)}
    ${fact("Frames used", used.length, (count) => (count < stack.frames.length ? `${numeral(count)} of ${numeral(stack.frames.length)}` : `all ${numeral(count)}`))}
    ${fact(isOneExposure ? "Each frame" : "Median frame", median("exposureSeconds"), duration)}
    ${fact("Median FWHM", median("fwhm"), (fwhm) => `${fwhm.toFixed(2)} px`)}
  </dl>`;
}

function plots(frames: ReportFrame[], timeline: Timeline): Content {
  const plotted = figuresOf(frames).filter(({ hint }) => hint);
  if (plotted.length === 0 || frames.length < 2) return null;
  const hasLeftOut = frames.some(({ leftOut }) => leftOut);
  return html`<div class="plots">${plotted.map((figure) => plot(frames, figure, timeline))}</div>
    <p class="legend">
      <span class="used">used</span> ${hasLeftOut && html`<span class="left-out">left out</span>`}
      <output>${capitalised(timeline.title)}</output>
    </p>`;
}

function masters(stack: ReportStack): Content {
  if (stack.masters.length === 0) return html`<p class="no-masters">No masters were used.</p>`;
  const entries = stack.masters.map(({ role, name, frames, lights, reason }) => {
    const use = `${frames > 0 ? `Of ${counted(frames, "frame")}, for` : "For"} ${counted(lights, "light")}.`;
    return entry(`Master ${role}`, name, [use, " ", capitalised(reason)]);
  });
  return html`<dl class="reasons">${entries}</dl>`;
}

function choices(stack: ReportStack): Content {
  if (stack.choices.length === 0) return null;
  const entries = stack.choices.map(({ subject, value, reason, option }) =>
    entry(subject, value, html`${capitalised(reason)} <code title="The option that overrules it">${option}</code>`),
  );
  return html`<details>
    <summary>${counted(stack.choices.length, "choice")}, and why</summary>
    <dl class="reasons">${entries}</dl>
  </details>`;
}

function entry(term: string, value: string, reason: Content): Markup {
  return html`<div>
    <dt>${term}</dt>
    <dd>${value} <small>${reason}</small></dd>
  </div>`;
}
