import { yieldIfBusy } from "../../base/event-loop.js";
import { parseDate, type Header } from "./header.js";
import { NUMERIC_KEYS } from "./numerals.js";

function unreadableKeys(header: Header): string[] {
  const numbers = Object.keys(NUMERIC_KEYS).filter((key) => header.text(key) && header.number(key) === undefined);
  const date = header.text("DATE-OBS");
  return date && !parseDate(date) ? [...numbers, "DATE-OBS"] : numbers;
}

/** One warning for each keyword whose value cannot be read in some of the frames. */
export async function unreadableValues(frames: { name: string; header: Header }[]): Promise<string[]> {
  const found = new Map<string, { example: string; count: number }>();
  for (const { name, header } of frames) {
    await yieldIfBusy();
    for (const key of unreadableKeys(header)) {
      const entry = found.get(key) ?? { example: `${key} = '${header.text(key)}' in ${name}`, count: 0 };
      found.set(key, { ...entry, count: entry.count + 1 });
    }
  }
  return [...found].map(([key, { example, count }]) => {
    const others = count > 1 ? ` (and ${count - 1} more)` : "";
    return `Warning: ${example}${others} is unreadable as a ${key === "DATE-OBS" ? "date" : "number"}, and is not used`;
  });
}
