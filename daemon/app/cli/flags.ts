import { parseArgs } from "node:util";
import { DEFAULT_PIPES } from "../../../protocol/pipes.js";
import { errorText, UserError } from "../../base/errors.js";

const VIEWER_PORT = 7827;

/** The variable that the launchers set, so that `--version` answers as clients of Siril expect. */
export const AS_SIRIL = "STARPIPE_AS_SIRIL";

/** The words after `starpipe` that run one command in a session of their own. */
export const SESSION_VERBS = ["autostack", "live"];

const FLAGS = {
  directory: { type: "string", short: "d", value: "DIR", help: "start in this folder" },
  script: { type: "string", short: "s", value: "FILE", help: "run a script and end; - is standard input" },
  check: { type: "boolean", help: "look for mistakes in the script, and run nothing" },
  pipe: { type: "boolean", short: "p", help: "serve the pipes (the default)" },
  inpipe: { type: "string", short: "r", value: "PATH", default: DEFAULT_PIPES.inPipe, help: "the command pipe" },
  outpipe: { type: "string", short: "w", value: "PATH", default: DEFAULT_PIPES.outPipe, help: "the answer pipe" },
  socket: { type: "string", value: "PATH", help: "the socket for any number of clients (the command pipe plus .sock)" },
  json: { type: "boolean", help: "with send and autostack: print each command's result as JSON, and no log" },
  initfile: { type: "string", short: "i", value: "FILE", help: "read settings from this file, after Siril's own" },
  lean: { type: "boolean", help: "keep recipes in place of intermediate frames" },
  viewer: { type: "string", help: `serve a page to watch on, at port ${VIEWER_PORT} or at =PORT or =HOST:PORT` },
  "cancel-on-close": { type: "boolean", help: "cancel the work when the command pipe's writer closes" },
  offline: { type: "boolean", short: "o", help: "send no request to online catalogues" },
  format: { type: "boolean", short: "f", help: "list the image formats" },
  version: { type: "boolean", short: "v", help: "print the version" },
  copyright: { type: "boolean", short: "c", help: "print the copyright" },
  help: { type: "boolean", short: "h", help: "print this" },
} as const;

export type Flags = ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>["values"];

export function parseFlags(given: string[]): { flags: Flags; operands: string[] } {
  // parseArgs knows no flag whose value may be left out.
  const words = given.map((word) => (word === "--viewer" ? `--viewer=${VIEWER_PORT}` : word));
  // What follows `send` and its flags is a Siril command, whose own options start with a dash too.
  const { tokens } = parseArgs({ args: words, options: FLAGS, strict: false, tokens: true });
  const [first, second] = tokens.filter((token) => token.kind === "positional");
  const end = first?.value === "send" && second ? second.index : words.length;
  // Among the flags of `live` and `autostack` may be options of their commands, which have one dash and a whole word.
  const takesOptions = SESSION_VERBS.includes(first?.value ?? "");
  const isOurs = (word: string, index: number): boolean => index < end && !(takesOptions && /^-\w{2}/.test(word));
  try {
    const { values, positionals } = parseArgs({ args: words.filter(isOurs), options: FLAGS, allowPositionals: true });
    return { flags: values, operands: [...positionals, ...given.filter((word, index) => !isOurs(word, index))] };
  } catch (error) {
    throw new UserError(`${errorText(error).split(". ")[0]}. "starpipe --help" lists the flags.`);
  }
}

export function usage(): string {
  const flags = Object.entries(FLAGS).map(([name, flag]) => {
    const spelling = `${"short" in flag ? `-${flag.short},` : "   "} --${name} ${"value" in flag ? flag.value : ""}`;
    return `  ${spelling.padEnd(26)}${flag.help}${"default" in flag ? ` (${flag.default})` : ""}`;
  });
  return [
    "Usage:",
    "  starpipe autostack DIR [OPTIONS] [FLAGS]      stack everything in a capture folder",
    "  starpipe [FLAGS]                              serve the pipes, or run a script",
    "  starpipe send [FLAGS] COMMAND...              run a command in a running daemon",
    "  starpipe live DIR [START_LS OPTIONS] [FLAGS]  live-stack the frames that arrive in a folder",
    "  starpipe install-as-siril DIR                 put siril-cli and siril in a folder",
    "",
    "Flags:",
    ...flags,
  ].join("\n");
}
