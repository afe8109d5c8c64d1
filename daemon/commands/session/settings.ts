import { availableParallelism } from "node:os";
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { flag, integer, optionalFile, text } from "../../base/schemas.js";
import { importSettings } from "../../io/settings-file.js";
import { isForeignSetting, isSetting, SETTINGS, Settings, type SettingName } from "../../model/settings/settings.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { count } from "../framework/data.js";
import { settingsData, settingValues, type SettingsData } from "../framework/settings-data.js";

function show(names: SettingName[], context: Context, detailed = false): SettingsData {
  for (const name of names) {
    const value = String(context.settings.get(name)) || "(not set)";
    context.log(`${name} = ${value}${detailed ? `, ${SETTINGS[name].help}` : ""}`);
  }
  return settingValues(names, context.settings);
}

/** Shows a setting that only Siril uses. The usual line follows the warning, because clients parse it. */
function showForeign(name: string, context: Context): SettingsData {
  const value = context.settings.foreign.get(name) || null;
  context.log(`Warning: ${name} has no effect in Starpipe`);
  context.log(`${name} = ${value ?? "(not set)"}`);
  return { settings: { [name]: value } };
}

function change(name: SettingName, value: string, context: Context): SettingsData {
  context.settings.set(name, value);
  return show([name], context);
}

function nameAndValue(assignment: string): [name: string, value: string] {
  const at = assignment.indexOf("=");
  return [assignment.slice(0, at), assignment.slice(at + 1)];
}

export const settingCommands = [
  defineCommand({
    name: "set",
    help: ["Changes a setting for this run, or takes the settings of an INI file."],
    words: { assignment: text.regex(/=/, "must be NAME=VALUE").describe("NAME=VALUE").optional() },
    options: { import: optionalFile },
    validate({ assignment, import: file }) {
      if (!file && !assignment) throw new UserError("Usage: set NAME=VALUE, or set -import=FILE");
      if (!assignment) return;
      const [name, value] = nameAndValue(assignment);
      if (isSetting(name)) new Settings().set(name, value);
      else if (!isForeignSetting(name)) throw new UserError(`Unknown or unsupported setting: ${name}`);
    },
    data: settingsData,
    run({ assignment, import: file }, context) {
      const { session } = context;
      if (file) importSettings(session.resolve(file), session.settings, (text) => context.log(text));
      if (!assignment) return { settings: {} };
      const [name, value] = nameAndValue(assignment);
      if (isSetting(name)) return change(name, value, context);
      session.settings.foreign.set(name, value);
      return showForeign(name, context);
    },
  }),
  defineCommand({
    name: "get",
    help: ["Shows a setting. `-a` shows them all, and `-A` also says what each is for."],
    words: { name: text.optional() },
    options: { a: flag, A: flag },
    data: settingsData,
    run({ name, a: all, A: explained }, context) {
      if (all || explained) return show(Object.keys(SETTINGS).filter(isSetting), context, explained);
      if (name === undefined) throw new UserError("Usage: get NAME, get -a or get -A", { kind: "bad_argument" });
      if (name === "core.wd") {
        context.log(`core.wd = ${context.directory}`);
        return { settings: { [name]: context.directory } };
      }
      if (isSetting(name)) return show([name], context);
      if (isForeignSetting(name)) return showForeign(name, context);
      context.log(`Warning: ${name} is an unknown setting`);
      return { settings: {} };
    },
  }),
  defineCommand({
    name: "setext",
    help: ["Sets the extension of FITS files that are written, and of sequences."],
    words: { extension: text.describe("fit|fits|fts") },
    data: settingsData,
    run: ({ extension }, context) => change("core.extension", extension.toLowerCase(), context),
  }),
  defineCommand({
    name: "set16bits",
    help: ["Stores calibrated frames and stacks in 16 bits."],
    data: settingsData,
    run: (_, context) => change("core.force_16bit", "true", context),
  }),
  defineCommand({
    name: "set32bits",
    help: ["Stores calibrated frames and stacks as floats, which is the default."],
    data: settingsData,
    run: (_, context) => change("core.force_16bit", "false", context),
  }),
  defineCommand({
    name: "setcpu",
    help: ["Sets the number of threads, up to the number of processors. Results do not depend on it."],
    words: { threads: integer(1, 4096) },
    data: z.object({ threads: count("How many threads work on pixels from now on") }),
    run({ threads }, context) {
      context.session.threads = Math.min(threads, availableParallelism());
      context.log(`Using now ${context.session.threads} logical processor(s)`);
      return { threads: context.session.threads };
    },
  }),
  defineCommand({
    name: "setmem",
    help: ["Limits memory to a share of what is available. For an amount, set `core.mem_mode` and `core.mem_amount`."],
    words: { ratio: text },
    data: settingsData,
    run({ ratio }, context) {
      const data = change("core.mem_ratio", ratio, context);
      context.settings.set("core.mem_mode", "0");
      return data;
    },
  }),
];
