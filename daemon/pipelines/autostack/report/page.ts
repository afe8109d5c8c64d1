// report.html: one file that loads nothing else. What needs attention comes first, and then each target.
import { createHash } from "node:crypto";
import { sumOf } from "../../../base/numbers.js";
import { capitalised, counted, datesOf, duration } from "./figures.js";
import { image } from "./frames.js";
import type { Images } from "./images.js";
import { fileLink, html, Markup, type Content } from "./markup.js";
import type { Report, ReportPicture, ReportStack } from "./schema.js";
import { SCRIPT } from "./script.js";
import { stackSection, usedFrames } from "./stack.js";
import { STYLE } from "./style.js";

/** More warnings than these start folded away, so that they do not push the pictures off the screen. */
const OPEN_WARNINGS = 4;

function digest(text: string): string {
  return `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
}

/** Only the page's own style and script run, and nothing is fetched, even if a name were to get through as markup. */
function policy(): string {
  const own = `style-src ${digest(STYLE)}; script-src ${digest(SCRIPT)}`;
  return `default-src 'none'; img-src data:; ${own}; base-uri 'none'; form-action 'none'`;
}

export function pageOf(report: Report, images: Images): string {
  const targets = [...new Set(report.stacks.map(({ target }) => target))];
  const title = targets.length === 1 ? targets[0] : report.folder;
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${policy()}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="generator" content="${report.software}" />
        <link rel="icon" href="data:," />
        <title>${title} · Starpipe</title>
        ${new Markup(`<style>${STYLE}</style>`)}
      </head>
      <body>
        <header>
          <h1>${title}</h1>
          <p>${targets.length > 1 && `${counted(targets.length, "target")} · `}${summary(report.stacks)}</p>
        </header>
        <main>
          <div class="notices">${warnings(report)}${passedOver(report)}</div>
          ${targets.length > 1 && contents(targets, report, images)}
          ${targets.map((target, index) => targetSection(target, targets.length > 1 && index, report, images))}
        </main>
        <footer>
          Stacked by ${report.software} on ${report.created.slice(0, 10)}. The same data are in report.json.
        </footer>
        ${new Markup(`<script>${SCRIPT}</script>`)}
      </body>
    </html>`;
  return `${page.text}\n`;
}

/** Such as "2 h 05 min in 125 frames · Ha, OIII · 10 January 2026". */
function summary(stacks: ReportStack[]): string {
  const used = stacks.flatMap(usedFrames);
  const seconds = sumOf(stacks.map((stack) => (stack.file ? stack.exposureSeconds : 0)));
  const exposure = `${seconds > 0 ? `${duration(seconds)} in ` : ""}${counted(used.length, "frame")}`;
  const isOneTarget = new Set(stacks.map(({ target }) => target)).size === 1;
  const filters = isOneTarget && stacks.flatMap(({ filter }) => filter ?? []).join(", ");
  return [exposure, filters, isOneTarget && datesOf(used)].filter(Boolean).join(" · ");
}

function warnings(report: Report): Content {
  const items = report.stacks.flatMap(({ name, failure, warnings }) =>
    [...(failure ? [`there is no stack: ${failure}`] : []), ...warnings].map(
      (warning) => html`<li><b>${name}</b> ${capitalised(warning)}</li>`,
    ),
  );
  if (items.length === 0) return null;
  const isOpen = items.length <= OPEN_WARNINGS || report.stacks.some(({ failure }) => failure);
  return html`<details class="warnings" ${isOpen && "open"}>
    <summary>${counted(items.length, "warning")}</summary>
    <ul>
      ${items}
    </ul>
  </details>`;
}

function passedOver({ passedOver: files }: Report): Content {
  if (files.length === 0) return null;
  const kinds = [...new Set(files.map(({ kind }) => kind))];
  const ofKind = (kind: string): Report["passedOver"] => files.filter((each) => each.kind === kind);
  const counts = kinds.map((kind) => `${kind} (${ofKind(kind).length})`).join(", ");
  const items = kinds.flatMap(ofKind).map(({ file, reason }) => html`<li><b>${file}</b> ${capitalised(reason)}</li>`);
  return html`<details>
    <summary>${counted(files.length, "file")} passed over <span class="quiet">${counts}</span></summary>
    <ul class="scroller" tabindex="0">
      ${items}
    </ul>
  </details>`;
}

function stacksOf(target: string, report: Report): ReportStack[] {
  return report.stacks.filter((stack) => stack.target === target);
}

/** The pictures that lead a target: its compositions, or else that of its only stack. */
function mainPictures(target: string, report: Report): ReportPicture[] {
  const own = report.pictures.filter((picture) => picture.target === target);
  const composed = own.filter(({ palette }) => palette);
  return composed.length > 0 || stacksOf(target, report).length > 1 ? composed : own;
}

function contents(targets: string[], report: Report, images: Images): Markup {
  const links = targets.map((target, index) => {
    const cover = images.covers.get(target);
    return html`<a href="#target-${index + 1}">
      ${cover ? image(cover, "") : html`<span class="blank">No picture</span>`}
      <b>${target}</b>
      <small>${summary(stacksOf(target, report))}</small>
    </a>`;
  });
  return html`<nav aria-label="Targets">${links}</nav>`;
}

/** `index` is false for the only target, whose name is the page's title. */
function targetSection(target: string, index: number | false, report: Report, images: Images): Markup {
  const stacks = stacksOf(target, report);
  const main = mainPictures(target, report);
  const others = report.pictures.filter((picture) => picture.target === target && !main.includes(picture));
  const sections = stacks.map((stack) => {
    const own = others.filter((picture) => picture.stacks.includes(stack.name));
    return stackSection(stack, pictures(own, images), images);
  });
  const heading =
    index === false
      ? html`<h2 class="unseen">${target}</h2>`
      : html`<header id="target-${index + 1}">
          <h2>${target}</h2>
          <p>${summary(stacks)}</p>
        </header>`;
  return html`<article>${heading}${pictures(main, images)}${sections}</article>`;
}

function pictures(shown: ReportPicture[], images: Images): Markup[] {
  return shown.map((picture) => {
    const embedded = images.pictures.get(picture);
    const description = [picture.target, picture.palette].filter(Boolean).join(" in ");
    return html`<figure class="picture">
      ${embedded && image(embedded, description)}
      <figcaption>${picture.palette && html`<b>${picture.palette}</b>`} ${fileLink(picture.file)}</figcaption>
    </figure>`;
  });
}
