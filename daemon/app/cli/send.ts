// `starpipe send`. Hooks run it for every frame, so it loads neither the commands nor any library.
import { once } from "node:events";
import { Client, CommandFailed } from "../../../protocol/client.js";
import { formatEvent, formatJson } from "../../../protocol/events.js";
import type { Address } from "../../../protocol/link.js";
import type { Result } from "../../../protocol/results.js";
import { immediateCommand, quoteWord, splitTag, splitWords } from "../../../protocol/words.js";
import { errorText, UserError } from "../../base/errors.js";
import type { Terminal } from "../transport/terminal.js";
import { onTermination } from "./signals.js";

/** Longer than a daemon takes to make a deleted socket again. */
const CONNECT_MS = 2000;

/** The commands that take no words. A test holds this list to their declarations. */
export const WORDLESS_COMMANDS =
  `bg bgnoise capabilities cdg clear clearstar close dumpheader entropy exit extract_green
  fix_xtrans grey_flat icc_remove log mirrory neg offline online ping pwd pyscript reloadscripts rotatepi sequnsetmag
  set16bits set32bits spcc spcc_list split_cfa state stop_ls subscribe synthstar trixel unclipstars unsetmag unsetmagseq`.split(
    /\s+/,
  );

export interface SendOptions extends Address {
  /** Print each command's result, and nothing else. */
  json: boolean;
}

/** `send load "M 42"` is one command in words; `send "cd lights" close` is a command line in each argument. */
function commandLines(words: string[]): string[] {
  const [first = "", second] = words;
  const isWholeCommand = WORDLESS_COMMANDS.includes(first.toLowerCase()) && !second?.startsWith("-");
  const areLines = words.length === 1 || /\s/.test(first) || isWholeCommand;
  return areLines ? words : [words.map(quoteWord).join(" ")];
}

/** Gives the exit code. */
export async function send(words: string[], options: SendOptions, terminal: Terminal): Promise<number> {
  if (words.length === 0) throw new UserError("Usage: starpipe send [--json] COMMAND...");
  let client: Client | undefined;
  try {
    client = await Client.connect({ ...options, timeoutMs: CONNECT_MS });
    if (options.json && client.runId === undefined) throw new UserError("--json needs a newer daemon than this one");
    const stop = new AbortController();
    onTermination(() => stop.abort());
    await new Sending(client, terminal, options.json, stop.signal).run(commandLines(words));
    return 0;
  } catch (error) {
    if (error instanceof CommandFailed) return 1;
    throw new UserError(errorText(error));
  } finally {
    client?.close();
  }
}

class Sending {
  private isSubscribed = false;

  constructor(
    private readonly client: Client,
    private readonly terminal: Terminal,
    private readonly json: boolean,
    private readonly signal: AbortSignal,
  ) {}

  async run(lines: string[]): Promise<void> {
    const { client, terminal, signal } = this;
    client.on("notice", (notice) => {
      terminal.print(this.json ? formatJson(notice) : formatEvent({ type: "event", notice }));
    });
    const closed = once(client, "close");
    for (const line of lines) await this.sendLine(line);
    if (this.isSubscribed && !signal.aborted) await Promise.race([closed, once(signal, "abort")]);
  }

  private async sendLine(line: string): Promise<void> {
    const { client, terminal } = this;
    const { tag, text } = splitTag(line.trim());
    const immediate = immediateCommand(splitWords(text)[0] ?? "");
    if (immediate === "ping" && !this.json) {
      return terminal.print((await client.ping()) ? "status: success ping" : "status: busy");
    }
    if (text.toLowerCase() === "cancel" && !this.json) {
      client.cancel();
      // Its answer shows that the cancel has been read.
      await client.ping();
      return;
    }
    const needsTag = tag === undefined && (immediate === "ping" || immediate === "cancel");
    const result = await this.ask(needsTag ? `@send ${text}` : line);
    if (!this.json && (tag !== undefined || immediate === "state")) {
      terminal.print(formatEvent({ type: "result", result }));
    }
    this.isSubscribed ||= immediate === "subscribe";
  }

  private async ask(line: string): Promise<Result> {
    const { terminal, signal, json } = this;
    const shown = {
      onLog: (text: string) => terminal.log(text),
      onProgress: (percent: number) => terminal.progress(percent),
    };
    try {
      const result = withoutLog(await this.client.run(line, json ? { signal } : { signal, ...shown }));
      if (json) terminal.print(formatJson(result));
      return result;
    } catch (error) {
      if (!(error instanceof CommandFailed && error.result)) throw error;
      if (json) terminal.print(formatJson(withoutLog(error.result)));
      else if (error.log.length === 0) terminal.log(error.reason);
      throw error;
    }
  }
}

function withoutLog({ id, command, ok, data, files, warnings, error }: Result): Result {
  return { id, command, ok, data, files, warnings, error };
}
