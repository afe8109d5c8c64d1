import type { FrameReport, Shown, State } from "../messages.js";
import { element, get, sleep, visible } from "./dom.js";
import { HistogramPanel } from "./histogram.js";
import { attachNightMode } from "./night.js";
import { Plots } from "./plots.js";
import { Stage } from "./stage.js";
import { showSkipped, showStatus, showSummary } from "./summary.js";

/** Changes that come closer together than this are taken as one. */
const PAUSE_MS = 150;
const RETRY_MS = 2000;

const reports: FrameReport[] = [];
const stage = new Stage();
const histogram = new HistogramPanel();
const plots = new Plots(reports);
let shown: Shown | undefined;
let stretch = "unlinked";

function showPicture(): void {
  stage.show(shown, stretch);
  histogram.show(shown, stretch);
}

function apply(state: State): void {
  shown = state.shown;
  showStatus(state.live);
  showSummary(state);
  showPicture();
  if (state.firstReport === reports.length && state.reports.length === 0) return;
  reports.splice(state.firstReport, Infinity, ...state.reports);
  plots.update();
  showSkipped(reports);
}

async function follow(): Promise<never> {
  let cursor: string | undefined;
  for (;;) {
    await visible();
    try {
      const state = (await (await get("state", cursor ? { after: cursor } : {})).json()) as State;
      cursor = state.cursor;
      apply(state);
      await sleep(PAUSE_MS);
    } catch {
      // Without a cursor the answer comes at once, and so does the news that the daemon is back.
      cursor = undefined;
      showStatus("offline");
      await sleep(RETRY_MS);
    }
  }
}

const stretchButtons = element("stretch").querySelectorAll("button");
for (const button of stretchButtons) {
  button.addEventListener("click", () => {
    stretch = button.value;
    stretchButtons.forEach((other) => other.setAttribute("aria-pressed", String(other === button)));
    showPicture();
  });
}
attachNightMode();
void follow();
