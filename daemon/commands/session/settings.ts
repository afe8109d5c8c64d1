import { availableParallelism } from "node:os";
import { UserError } from "../../base/errors.js";
import { flag, integer, optionalFile, text } from "../../base/schemas.js";
import { importSettings } from "../../io/settings-file.js";
import { isForeignSetting, isSetting, SETTINGS, Settings, type SettingName } from "../../model/settings/settings.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";

function show(name: SettingName, context: Context, detailed = false): void {
  const value = String(context.settings.get(name)) || "(not set)";
  context.log(`${name} = ${value}${detailed ? `, ${SETTINGS[name].help}` : ""}`);
}

/** Clients parse the line of the value, so it is there too. */
function showForeign(name: string, context: Context): void {
  context.log(`Warning: ${name} has no effect in Starpipe`);
  context.log(`${name} = ${context.settings.foreign.get(name) || "(not set)"}`);
}

function change(name: SettingName, value: string, context: Context): void {
  context.settings.set(name, value);
  show(name, context);
}

function nameAndValue(assignment: string): [string, string] {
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
    run({ assignment, import: file }, context) {
      const { session } = context;
      if (file) importSettings(session.resolve(file), session.settings, (text) => context.log(text));
      if (!assignment) return;
      const [name, value] = nameAndValue(assignment);
      if (isSetting(name)) return change(name, value, context);
      session.settings.foreign.set(name, value);
      showForeign(name, context);
    },
  }),
  defineCommand({
    name: "get",
    help: ["Shows a setting. `-a` shows them all, and `-A` also says what each is for."],
    words: { name: text.optional() },
    options: { a: flag, A: flag },
    run({ name, a, A }, context) {
      if (a || A)
        return Object.keys(SETTINGS)
          .filter(isSetting)
          .forEach((name) => show(name, context, A));
      if (name === undefined) throw new UserError("Usage: get NAME, get -a or get -A");
      if (name === "core.wd") return context.log(`core.wd = ${context.session.directory}`);
      if (isSetting(name)) show(name, context);
      else if (isForeignSetting(name)) showForeign(name, context);
      else context.log(`Warning: ${name} is an unknown setting`);
    },
  }),
  defineCommand({
    name: "setext",
    help: ["Sets the extension of FITS files that are written, and of sequences."],
    words: { extension: text.describe("fit|fits|fts") },
    run: ({ extension }, context) => change("core.extension", extension.toLowerCase(), context),
  }),
  defineCommand({
    name: "set16bits",
    help: ["Stores calibrated frames and stacks in 16 bits."],
    run: (_, context) => change("core.force_16bit", "true", context),
  }),
  defineCommand({
    name: "set32bits",
    help: ["Stores calibrated frames and stacks as floats, which is the default."],
    run: (_, context) => change("core.force_16bit", "false", context),
  }),
  defineCommand({
    name: "setcpu",
    help: ["Sets the number of threads, up to the number of processors. Results do not depend on it."],
    words: { threads: integer(1, 4096) },
    run({ threads }, context) {
      context.session.threads = Math.min(threads, availableParallelism());
      context.log(`Using now ${context.session.threads} logical processor(s)`);
    },
  }),
  defineCommand({
    name: "setmem",
    help: ["Limits memory to a share of what is available. For an amount, set `core.mem_mode` and `core.mem_amount`."],
    words: { ratio: text },
    run({ ratio }, context) {
      change("core.mem_ratio", ratio, context);
      context.settings.set("core.mem_mode", "0");
    },
  }),
];
