// The entry point. What only some modes need is loaded late, so that `starpipe send` starts fast.
import { basename } from "node:path";
import { errorText, UserError } from "../base/errors.js";
import { closeTerminals, standardError } from "../base/standard-streams.js";
import { SIRIL_VERSION, VERSION } from "../base/version.js";
import { AS_SIRIL, parseFlags, SESSION_VERBS, usage, type Flags } from "./cli/flags.js";
import { send } from "./cli/send.js";
import { terminated } from "./cli/signals.js";
import { Terminal } from "./transport/terminal.js";

/** How long the end waits for a reader that may never read: a client of the pipes, or any reader after a signal. */
const BRIEF_WAIT_MS = 200;

const terminal = new Terminal();
process.on("exit", closeTerminals);

async function information(flags: Flags): Promise<string | undefined> {
  const asSiril = process.env[AS_SIRIL] || basename(process.argv[1] ?? "").startsWith("siril");
  if (flags.help) return usage();
  if (flags.version) return asSiril ? `siril ${SIRIL_VERSION} (starpipe ${VERSION})` : `starpipe ${VERSION}`;
  if (flags.copyright) return "Copyright (c) 2026 The Starpipe authors, under the MIT licence";
  if (!flags.format) return undefined;
  const { FORMATS } = await import("../io/formats/table.js");
  return FORMATS.map(({ name, extensions }) => `${name}\t(*${extensions.join(", *")})`).join("\n");
}

async function main(): Promise<number> {
  const { flags, operands } = parseFlags(process.argv.slice(2));
  if (flags.offline && !flags.json) terminal.log("Starpipe is in offline mode.");
  const text = await information(flags);
  if (text) {
    terminal.print(text);
    return 0;
  }

  const [verb, ...words] = operands;
  const servesPipes = verb === undefined && flags.script === undefined;
  const isSessionVerb = verb !== undefined && SESSION_VERBS.includes(verb);
  if (flags.viewer !== undefined && verb && !isSessionVerb) throw new UserError(`--viewer does not go with ${verb}`);
  if (verb === "send") {
    const { inpipe: inPipe, outpipe: outPipe, socket, json = false } = flags;
    return send(words, { inPipe, outPipe, socket, json }, terminal);
  }
  if (flags.json && verb !== "autostack")
    throw new UserError("--json goes only with send and autostack; in a script, a tag asks for a command's result");
  if (flags.socket !== undefined && !servesPipes)
    throw new UserError("--socket goes only with the pipes and with send");
  if (verb === "install-as-siril" && words[0] && words.length === 1) {
    const { installAsSiril } = await import("./cli/install.js");
    for (const path of await installAsSiril(words[0])) terminal.print(`Installed ${path}`);
    return 0;
  }
  if (verb === "autostack" && flags.script !== undefined) throw new UserError("-s does not go with autostack");
  const isComplete = verb === "autostack" || (verb === "live" && Boolean(words[0]));
  if (verb !== undefined && !isComplete) throw new UserError(`Unexpected arguments: ${operands.join(" ")}\n${usage()}`);
  if (flags.check && (flags.script === undefined || isSessionVerb))
    throw new UserError("--check needs a script, given by -s");

  const { runSession } = await import("./cli/session-modes.js");
  const exitCode = await runSession(flags, operands, terminal);
  if (!servesPipes) return exitCode;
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
