import { existsSync } from "node:fs";
import { basename, resolve } from "node:path";
import { formatEvent } from "../../protocol/events.js";
import { errorText, UserError } from "../base/errors.js";
import { closeTerminals, standardError } from "../base/standard-streams.js";
import { SIRIL_VERSION, VERSION } from "../base/version.js";
import { FORMATS } from "../io/formats/table.js";
import { importSettings, sirilSettingsFile } from "../io/settings-file.js";
import { allReporters } from "../runtime/reporter.js";
import { Session } from "../runtime/session.js";
import { checkScript } from "./cli/check-mode.js";
import { parseFlags, usage, type Flags } from "./cli/flags.js";
import { AS_SIRIL, installAsSiril } from "./cli/install.js";
import { watchUntilStopped } from "./cli/live-mode.js";
import { servePipes } from "./cli/pipe-mode.js";
import { runScript } from "./cli/script-mode.js";
import { send } from "./cli/send.js";
import { terminated } from "./cli/signals.js";
import { Terminal } from "./transport/terminal.js";
import { startViewer } from "./viewer/server.js";

/** How long the end waits for a reader that may never read: a client of the pipes, or any reader after a signal. */
const BRIEF_WAIT_MS = 200;

const terminal = new Terminal();
process.on("exit", closeTerminals);

function information(flags: Flags): string | undefined {
  const asSiril = process.env[AS_SIRIL] || basename(process.argv[1] ?? "").startsWith("siril");
  if (flags.help) return usage();
  if (flags.version) return asSiril ? `siril ${SIRIL_VERSION} (starpipe ${VERSION})` : `starpipe ${VERSION}`;
  if (flags.copyright) return "Copyright (c) 2026 The Starpipe authors, under the MIT licence";
  if (flags.format) return FORMATS.map(({ name, extensions }) => `${name}\t(*${extensions.join(", *")})`).join("\n");
  return undefined;
}

function openSession(flags: Flags): Session {
  const session = new Session(resolve(flags.directory ?? "."));
  const warn = (text: string): void => terminal.log(text);
  const sirilFile = sirilSettingsFile();
  try {
    if (sirilFile) importSettings(sirilFile, session.settings, warn);
  } catch (error) {
    warn(`Warning: ${errorText(error)}`);
  }
  if (flags.initfile !== undefined) importSettings(flags.initfile, session.settings, warn);
  if (flags.lean) session.settings.set("starpipe.lean", "true");
  if (flags.offline) session.settings.set("starpipe.offline", "true");
  terminal.log(
    existsSync(session.directory)
      ? `Setting CWD (Current Working Directory) to '${session.directory}'`
      : `Warning: the start directory ${session.directory} does not exist`,
  );
  return session;
}

async function main(): Promise<number> {
  const { flags, operands } = parseFlags(process.argv.slice(2));
  if (flags.offline) terminal.log("Starpipe is in offline mode.");
  const text = information(flags);
  if (text) {
    terminal.print(text);
    return 0;
  }

  const pipes = { inPipe: flags.inpipe, outPipe: flags.outpipe };
  const [verb, ...words] = operands;
  if (flags.viewer !== undefined && verb && verb !== "live") throw new UserError(`--viewer does not go with ${verb}`);
  if (verb === "send") return send(words, pipes, terminal);
  if (verb === "install-as-siril" && words[0] && words.length === 1) {
    for (const path of await installAsSiril(words[0])) terminal.print(`Installed ${path}`);
    return 0;
  }
  const [watched, ...liveOptions] = verb === "live" ? words : [];
  if (verb !== undefined && !watched) throw new UserError(`Unexpected arguments: ${operands.join(" ")}\n${usage()}`);

  if (flags.check && (flags.script === undefined || watched))
    throw new UserError("--check needs a script, given by -s");

  const session = openSession(flags);
  if (flags.check && flags.script !== undefined) return checkScript(flags.script, session, terminal);
  const viewers = flags.viewer === undefined ? [] : [await startViewer(flags.viewer, session, terminal)];
  const reporter = allReporters(terminal, ...viewers);
  if (watched) return watchUntilStopped(watched, liveOptions, session, reporter);
  if (flags.script !== undefined)
    return runScript(flags.script, session, reporter, (result) =>
      terminal.print(formatEvent({ type: "result", result })),
    );
  const exitCode = await servePipes({ ...pipes, cancelOnClose: flags["cancel-on-close"] ?? false }, session, reporter);
  await terminal.flushed(BRIEF_WAIT_MS);
  process.exit(exitCode);
}

const exitCode = await main().catch((error: unknown) => {
  standardError().write(`starpipe: ${errorText(error)}\n`);
  return 1;
});
await Promise.race([terminal.flushed(), terminated().then(() => terminal.flushed(BRIEF_WAIT_MS))]);
await standardError().flushed(BRIEF_WAIT_MS);
process.exit(exitCode);
