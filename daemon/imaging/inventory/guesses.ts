// Log lines for what is assumed about frames, and for frames that do not belong together.
import { isMosaic, PATTERNS } from "../../model/bayer.js";
import type { Frame } from "../../model/frame.js";
import { mixtures } from "../../model/headers/mixtures.js";
import type { Settings } from "../../model/settings/settings.js";
import type { Logger, Task } from "../../runtime/task.js";

function rowOrderSource({ header }: Frame, settings: Settings): string {
  const orientation = settings.get("debayer.orientation");
  const assumed = orientation % 2 === 1 ? "bottom-up" : "top-down";
  if (orientation >= 2) return `rows ${assumed} by debayer.orientation`;
  const stated = header.text("ROWORDER");
  return stated ? `rows ${stated.toLowerCase()}` : `rows taken as ${assumed}, as there is no ROWORDER`;
}

/** Where the colour pattern of each raw frame comes from: one line for each answer. */
export function patternLines(frames: Frame[], settings: Settings): string[] {
  const fallback = PATTERNS[settings.get("debayer.pattern")];
  const raw = frames.filter(({ channels }) => channels === 1);
  const lines = new Map<string, string>();
  for (const frame of raw) {
    const rows = rowOrderSource(frame, settings);
    const stated = isMosaic(frame) ? frame.header.text("BAYERPAT") : undefined;
    const key = `${stated} ${rows}`;
    if (lines.has(key)) continue;
    if (!settings.get("debayer.use_bayer_header"))
      lines.set(key, `Bayer pattern of ${frame.name}: ${fallback} by debayer.pattern, ${rows}`);
    else if (stated) lines.set(key, `Bayer pattern of ${frame.name}: ${stated} by its header, ${rows}`);
    else
      lines.set(
        key,
        `Warning: ${frame.name} has no BAYERPAT, so the pattern ${fallback} of debayer.pattern is assumed (${rows}); a wrong one ruins the colours`,
      );
  }
  return [...lines.values()];
}

/** Logs where the colour patterns come from. Whatever takes frames apart by their colours calls this. */
export function logPatterns(frames: Frame[], task: Task): void {
  for (const line of patternLines(frames, task.settings)) task.log(line);
}

/** Warns of each header keyword in which the frames differ, except for `allowed`. */
export async function warnOfMixtures(
  sequence: string,
  frames: Frame[],
  logger: Logger,
  allowed?: string,
): Promise<void> {
  for (const { keyword, reason } of await mixtures(frames))
    if (keyword !== allowed) logger.log(`Warning: the sequence ${sequence} ${reason}`);
}
