import { Client, CommandFailed, quoteWord, type PipePaths } from "../../../protocol/index.js";
import { errorText, UserError } from "../../base/errors.js";
import { findCommand } from "../../commands/index.js";
import { hasReader } from "../transport/fifo-claim.js";
import type { Terminal } from "../transport/terminal.js";
import { onTermination } from "./signals.js";

/** `send load "M 42"` is one command in words; `send "cd lights" close` is a command line in each argument. */
function commandLines(words: string[]): string[] {
  const [first = ""] = words;
  const areLines = words.length === 1 || /\s/.test(first) || findCommand(first)?.usage === first.toLowerCase();
  return areLines ? words : [words.map(quoteWord).join(" ")];
}

export async function send(words: string[], pipes: PipePaths, terminal: Terminal): Promise<number> {
  if (words.length === 0) throw new UserError("Usage: starpipe send COMMAND...");
  let client: Client | undefined;
  try {
    if (process.platform !== "win32" && hasReader(pipes.outPipe)) {
      throw new UserError(`Another client is reading ${pipes.outPipe}, and would get a share of the answers`);
    }
    const connected = (client = await Client.connect({ ...pipes, timeoutMs: 2000 }));
    onTermination(() => connected.cancel());
    for (const line of commandLines(words)) await sendLine(line, connected, terminal);
    return 0;
  } catch (error) {
    if (error instanceof CommandFailed) return 1;
    throw new UserError(errorText(error));
  } finally {
    client?.close();
  }
}

async function sendLine(line: string, client: Client, terminal: Terminal): Promise<void> {
  if (line === "cancel") {
    client.cancel();
    // Its answer shows that the cancel has been read.
    await client.ping();
  } else if (line === "ping") {
    terminal.print((await client.ping()) ? "status: success ping" : "status: busy");
  } else {
    await client.run(line, {
      onLog: (text) => terminal.log(text),
      onProgress: (percent) => terminal.progress(percent),
    });
  }
}
