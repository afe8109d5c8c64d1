// The word in the header, and the notices under it.
import type { FrameReport, Night, State } from "../messages.js";
import { element, setList, setText, textElement } from "./dom.js";
import { clock, duration, figure } from "./format.js";
import { focusDrift, isOverdue, skippedRun } from "./trends.js";

type Level = "plain" | "good" | "warning" | "failure";

interface Notice {
  level: Level;
  text: string;
  /** It replaces the word in the header. */
  word?: string;
  /** It can be closed, and stays closed while this is the same. */
  key?: string;
}

/** All that the status is told from. */
export interface Situation {
  state: State | undefined;
  reports: FrameReport[];
  /** When the link was lost, in milliseconds since 1970. */
  lostAt: number | undefined;
  /** Why the picture could not be drawn or saved. */
  trouble: string | undefined;
}

const PHASE_WORDS = {
  waiting: "Waiting",
  resuming: "Resuming",
  live: "Live",
  missing: "No folder",
  stopped: "Stopped",
};
const ENDING_WORDS = { finished: "Finished", failed: "Failed", cancelled: "Cancelled" };
const ENDING_LEVELS = { finished: "good", failed: "failure", cancelled: "plain" } as const;

export class StatusPanel {
  private readonly closed = new Set<string>();

  constructor(private readonly changed: () => void) {}

  /** Gives the word in the header if it calls for attention, or else nothing. */
  show(situation: Situation): string | undefined {
    const notices = noticesOf(situation);
    const { word, level } = headline(situation, notices);
    element("status").dataset.level = level;
    setText("status", word);
    const open = notices.filter(({ key }) => key === undefined || !this.closed.has(key));
    setList("notices", open, (notice) => this.item(notice));
    return level === "warning" || level === "failure" || situation.state?.ending ? word : undefined;
  }

  private item({ level, text, key }: Notice): HTMLElement {
    const item = document.createElement("li");
    item.dataset.level = level;
    item.append(textElement("p", text));
    if (key === undefined) return item;
    const close = Object.assign(textElement("button", "×"), { ariaLabel: "Close this notice" });
    close.addEventListener("click", () => {
      this.closed.add(key);
      this.changed();
    });
    item.append(close);
    return item;
  }
}

function headline({ state }: Situation, notices: Notice[]): { word: string; level: Level } {
  if (state?.ending) return { word: ENDING_WORDS[state.ending], level: ENDING_LEVELS[state.ending] };
  for (const { word, level } of notices) if (word) return { word, level };
  if (!state) return { word: "Connecting", level: "plain" };
  const phase = state.night?.phase;
  if (phase && phase !== "stopped") return { word: PHASE_WORDS[phase], level: phase === "live" ? "good" : "plain" };
  if (state.activity.command) return { word: "Working", level: "good" };
  return { word: phase && state.shown?.kind !== "image" ? PHASE_WORDS[phase] : "Connected", level: "plain" };
}

function noticesOf({ state, reports, lostAt, trouble }: Situation): Notice[] {
  if (lostAt !== undefined && !state?.ending) {
    const text = `No contact with Starpipe since ${clock(lostAt)}. What is shown is from then. Trying again.`;
    return [{ level: "failure", word: "Offline", text }];
  }
  const { failure, night, ending } = state ?? {};
  const notices: Notice[] = [];
  if (failure) {
    const text = `${failure.command} failed at ${clock(failure.time)}: ${failure.reason}`;
    notices.push({ level: "failure", text, key: text });
  }
  if (trouble) notices.push({ level: "warning", text: trouble });
  if (night) notices.push(...folderNotices(night));
  if (night?.phase === "live" && !ending) notices.push(...frameNotices(night, reports));
  return notices;
}

function folderNotices({ phase, missingFolder, unwritten }: Night): Notice[] {
  if (phase === "resuming") {
    return [{ level: "plain", text: "Resuming the night. The last picture stays until the stacks are back." }];
  }
  if (phase === "missing") {
    const text = `The folder ${missingFolder} has gone. Was it renamed, or its disk unplugged?`;
    return [{ level: "failure", word: PHASE_WORDS.missing, text }];
  }
  return unwritten ? [{ level: "failure", word: "Not saved", text: `The stack is not on the disk: ${unwritten}` }] : [];
}

function frameNotices({ quietSeconds = 0, watched }: Night, reports: FrameReport[]): Notice[] {
  const notices: Notice[] = [];
  if (isOverdue(reports, quietSeconds)) {
    const wait = duration(quietSeconds < 120 ? 60 : quietSeconds - (quietSeconds % 60));
    const text = `Frames have stopped: none has come for over ${wait}${watched ? ` in ${watched}` : ""}.`;
    notices.push({ level: "warning", word: "No frames", text });
  }
  const skipped = skippedRun(reports);
  if (skipped) {
    const text = `The last ${skipped} frames were skipped. The newest: ${reports.at(-1)?.skipped}`;
    notices.push({ level: "warning", word: "Skipping", text });
  }
  const drift = focusDrift(reports);
  if (drift) {
    const text = `Stars have grown from ${figure(drift.before)} to ${figure(drift.now)} px: focus or seeing is worse.`;
    notices.push({ level: "warning", word: "Check focus", text });
  }
  return notices;
}
