import { mkdirSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { image, Scratch, until } from "../../support/index.js";

const fromStdin = (scratch: Scratch, text: string | Buffer) => scratch.run(["-s", "-"], text);

describe("log lines and exit codes", () => {
  test("a success names each command, restores the directory and says so", async () => {
    const scratch = new Scratch();
    mkdirSync(scratch.path("sub"));
    const lines = (await scratch.script("# a remark", "CD sub")).trimEnd().split("\n");
    expect(lines.slice(-6)).toEqual([
      "log: # a remark",
      "log: Running command: CD",
      `log: Setting CWD (Current Working Directory) to '${scratch.path("sub")}'`,
      `log: Setting CWD (Current Working Directory) to '${scratch.folder}'`,
      "log: Script execution finished successfully.",
      expect.stringMatching(/^log: Total execution time: \d/),
    ]);
  });

  test("the first failure ends the run, with its line number", async () => {
    const scratch = new Scratch();
    const { code, stdout } = await scratch.attempt(["load nope", "pwd"]);
    expect(code).toBe(1);
    expect(stdout.trimEnd().split("\n").slice(-6)).toEqual([
      "log: Running command: load",
      "log: Error opening image nope: file not found or not supported.",
      expect.stringMatching(/^log: Error in line 2 \('load'\): .+\.$/),
      "log: Exiting batch processing.",
      `log: Setting CWD (Current Working Directory) to '${scratch.folder}'`,
      "log: Script execution failed.",
    ]);
  });

  test("exit stops at once, with no closing lines", async () => {
    const log = await new Scratch().script("exit", "load nope");
    expect(log).toMatch(/log: Running command: exit\n$/);
  });

  test("stdout has only log and progress lines, and stderr nothing", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(1), image(2)]);
    const { code, stdout, stderr } = await scratch.attempt(["help", "stack a median", "load a_stacked", "dumpheader"]);
    expect([code, stderr]).toEqual([0, ""]);
    expect(
      stdout
        .trimEnd()
        .split("\n")
        .filter((line) => !/^(log|progress): /.test(line)),
    ).toEqual([]);
  });

  test.each([
    ["an empty script", "", 0],
    ["comments and blanks before requires", "\n# first\n \t\nrequires 1.0.0\npwd\n", 0],
    ["CRLF and no last newline", "requires 1.0.0\r\n\r\ncd .\r\npwd", 0],
    ["an indented comment", "requires 1.0.0\n   # remark\npwd\n", 0],
    ["a failure on a last line with no newline", "requires 1.0.0\nload nope", 1],
    ["an unknown command", "requires 1.0.0\nfrobnicate\n", 1],
    ["ping, which only pipes have", "requires 1.0.0\nping\n", 1],
    ["no requires", "pwd\n", 1],
    ["a byte order mark, which hides nothing", "\ufeffrequires 1.0.0\nload nope\n", 1],
  ])("%s", async (_, text, code) => {
    expect((await fromStdin(new Scratch(), text)).code).toBe(code);
  });

  test("a line that is not UTF-8 is never taken for the end of the script", async () => {
    const scratch = new Scratch();
    const { code, stdout } = await fromStdin(scratch, Buffer.from("requires 1.0.0\n# caf\xe9\nload nope\n", "latin1"));
    expect(code).toBe(1);
    expect(stdout).toContain("log: Script execution failed.");
  });

  test.each(["nope.ssf", "."])("the unreadable script file %s is an error", async (name) => {
    const { code, stdout } = await new Scratch().run(["-s", name]);
    expect(code).toBe(1);
    expect(stdout).not.toContain("successfully");
  });
});

test("stdin is streamed: a line runs before the next is written", async () => {
  const { child, output, ended } = new Scratch().start(["-s", "-"]);
  child.stdin.write("requires 1.0.0\ncd .\n");
  await until(() => output.stdout.includes("Running command: cd\nlog: Setting CWD"));
  // A failure ends the run although stdin stays open.
  child.stdin.write("load nope\n");
  expect((await ended).code).toBe(1);
});

describe("words", () => {
  test("quotes count only at the start of a word, and tabs separate", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(1));
    await scratch.script("load\ta", 'save "b c"', "save 'd \"e'", "save it's", "  save  back\\slash  ");
    expect(scratch.list()).toEqual(["a.fit", "b c.fit", "back\\slash.fit", 'd "e.fit', "it's.fit"]);
  });

  test("too few arguments give the usage", async () => {
    expect(await new Scratch().failure("load")).toContain("log: Usage: load ");
  });

  test("cd ignores surplus words and expands ~", async () => {
    const scratch = new Scratch();
    expect(await scratch.script("cd ~ # home")).toContain(`to '${scratch.home}'`);
  });
});

test("after cd through a link and back, the reported directory is the one worked in", async () => {
  const scratch = new Scratch();
  mkdirSync(scratch.path("far/away"), { recursive: true });
  symlinkSync("far/away", scratch.path("link"));
  scratch.writeSequence("a_", [image(1), image(2)]);
  const log = await scratch.script("cd link", "cd ..", "stack a max");
  expect(log).toContain(`to '${scratch.folder}'\nlog: Running command: stack`);
  expect(scratch.exists("a_stacked.fit")).toBe(true);
});
