import { expect, test } from "vitest";
import { WORDLESS_COMMANDS } from "../../../daemon/app/cli/send.js";
import { COMMANDS } from "../../../daemon/commands/index.js";
import { Daemon, Scratch, SocketPeer, until, writeLongSequence } from "../../support/index.js";

test("send knows every command that takes no words", () => {
  const wordless = COMMANDS.filter(({ name, usage }) => usage === name);
  const names = wordless.flatMap(({ name, olderNames = [] }) => [name, ...olderNames]);
  expect(names.filter((name) => !WORDLESS_COMMANDS.includes(name.toLowerCase()))).toEqual([]);
});

test("send --json prints one result a command and nothing else, beside a client of the pipes", async () => {
  const scratch = new Scratch();
  const daemon = await Daemon.start(scratch);
  const lines = ["pwd", "ping", "@mine load nope", "pwd"];
  const { code, stdout } = await scratch.run(["send", "-o", "--json", ...scratch.pipeFlags, ...lines]);
  expect(code).toBe(1);
  expect(stdout.match(/.+/g)!.map((line) => JSON.parse(line) as unknown)).toMatchObject([
    { command: "pwd", ok: true, data: { folder: scratch.folder } },
    { command: "ping", data: { busy: false } },
    { id: "mine", ok: false, error: { code: "not_found" } },
  ]);
  expect(daemon.reader.lines).toEqual(["ready"]);
});

test("Ctrl-C cancels only its own command, and send cancel stops another's", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  await Daemon.start(scratch);
  const dashboard = await SocketPeer.open(scratch.socket);
  const send = (...words: string[]) => scratch.start(["send", ...scratch.pipeFlags, ...words]);
  const first = send("stack long median -nonorm");
  await until(() => first.output.stdout.includes("progress"));
  const second = send("pwd");
  const state = async () => (await dashboard.ask("state")).data;
  await expect.poll(state, { timeout: 30_000 }).toMatchObject({ sessions: [{ waiting: 1 }] });
  second.child.kill("SIGINT");
  expect(await second.ended).toMatchObject({ code: 1, stdout: expect.stringContaining("cancelled") });
  expect(await state()).toMatchObject({ jobs: [{ command: "stack" }] });
  expect((await send("cancel").ended).code).toBe(0);
  expect(await first.ended).toMatchObject({ code: 1, stdout: expect.stringContaining("Cancelled: stack") });
});
