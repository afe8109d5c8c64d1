// The parts of the page that are text.
import type { FrameReport, Shown, State } from "../messages.js";
import { element, setList, setText, textElement } from "./dom.js";
import { clock, duration, figure } from "./format.js";
import { isStacked } from "./trends.js";

const MOST_LISTED = 200;
const KINDS = { stack: "Live stack", colour: "Colour composition", frame: "Newest frame", image: "Loaded image" };

/** `alert` leads the tab's title, so that it shows while another tab is in front. */
export function showTitles(shown: Shown | undefined, alert: string | undefined): void {
  const isFile = shown?.kind === "image" || shown?.kind === "frame";
  const title = shown && (shown.object ?? (isFile ? shown.name : KINDS[shown.kind]));
  document.title = [alert, title, "Starpipe"].filter(Boolean).join(" · ");
  setText("title", title ?? "Starpipe");
  const facts = shown && [
    shown.kind === "image" && shown.object ? shown.name : KINDS[shown.kind],
    shown.filter,
    `${shown.width} × ${shown.height}`,
    shown.channels === 3 ? "colour" : "mono",
  ];
  setText("subtitle", facts?.filter((fact) => fact && fact !== title).join(" · ") ?? "");
  setText("stacked", figure(shown?.frames));
  setText("exposure", duration(shown?.exposure));
}

/** What stands in the picture's place while there is none. */
export function showWaiting({ night, ending }: State): void {
  const isWaiting = night !== undefined && night.phase !== "stopped";
  const forFrames = night?.watched ? "Waiting for frames in" : "Waiting for the first frame";
  const text = isWaiting ? forFrames : "Waiting for a live stack or a loaded image";
  setText("empty-text", ending ? "There is no picture to show" : night?.phase === "resuming" ? "Resuming" : text);
  setText("empty-folder", (isWaiting && night.watched) || "");
}

/** `isCurrent` is false once the daemon cannot be asked, when a command and its progress would be stale. */
export function showActivity({ activity, night, ending }: State, isCurrent: boolean): void {
  const { command, percent } = isCurrent ? activity : {};
  const idle = ending ? "Ended" : !isCurrent ? "Last heard" : night?.quietSeconds === undefined ? "Idle" : undefined;
  const label = command ?? idle ?? `Last frame ${duration(night?.quietSeconds)} ago`;
  setText("command", percent === undefined ? label : `${label} ${Math.floor(percent)}%`);
  const writing = isCurrent ? (night?.writing ?? []) : [];
  setText("last-line", writing.length > 0 ? `Still being written: ${writing.join(", ")}` : (activity.lastLine ?? ""));
  Object.assign(element("progress"), { hidden: percent === undefined, value: percent ?? 0 });
}

/** Lists the skipped ones among a picture's own frames, and the frames that are in no stack. */
export function showSkipped(own: FrameReport[], strays: FrameReport[]): void {
  const skipped = own.filter((report) => !isStacked(report));
  setText("skipped-count", own.length > 0 ? String(skipped.length) : "–");
  listFrames("skipped", skipped);
  listFrames("strays", strays);
}

function listFrames(id: string, reports: FrameReport[]): void {
  element(`${id}-section`).hidden = reports.length === 0;
  setText(`${id}-note`, reports.length > MOST_LISTED ? `the last ${MOST_LISTED}` : "");
  setList(id, reports.slice(-MOST_LISTED).reverse(), ({ file, time, skipped = "" }) => {
    const item = document.createElement("li");
    item.append(textElement("span", file), textElement("time", clock(time)), textElement("p", skipped));
    return item;
  });
}
