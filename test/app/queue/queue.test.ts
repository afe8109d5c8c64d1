import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Daemon, FINAL_STATUS, image, Scratch, statuses, writeLongSequence } from "../../support/index.js";

const succeeded = (name: string) => [`starting ${name}`, `success ${name}`];
const failed = (name: string) => [`starting ${name}`, `error ${name}`];

/** Every error needs a log line of its own, after its command's start. */
function expectReasons(lines: string[]): void {
  const spoken = lines.filter((line) => !line.startsWith("progress: "));
  spoken.forEach((line, index) => {
    if (line.startsWith("status: error")) expect(spoken[index - 1], line).toMatch(/^log: (?!Running command)./);
  });
}

describe("statuses", () => {
  test("the lines of a success, a failure, an unknown command, ping and exit", async () => {
    const scratch = new Scratch();
    const daemon = await Daemon.start(scratch);
    expect(await daemon.ask("cd .")).toEqual([
      "status: starting cd",
      "log: Running command: cd",
      `log: Setting CWD (Current Working Directory) to '${scratch.folder}'`,
      "status: success cd",
    ]);
    expect(await daemon.ask("load nope")).toEqual([
      "status: starting load",
      "log: Running command: load",
      "log: Error opening image nope: file not found or not supported.",
      "status: error load",
    ]);
    expect(await daemon.ask("foo bar")).toEqual([
      "status: starting foo",
      "log: Unknown command: 'foo' or not implemented yet",
      "status: error foo",
    ]);
    expect(await daemon.ask("ping")).toEqual(["status: success ping"]);
    expect(await daemon.finish()).toEqual([
      "status: starting exit",
      "log: Running command: exit",
      "status: success exit",
    ]);
    expect((await daemon.process.ended).code).toBe(0);
  });

  test("blank lines, comments and an idle cancel get none, and lose nothing after them", async () => {
    const daemon = await Daemon.start(new Scratch());
    const lines = await daemon.finish("", " \t", "# remark", "  # indented", "cancel", "PWD");
    expect(statuses(lines)).toEqual([...succeeded("PWD"), ...succeeded("exit")]);
  });

  test("a line that starts with no letter is answered", async () => {
    const daemon = await Daemon.start(new Scratch());
    const lines = await daemon.finish('"pwd"', "@file", "42", "'unclosed", "  pwd", "cancelled", "pings");
    const verbs = statuses(lines).map((status) => status.split(" ")[0]);
    const outcomes = ["success", "error", "error", "error", "success", "error", "error", "success"];
    expect(verbs).toEqual(outcomes.flatMap((outcome) => ["starting", outcome]));
    expectReasons(lines);
  });

  test("any line gets one start and one end under the same name, and no bare output", async () => {
    const daemon = await Daemon.start(new Scratch());
    const text = fc.string({ unit: fc.constantFrom(..." \t\r\0\"'$%-=#\\é☄\u2028az1") });
    const line = fc.tuple(fc.constantFrom("x", '"', "é", "load x", "help ", "get ", "stack x", "requires "), text);
    const sent = fc.sample(line, { numRuns: 400, seed: 1 }).map((parts) => parts.join(""));
    const lines = await daemon.finish(...sent);
    expect(lines.filter((line) => !/^(log|status|progress): [^\r]*$/.test(line))).toEqual([]);
    const all = statuses(lines);
    expect(all).toHaveLength(2 * (sent.length + 1));
    for (let index = 0; index < all.length; index += 2) {
      expect(all[index + 1]!.replace(/^(success|error) /, "starting ")).toBe(all[index]);
    }
    expectReasons(lines);
  });
});

describe("failures", () => {
  test("one before its job lets the queue go on", async () => {
    const daemon = await Daemon.start(new Scratch());
    const names = ["foo", "load", "stat", "stack", "register"];
    const lines = await daemon.finish("foo", "load nope", "stat", "stack nope median", "register", "pwd");
    expect(statuses(lines)).toEqual([...names.flatMap(failed), ...succeeded("pwd"), ...succeeded("exit")]);
    expectReasons(lines);
  });

  test("a failed job drops the queue, answers each dropped command, and keeps exit", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("starless_", [image(100), image(100)]);
    const daemon = await Daemon.start(scratch);
    const lines = await daemon.finish("register starless", "stack starless max", "pwd");
    expect(statuses(lines)).toEqual([...["register", "stack", "pwd"].flatMap(failed), ...succeeded("exit")]);
    expectReasons(lines);
    expect(scratch.exists("starless_stacked.fit")).toBe(false);
  });

  test("commands sent after a failed job run", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("starless_", [image(100), image(100)]);
    const daemon = await Daemon.start(scratch);
    expect((await daemon.ask("register starless")).at(-1)).toBe("status: error register");
    expect((await daemon.ask("stack starless max")).at(-1)).toBe("status: success stack");
  });
});

describe("during a job", () => {
  test.each([
    ["stack", "stack long rej 3 3 -nonorm"],
    ["calibrate", 'calibrate long -bias="=100" -debayer'],
    ["convert", "convert colour -debayer"],
    ["register", "register long"],
  ])("ping says busy, and cancel stops %s and leaves no output", async (name, command) => {
    const scratch = new Scratch();
    writeLongSequence(scratch);
    const before = scratch.list();
    const daemon = await Daemon.start(scratch);
    await daemon.send(command, "pwd");
    await daemon.reader.through(/^progress: (?!0\.00|100)/);
    await daemon.send("ping");
    expect(statuses(await daemon.reader.through(/^status/))).toEqual(["busy"]);
    await daemon.send("cancel");
    const lines = await daemon.reader.through("status: error pwd");
    expect(statuses(lines)).toEqual([`error ${name}`, ...failed("pwd")]);
    expectReasons(lines);
    expect(scratch.list().filter((file) => file !== "long_.seq")).toEqual(before);
    expect(await daemon.ask("ping")).toEqual(["status: success ping"]);
    expect((await daemon.ask("load long_00001")).at(-1)).toBe("status: success load");
  });

  test("a cancel in the same write as its job stops it, and a queued exit survives", async () => {
    const scratch = new Scratch();
    writeLongSequence(scratch);
    const daemon = await Daemon.start(scratch);
    await daemon.send("stack long median -nonorm", "exit", "cancel");
    expect(statuses(await daemon.reader.rest())).toEqual([...failed("stack"), ...succeeded("exit")]);
  });

  test("progress has two decimals, and the result is whole when success is sent", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(1), image(2)]);
    const daemon = await Daemon.start(scratch);
    await daemon.send("stack a max", "exit");
    const progress = (await daemon.reader.through(FINAL_STATUS)).filter((line) => line.startsWith("progress"));
    expect(scratch.readFits("a_stacked.fit").width).toBe(24);
    expect(progress).not.toEqual([]);
    for (const line of progress) expect(line).toMatch(/^progress: \d{1,3}\.\d\d%$/);
  });
});
