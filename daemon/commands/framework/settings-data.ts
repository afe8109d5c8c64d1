// The data of the commands that show settings.
import * as z from "zod";
import type { SettingName, Settings } from "../../model/settings/settings.js";
import type { DataOf } from "./data.js";

export const settingsData = z.object({
  settings: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null()]))
    .describe("The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units"),
});

export type SettingsData = DataOf<typeof settingsData>;

/** The present values of these settings. */
export function settingValues(names: SettingName[], settings: Settings): SettingsData {
  const entries = names.map((name) => {
    const value = settings.get(name);
    return [name, value === "" ? null : value] as const;
  });
  return { settings: Object.fromEntries(entries) };
}
