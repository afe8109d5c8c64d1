import { statSync } from "node:fs";
import { attempt } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";

function naturalKey(name: string): string {
  return name.replace(/\d+/g, (digits) => digits.padStart(24, "0"));
}

function byCodeUnits(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** `img2` before `img10`, whatever the locale. */
export function naturalOrder(a: string, b: string): number {
  return byCodeUnits(naturalKey(a), naturalKey(b));
}

/** The names in natural order. Thousands of them do not hold up `ping`. */
export async function sortedNaturally(names: string[], signal: AbortSignal): Promise<string[]> {
  const keyed = await mapYielding(names, signal, (name) => ({ name, key: naturalKey(name) }));
  return keyed.sort((a, b) => byCodeUnits(a.key, b.key)).map(({ name }) => name);
}

export function isFile(path: string): boolean {
  return attempt(() => statSync(path, { throwIfNoEntry: false })?.isFile()) ?? false;
}
