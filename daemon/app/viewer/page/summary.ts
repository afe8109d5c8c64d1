// The parts of the page that are text.
import type { FrameReport, State } from "../messages.js";
import { element, setText, textElement } from "./dom.js";
import { clock, duration, figure } from "./format.js";

const MOST_LISTED = 200;
const STATUS = { none: "Connected", running: "Live", stopped: "Stopped", offline: "Offline" };

export function showStatus(state: keyof typeof STATUS): void {
  element("status").dataset.state = state;
  setText("status", STATUS[state]);
}

export function showSummary({ shown, activity }: State): void {
  const title = shown?.object ?? shown?.name;
  document.title = title ? `${title} · Starpipe` : "Starpipe";
  setText("title", title ?? "Starpipe");
  const facts = shown && [
    shown.kind === "stack" ? "Live stack" : shown.object ? shown.name : "Loaded image",
    shown.filter,
    `${shown.width} × ${shown.height}`,
    shown.channels === 3 ? "colour" : "mono",
  ];
  setText("subtitle", facts?.filter(Boolean).join(" · ") ?? "");
  setText("stacked", figure(shown?.frames));
  setText("exposure", duration(shown?.exposure));

  const { command = "Idle", percent, lastLine = "" } = activity;
  setText("command", percent === undefined ? command : `${command} ${Math.floor(percent)}%`);
  setText("last-line", lastLine);
  Object.assign(element("progress"), { hidden: percent === undefined, value: percent ?? 0 });
}

export function showSkipped(reports: readonly FrameReport[]): void {
  const skipped = reports.filter((report) => report.skipped !== undefined);
  setText("skipped-count", reports.length > 0 ? String(skipped.length) : "–");
  setText("skips-note", skipped.length > MOST_LISTED ? `the last ${MOST_LISTED}` : "");
  element("skips").hidden = skipped.length === 0;
  const items = skipped.slice(-MOST_LISTED).map(({ file, time, skipped: reason = "" }) => {
    const item = document.createElement("li");
    item.append(textElement("span", file), textElement("time", clock(time)), textElement("p", reason));
    return item;
  });
  element("skipped").replaceChildren(...items.reverse());
}
