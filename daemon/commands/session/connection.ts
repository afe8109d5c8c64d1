// The commands that concern a connection. The daemon answers them itself, ahead of the queue. They are declared here
// for `help`, the reference and `--check`, and to give the reason where there is no connection, as in a script.
import * as z from "zod";
import type { DaemonState } from "../../../protocol/state.js";
import { UserError } from "../../base/errors.js";
import { text } from "../../base/schemas.js";
import { defineCommand } from "../framework/command.js";

function onlyOn(name: string, where = "the pipes and the socket"): { name: string; validate(): never; run(): never } {
  const refuse = (): never => {
    throw new UserError(`${name} works only on ${where} of a running daemon`, { kind: "bad_argument" });
  };
  return { name, validate: refuse, run: refuse };
}

const sessionNumber = z.int().describe("a session's number; the shared one is 0");
const clientNumber = z.int().describe("a connection's number; the pipes are 0");

const queuedCommand = z.object({
  id: z.string().nullable().describe("its tag"),
  command: z.string().describe("its name"),
  client: clientNumber,
});

const runningJob = queuedCommand.extend({
  session: sessionNumber,
  percent: z.number().nullable().describe("its progress, in percent"),
  seconds: z.number().describe("how long it has run, in seconds"),
});

const liveState = z.object({
  running: z.boolean().describe("false after stop_ls"),
  stacked: z.int().describe("the frames that were stacked"),
  skipped: z.int().describe("the frames that were skipped"),
});

const sessionState = z.object({
  id: sessionNumber,
  directory: z.string().describe("its current folder"),
  image: z.string().nullable().describe("the name of its loaded image"),
  waiting: z.int().describe("how many commands wait"),
  queue: z.array(queuedCommand).describe("the first hundred of them"),
  live: liveState.nullable().describe("its live stack"),
});

const daemonState = z.object({
  run: z.string().describe("an id that differs each time a daemon starts"),
  version: z.string().describe("Starpipe's version"),
  client: clientNumber,
  session: sessionNumber,
  connections: z.int().describe("how many clients are on the socket"),
  jobs: z.array(runningJob).describe("the commands that are running"),
  sessions: z.array(sessionState).describe("every session"),
}) satisfies z.ZodType<DaemonState>;

export const connectionCommands = [
  defineCommand({
    ...onlyOn("ping"),
    help: ["Answers at once, with `status: success ping` if the session is idle and `status: busy` if it is not."],
    data: z.object({ busy: z.boolean().describe("whether a command is running or waiting") }),
  }),
  defineCommand({
    ...onlyOn("cancel"),
    help: [
      "Stops the session's running command at once, and drops those that wait. With TAG it stops only the command whose line began with `@TAG`.",
    ],
    words: { tag: text.optional() },
  }),
  defineCommand({
    ...onlyOn("state"),
    help: ["Answers at once with a `result:` line that has the jobs, queues and live stacks of all sessions."],
    data: daemonState,
  }),
  defineCommand({
    ...onlyOn("subscribe"),
    help: ["Asks for an `event:` line of JSON when any command starts, advances or ends, and for each live frame."],
  }),
  defineCommand({
    ...onlyOn("session", "the socket"),
    help: [
      "`session new` gives this connection a folder, settings, image and queue of its own, which run beside the others. The folder and the settings start as copies.",
      "`exit` then ends only this session and its connection.",
    ],
    words: { action: z.enum(["new"], { error: "must be new" }) },
    data: z.object({ session: sessionNumber }),
  }),
];
