import { expect, test } from "vitest";
import { Daemon, image, results, Scratch, statuses, writeLongSequence } from "../../support/index.js";

test("a tagged line gets one result just before its status, and an untagged one gets none", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1), image(2)]);
  const daemon = await Daemon.start(scratch);
  const lines = await daemon.ask("@42 stack a median -out=sum");
  expect(lines[0]).toBe("status: starting stack");
  expect(results(lines)).toEqual(results([lines.at(-2)!]));
  expect(results(lines)).toMatchObject([{ id: "42", command: "stack", ok: true }]);
  expect(results(lines)[0]!.files).toContain(scratch.path("sum.fit"));
  expect(results(await daemon.ask("@é/1 pwd"))).toEqual([
    { id: "é/1", command: "pwd", ok: true, data: { folder: scratch.folder }, files: [], warnings: [] },
  ]);
  const untagged = await daemon.finish("stack a median", "load nope", "@alone");
  expect(untagged.filter((line) => !/^(status|log|progress): /.test(line))).toEqual([]);
  expect(statuses(untagged)).toContain("error @alone");
});

test("files has all that a command wrote, and the log names each", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1), image(2)]);
  const before = scratch.list();
  const log = (await scratch.script("@1 calibrate a -bias==1")).split("\n");
  const written = scratch.list().filter((name) => !before.includes(name));
  expect(results(log)[0]!.files.sort()).toEqual(written.map((name) => scratch.path(name)));
  for (const name of written) expect(log.filter((line) => line.startsWith("log: ")).join("\n")).toContain(name);
});

test("failures have a code and their real reason, and warnings come as a list", async () => {
  const scratch = new Scratch();
  const daemon = await Daemon.start(scratch);
  const lines = ["nonsense", "cd", "stat", "load nope", "livestack a.fit", "start_ls", "livestack gone.fit", "close x"];
  const answers = results(await daemon.finish(...lines.map((line) => `@t ${line}`)));
  expect(answers.map(({ error }) => error?.code)).toEqual([
    "unknown_command",
    "bad_argument",
    "no_image",
    "not_found",
    "failed",
    undefined,
    "not_found",
    undefined,
  ]);
  expect(answers[4]!.error!.message).toContain("not running");
  expect(answers[6]!.error!.message).toContain("Could not open file");
  expect(answers[7]!.warnings).toEqual([expect.stringContaining("x")]);
});

test("cancelled and dropped commands get results, and the words that bypass the queue take any case", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  const daemon = await Daemon.start(scratch);
  await daemon.send("@1 stack long median -nonorm", "@2 pwd");
  await daemon.reader.through(/^progress/);
  const answers = results(await daemon.finish("@p PING", "Cancel", "@3 exit", "@4 pwd"));
  expect(answers.map(({ id, data, error }) => [id, error?.code ?? data])).toEqual([
    ["p", { busy: true }],
    ["1", "cancelled"],
    ["2", "cancelled"],
    ["3", {}],
    ["4", "not_run"],
  ]);
});

test("on the pipes, cancel with other words still cancels for a client that knows no tags", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  const daemon = await Daemon.start(scratch);
  await daemon.send("stack long median -nonorm");
  await daemon.reader.through(/^progress/);
  expect((await daemon.ask("cancel now")).at(-1)).toBe("status: error stack");
});

test("a script gives results too, and control characters stay inside their line", async () => {
  const { stdout } = await new Scratch().attempt(["@a load x\u2028\u0085y"]);
  expect(stdout).not.toMatch(/[\u2028\u0085]/);
  expect(results(stdout.split("\n"))[0]!.error!.message).toContain("x\u2028\u0085y");
});

test("help and --check know tags and the commands of a connection", async () => {
  const scratch = new Scratch();
  expect(await scratch.script("help session", "help cancel")).toMatch(/session new[^]*cancel \[TAG\]/);
  const { code, stdout } = await scratch.attempt(["@1 pwd", "@2 subscribe", "session new"], ["--check"]);
  expect([code, stdout.match(/Error in line \d: \w+ works only on/g)?.length]).toEqual([1, 2]);
  expect(stdout).toContain("2 mistakes");
});
