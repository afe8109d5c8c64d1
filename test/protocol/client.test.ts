import { once } from "node:events";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { Client, CommandFailed, quoteWord, splitWords } from "../../protocol/index.js";
import { image, Scratch, writeLongSequence } from "../support/index.js";

async function connect(scratch: Scratch): Promise<Client> {
  const client = await Client.connect({ inPipe: scratch.pipes.in, outPipe: scratch.pipes.out, timeoutMs: 30_000 });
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
  expect(await client.run("stack a median")).toEqual({ command: "stack", log });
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

test("quoted words split back into themselves", () => {
  const word = (quote: string) => fc.string({ unit: fc.constantFrom(..." \ta-=\\#é", quote) });
  const words = fc.array(fc.oneof(word('"'), word("'")));
  const roundTrip = fc.property(words, (all) => void expect(splitWords(all.map(quoteWord).join(" "))).toEqual(all));
  fc.assert(roundTrip, { seed: 1 });
});
