// The parts of the page that list frames: the table of all, and the cards of those that were left out.
import { capitalised, counted, digits, figuresOf, valueOf, type Figure } from "./figures.js";
import type { EmbeddedImage } from "./images.js";
import { html, type Content, type Markup } from "./markup.js";
import type { ReportFrame } from "./schema.js";
import type { Timeline } from "./timeline.js";

/** More cards than these start folded away. */
const OPEN_CARDS = 12;

/** A table that the page's script sorts. It reads each row's place in the plots from `data-place`. */
export function frameTable(frames: ReportFrame[], timeline: Timeline): Markup {
  const figures = figuresOf(frames);
  const hasTimes = frames.some(({ time }) => time);
  const hasLeftOut = frames.some(({ leftOut }) => leftOut);
  const rows = frames.map((frame, index) => {
    const cells = [
      html`<td>${index + 1}</td>`,
      html`<th scope="row"><bdi>${frame.name}</bdi></th>`,
      figures.map((figure) => figureCell(frame, figure)),
      hasTimes && html`<td>${frame.time?.slice(0, 19).replace("T", " ")}</td>`,
      hasLeftOut && html`<td class="text">${frame.leftOut}</td>`,
    ];
    const place = timeline.places[index]?.toFixed(2);
    return html`<tr data-place="${place}" ${frame.leftOut && html`class="left-out"`}>
      ${cells}
    </tr>`;
  });
  return html`<details class="frames">
    <summary>The figures of ${frames.length === 1 ? "the frame" : `all ${counted(frames.length, "frame")}`}</summary>
    <div class="scroller" tabindex="0" role="region" aria-label="Frames">
      <table>
        <thead>
          <tr>
            <th scope="col" aria-sort="ascending"><button type="button">No.</button></th>
            ${textHeading("Frame")} ${figures.map(figureHeading)} ${hasTimes && textHeading("Time (UTC)")}
            ${hasLeftOut && textHeading("Left out")}
          </tr>
        </thead>
        <tbody>
          ${rows}
        </tbody>
      </table>
    </div>
    <button type="button" class="more" hidden></button>
  </details>`;
}

function textHeading(label: string): Markup {
  return html`<th scope="col" class="text"><button type="button">${label}</button></th>`;
}

function figureHeading({ key, label, unit }: Figure): Markup {
  return html`<th scope="col" data-figure="${key}">
    <button type="button">${label}${unit && ` (${unit})`}</button>
  </th>`;
}

function figureCell(frame: ReportFrame, figure: Figure): Markup {
  const value = valueOf(frame, figure);
  return html`<td>${value !== undefined && digits(value, figure)}</td>`;
}

/** Nothing if no frame was left out. */
export function leftOutCards(frames: ReportFrame[], thumbnails: Map<ReportFrame, EmbeddedImage>): Content {
  const leftOut = frames.filter((frame) => frame.leftOut);
  if (leftOut.length === 0) return null;
  const cards = leftOut.map((frame) => {
    const thumbnail = thumbnails.get(frame);
    return html`<li>
      ${thumbnail ? image(thumbnail, `Thumbnail of ${frame.name}`) : html`<span class="blank">No thumbnail</span>`}
      <p><b>${frame.name}</b> ${capitalised(frame.leftOut ?? "")}</p>
    </li>`;
  });
  return html`<details ${leftOut.length <= OPEN_CARDS && "open"}>
    <summary>${counted(leftOut.length, "frame")} left out</summary>
    <ul class="cards">
      ${cards}
    </ul>
  </details>`;
}

export function image({ base64, width, height }: EmbeddedImage, description: string): Markup {
  return html`<img src="data:image/jpeg;base64,${base64}" width="${width}" height="${height}" alt="${description}" />`;
}
