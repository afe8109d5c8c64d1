import { statSync } from "node:fs";
import { attempt } from "../../base/errors.js";

/** `img2` before `img10`, whatever the locale. */
export function naturalOrder(a: string, b: string): number {
  const [x = "", y = ""] = [a, b].map((name) => name.replace(/\d+/g, (digits) => digits.padStart(24, "0")));
  return x < y ? -1 : Number(x > y);
}

export function isFile(path: string): boolean {
  return attempt(() => statSync(path, { throwIfNoEntry: false })?.isFile()) ?? false;
}
