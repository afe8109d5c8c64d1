import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium } from "playwright-core";

const folders = process.env.PATH?.split(delimiter) ?? [];

export const CHROMIUM =
  process.env.CHROMIUM ||
  ["chromium", "chromium-browser"].flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);

export const NO_CHROMIUM = "Chromium was not found: install it, or give its path in CHROMIUM";

export function launchChromium(): Promise<Browser> {
  if (!CHROMIUM) throw new Error(NO_CHROMIUM);
  // No name resolves, so the browser's own services stay on this machine too.
  return chromium.launch({
    executablePath: CHROMIUM,
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}
