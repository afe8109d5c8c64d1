// The modes that run commands, and so need a session: scripts, --check, `live` and the pipes.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { formatEvent } from "../../../protocol/events.js";
import { errorText } from "../../base/errors.js";
import { importSettings, sirilSettingsFile } from "../../io/settings-file.js";
import { allReporters } from "../../runtime/reporter.js";
import { Session } from "../../runtime/session.js";
import type { Terminal } from "../transport/terminal.js";
import { startViewer } from "../viewer/server.js";
import { checkScript } from "./check-mode.js";
import type { Flags } from "./flags.js";
import { watchUntilStopped } from "./live-mode.js";
import { servePipes } from "./pipe-mode.js";
import { runScript } from "./script-mode.js";

/** Gives the exit code. `liveWords` are those after `starpipe live`: a folder, and options of `start_ls`. */
export async function runSession(flags: Flags, liveWords: string[], terminal: Terminal): Promise<number> {
  const session = openSession(flags, terminal);
  if (flags.check && flags.script !== undefined) return checkScript(flags.script, session, terminal);
  const viewers = flags.viewer === undefined ? [] : [await startViewer(flags.viewer, session, terminal)];
  const reporter = allReporters(terminal, ...viewers);

  const [watched, ...liveOptions] = liveWords;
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
  terminal.log(
    existsSync(session.directory)
      ? `Setting CWD (Current Working Directory) to '${session.directory}'`
      : `Warning: the start directory ${session.directory} does not exist`,
  );
  return session;
}
