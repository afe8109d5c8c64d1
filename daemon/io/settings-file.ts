// Reading settings from Siril's configuration file, or another in its INI format.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { errorText } from "../base/errors.js";
import { readLines } from "../base/text/read.js";
import { isSetting, type Settings } from "../model/settings/settings.js";

/** The newest Siril's own configuration file, if there is one. It is only ever read. */
export function sirilSettingsFile(): string | undefined {
  const folders: Partial<Record<NodeJS.Platform, string>> = {
    win32: process.env.LOCALAPPDATA,
    darwin: join(homedir(), "Library", "Application Support", "org.siril.Siril"),
  };
  const folder = folders[process.platform] ?? (process.env.XDG_CONFIG_HOME || join(homedir(), ".config"));
  return ["config.1.4.ini", "config.1.2.ini", "config.ini"].map((name) => join(folder, "siril", name)).find(existsSync);
}

/** Takes the settings that Starpipe has from an INI file. A value that it cannot honour gets a warning. */
export function importSettings(path: string, settings: Settings, warn: (text: string) => void): void {
  let group = "";
  for (const [index, line] of readLines(path).entries()) {
    const [, key, value = ""] = /^([^#;=]+?)\s*=\s*(.*?)(?:\s+[#;].*)?$/.exec(line) ?? [];
    const heading = /^\[(.*?)\]/.exec(line)?.[1];
    group = heading?.trim() ?? group;
    const name = `${group}.${key}`.toLowerCase();
    try {
      if (isSetting(name)) settings.set(name, value.replace(/^(["'])(.*)\1$/, "$2").replaceAll("\\\\", "\\"));
      else if (!key && heading === undefined && /^[^#;]/.test(line)) throw new Error("not a [group] or a key=value");
    } catch (error) {
      warn(`Warning: ${path}, line ${index + 1}: ${errorText(error)}`);
    }
  }
}
