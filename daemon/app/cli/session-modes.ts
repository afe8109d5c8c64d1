// The modes that run commands, and so need a session: scripts, --check, `autostack`, `live` and the pipes.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { formatEvent } from "../../../protocol/events.js";
import { errorText } from "../../base/errors.js";
import { importSettings, sirilSettingsFile } from "../../io/settings-file.js";
import { allReporters } from "../../runtime/reporter.js";
import { Session } from "../../runtime/session.js";
import type { Terminal } from "../transport/terminal.js";
import { startViewer } from "../viewer/server.js";
import { runAutostack } from "./autostack-mode.js";
import { checkScript } from "./check-mode.js";
import type { Flags } from "./flags.js";
import { watchUntilStopped } from "./live-mode.js";
import { servePipes } from "./pipe-mode.js";
import { runScript } from "./script-mode.js";

/** Gives the exit code. `operands` are none, or a verb with the words and options of its command. */
export async function runSession(flags: Flags, operands: string[], terminal: Terminal): Promise<number> {
  const [verb, ...words] = operands;
  const session = openSession(flags, terminal);
  if (verb !== "autostack") logStartFolder(session, terminal);
  if (flags.check && flags.script !== undefined) return checkScript(flags.script, session, terminal);
  const viewers = flags.viewer === undefined ? [] : [await startViewer(flags.viewer, session, terminal)];
  if (verb === "autostack") return runAutostack(words, session, { terminal, json: flags.json ?? false, viewers });
  const reporter = allReporters(terminal, ...viewers);

  const [watched, ...liveOptions] = words;
  if (watched) return watchUntilStopped(watched, liveOptions, session, reporter);
  if (flags.script !== undefined) {
    return runScript(flags.script, session, reporter, (result) =>
      terminal.print(formatEvent({ type: "result", result })),
    );
  }
  const options = {
    inPipe: flags.inpipe,
    outPipe: flags.outpipe,
    socket: flags.socket,
    cancelOnClose: flags["cancel-on-close"] ?? false,
  };
  return servePipes(options, session, reporter, terminal);
}

function openSession(flags: Flags, terminal: Terminal): Session {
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
  return session;
}

function logStartFolder(session: Session, terminal: Terminal): void {
  terminal.log(
    existsSync(session.directory)
      ? `Setting CWD (Current Working Directory) to '${session.directory}'`
      : `Warning: the start directory ${session.directory} does not exist`,
  );
}
