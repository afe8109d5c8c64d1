import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { openSync } from "node:fs";
import { createConnection, createServer, Socket } from "node:net";
import { createInterface } from "node:readline";
import fc from "fast-check";
import { expect, expectTypeOf, onTestFinished, test } from "vitest";
import { Client, CommandFailed, type ClientOptions, type Notice, quoteWord, splitWords } from "../../protocol/index.js";
import { image, Scratch, writeLongSequence, Writer } from "../support/index.js";

async function connect(scratch: Scratch, options: ClientOptions = {}): Promise<Client> {
  const client = await Client.connect({
    inPipe: scratch.pipes.in,
    outPipe: scratch.pipes.out,
    timeoutMs: 30_000,
    ...options,
  });
  onTestFinished(() => client.close());
  return client;
}

function serve(scratch: Scratch) {
  return scratch.start(["-p", ...scratch.pipeFlags]);
}

test("run gives the command's log, and emits log and progress on the way", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1), image(2)]);
  serve(scratch);
  const client = await connect(scratch);
  const [log, progress]: [string[], number[]] = [[], []];
  client.on("log", (text) => log.push(text)).on("progress", (percent) => progress.push(percent));
  expect(await client.run("stack a median")).toMatchObject({
    command: "stack",
    log,
    files: expect.arrayContaining([scratch.path("a_stacked.fit")]),
  });
  expect([log[0], progress.at(-1)]).toEqual(["Running command: stack", 100]);
});

test("commands sent together each get their own outcome", async () => {
  const scratch = new Scratch();
  serve(scratch);
  const client = await connect(scratch);
  const lines = ["pwd", "load nope", "# no command", "pwd\npwd", "close"];
  expect(await Promise.allSettled(lines.map((line) => client.run(line)))).toMatchObject([
    { value: { command: "pwd" } },
    { reason: { command: "load", message: expect.stringContaining("nope") } },
    { status: "rejected" },
    { status: "rejected" },
    { value: { command: "close" } },
  ]);
});

test("cancel rejects the running command, and the client goes on", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  serve(scratch);
  const client = await connect(scratch);
  const outcome = client.run("stack long median -nonorm").catch((error: unknown) => error);
  await once(client, "progress");
  expect(await client.ping()).toBe(false);
  client.cancel();
  expect(await outcome).toBeInstanceOf(CommandFailed);
  expect(await client.ping()).toBe(true);
});

test("a client is not given the statuses of the one before it", async () => {
  const scratch = new Scratch();
  serve(scratch);
  for (let round = 0; round < 20; round++) {
    const client = await connect(scratch);
    expect((await client.run("pwd")).command).toBe("pwd");
    const abandoned = client.run("load nope").catch(() => {});
    await new Promise(setImmediate);
    client.close();
    await abandoned;
  }
});

test("the daemon's death rejects what is waiting", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  const { child } = serve(scratch);
  const client = await connect(scratch);
  client.once("progress", () => child.kill("SIGKILL"));
  await expect(client.run("stack long median -nonorm")).rejects.toThrow("closed");
});

test("run gives typed data, and a failure has its code and real reason", async () => {
  const scratch = new Scratch();
  serve(scratch);
  const client = await connect(scratch);
  const { data } = await client.run(`cd ${scratch.home}`);
  expectTypeOf(data).toEqualTypeOf<{ folder: string }>();
  expect(data.folder).toBe(scratch.home);
  await expect(client.run("load nope")).rejects.toMatchObject({ code: "not_found", result: { ok: false } });
  await expect(client.run("livestack a.fit")).rejects.toThrow("not running");
});

test("a signal cancels one waiting command, and the running one keeps its own log", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  serve(scratch);
  const client = await connect(scratch);
  const stopJob = new AbortController();
  const stopWaiting = new AbortController();
  const job = client.run("stack long median -nonorm", stopJob).catch((error: CommandFailed) => error);
  const waiting = client.run("close", stopWaiting);
  const last = client.run("pwd");
  await once(client, "progress");
  stopWaiting.abort();
  await expect(waiting).rejects.toMatchObject({ code: "cancelled" });
  expect((await client.state()).jobs).toMatchObject([{ command: "stack" }]);
  stopJob.abort();
  expect((await job).log.join("\n")).toMatch(/^Running command: stack(?![^]*close)[^]*Cancelled: stack$/);
  expect((await last).log[0]).toBe("Running command: pwd");
});

test("it reconnects with its session and subscription, and says that the daemon is a new one", async () => {
  const scratch = new Scratch();
  const { child } = serve(scratch);
  const client = await connect(scratch, { reconnect: true });
  await client.run("session new");
  await client.subscribe();
  child.kill("SIGKILL");
  await once(client, "disconnect");
  const notices: Notice[] = [];
  client.on("notice", (notice) => notices.push(notice));
  const sentMeanwhile = client.run("pwd");
  serve(scratch);
  expect(await once(client, "reconnect")).toEqual([{ isNewDaemon: true }]);
  await sentMeanwhile;
  expect(notices[0]).toMatchObject({ type: "started", command: "pwd", session: 1 });
  await Promise.all([once(client, "close"), client.run("exit")]);
});

test("after a lost connection it says that the daemon is the same one", async () => {
  const scratch = new Scratch();
  serve(scratch);
  await connect(scratch);
  const links: Socket[] = [];
  const relay = createServer((link) => {
    links.push(link);
    link.pipe(createConnection(scratch.socket).on("error", () => {})).pipe(link);
  }).listen(scratch.path("relay"));
  onTestFinished(() => void relay.close());
  const client = await connect(scratch, { socket: scratch.path("relay"), reconnect: true });
  links[0]!.destroy();
  expect(await once(client, "reconnect")).toEqual([{ isNewDaemon: false }]);
});

test("a daemon that knows neither the socket nor tags is driven over its pipes, with plain lines", async () => {
  const scratch = new Scratch();
  execFileSync("mkfifo", [scratch.pipes.in, scratch.pipes.out]);
  const commands = new Socket({ fd: openSync(scratch.pipes.in, "r+"), readable: true, writable: false });
  onTestFinished(() => void commands.destroy());
  const answers: Record<string, string> = {
    ping: "status: success ping\n",
    pwd: "status: starting pwd\nlog: here\nstatus: success pwd\n",
    "load x": "status: starting load\nlog: no such file\nstatus: error load\n",
  };
  const connecting = connect(scratch);
  const out = await Writer.open(scratch.pipes.out);
  createInterface({ input: commands }).on("line", (line) => void out.write(answers[line] ?? ""));
  const client = await connecting;
  expect(client.runId).toBeUndefined();
  expect(await client.run("pwd")).toMatchObject({ command: "pwd", ok: true, log: ["here"] });
  await expect(client.run("load x")).rejects.toThrow("load failed: no such file");
});

test("quoted words split back into themselves", () => {
  const word = (quote: string) => fc.string({ unit: fc.constantFrom(..." \ta-=\\#é", quote) });
  const words = fc.array(fc.oneof(word('"'), word("'")));
  const roundTrip = fc.property(words, (all) => void expect(splitWords(all.map(quoteWord).join(" "))).toEqual(all));
  fc.assert(roundTrip, { seed: 1 });
});
