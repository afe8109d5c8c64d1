import { execFileSync } from "node:child_process";
import { lstatSync, mkdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Daemon, EXECUTABLE, image, Reader, Scratch, Writer } from "../../support/index.js";

const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));

describe("flags", () => {
  test.each([
    ["-v", "--version", version],
    ["-f", "--format", "FITS"],
    ["-c", "--copyright", "MIT"],
    ["-h", "--help", "--inpipe"],
  ])("%s and %s print and exit", async (short, long, text) => {
    const scratch = new Scratch();
    const [first, second] = await Promise.all([scratch.run([short]), scratch.run([long])]);
    expect(first).toEqual({ code: 0, stdout: expect.stringContaining(text), stderr: "" });
    expect(second).toEqual(first);
  });

  test.each(["--frobnicate", "-d"])("%s alone is an error on stderr", async (flag) => {
    const scratch = new Scratch();
    const outcome = await scratch.run([...scratch.pipeFlags, flag]);
    expect(outcome).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(flag) });
  });

  test.each(["-o", "--offline"])("%s is accepted", async (flag) => {
    expect((await new Scratch().attempt(["pwd"], [flag])).code).toBe(0);
  });

  test("the start directory is the process's", async () => {
    const scratch = new Scratch();
    expect(await scratch.script("pwd")).toMatch(new RegExp(`Running command: pwd\nlog: .*${scratch.folder}`));
  });

  test.each([
    ["-d", "-s"],
    ["--directory", "--script"],
  ])("%s moves first, and %s is resolved from there", async (directory, script) => {
    const scratch = new Scratch();
    scratch.writeFits("night/a.fit", image(5));
    scratch.write("night/go.ssf", "requires 1.2.0\nload a\nsave b\n");
    expect((await scratch.run([directory, "night", script, "go.ssf"])).code).toBe(0);
    expect(scratch.exists("night/b.fit")).toBe(true);
  });

  test("a missing start directory is reported but not fatal", async () => {
    const scratch = new Scratch();
    const { code, stdout, stderr } = await scratch.attempt([`cd ${scratch.home}`], ["-d", "nowhere"]);
    expect(code).toBe(0);
    expect(stdout + stderr).toContain("nowhere");
  });

  test("a script wins over pipe mode", async () => {
    const scratch = new Scratch();
    expect((await scratch.attempt(["pwd"], ["-p", ...scratch.pipeFlags])).code).toBe(0);
    expect(lstatSync(scratch.pipes.in, { throwIfNoEntry: false })).toBeUndefined();
  });

  test("with neither a script nor -p, it serves the pipes", async () => {
    const scratch = new Scratch();
    scratch.start([`--inpipe=${scratch.pipes.in}`, "--outpipe", scratch.pipes.out]);
    const reader = await Reader.open(scratch.pipes.out);
    await Writer.once(scratch.pipes.in, "ping\n");
    expect(await reader.through(/^status/)).toEqual(["ready", "status: success ping"]);
  });
});

describe("install-as-siril", () => {
  test("gives both names, which report Siril's version and run scripts", async () => {
    const scratch = new Scratch();
    // The second time replaces the first.
    for (let round = 0; round < 2; round++) expect((await scratch.run(["install-as-siril", "bin"])).code).toBe(0);
    expect(scratch.list("bin")).toEqual(["siril", "siril-cli"]);
    for (const name of scratch.list("bin")) {
      const launch = { program: scratch.path(`bin/${name}`) };
      expect((await scratch.run(["--version"], "", launch)).stdout).toBe(`siril 1.4.4 (starpipe ${version})\n`);
      expect((await scratch.run(["-s", "-"], "requires 1.4.4\nload nope\n", launch)).code).toBe(1);
    }
  });

  test("never overwrites another program", async () => {
    const scratch = new Scratch();
    scratch.write("bin/siril-cli", "a real one");
    const { code, stderr } = await scratch.run(["install-as-siril", "bin"]);
    expect([code, scratch.read("bin/siril-cli")]).toEqual([1, "a real one"]);
    expect(stderr).toContain("siril-cli");
  });
});

describe("send", () => {
  test("shows the log and exits with the outcome, time after time", async () => {
    const scratch = new Scratch();
    mkdirSync(scratch.path("two words"));
    const daemon = await Daemon.start(scratch);
    await daemon.reader.close();
    const send = (command: string) => scratch.run(["send", ...scratch.pipeFlags, command]);
    expect(await send("cd 'two words'")).toMatchObject({ code: 0, stdout: expect.stringContaining("two words") });
    const failed = await send("load nope");
    expect(failed.code).toBe(1);
    expect(failed.stdout + failed.stderr).toContain("Error opening image nope");
    expect((await send("exit")).code).toBe(0);
    expect((await daemon.process.ended).code).toBe(0);
  });

  test("fails when no daemon runs, also if one left its pipes behind", async () => {
    const scratch = new Scratch();
    const failure = { code: 1, stderr: expect.stringContaining("pipe.") };
    expect(await scratch.run(["send", ...scratch.pipeFlags, "pwd"])).toMatchObject(failure);
    execFileSync("mkfifo", [scratch.pipes.in, scratch.pipes.out]);
    expect(await scratch.run(["send", ...scratch.pipeFlags, "pwd"])).toMatchObject(failure);
  });
});

// util-linux's `script` lends the command a terminal.
test.runIf(process.platform === "linux")("a terminal gets a progress bar in place of progress lines", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1), image(2)]);
  scratch.write("go.ssf", "requires 1.2.0\nstack a median\n");
  const launch = { program: "script", env: { TERM: "xterm" } };
  const { code, stdout } = await scratch.start(["-qec", `'${EXECUTABLE}' -s go.ssf`, "/dev/null"], launch).ended;
  expect(code).toBe(0);
  expect(stdout).toMatch(/\r[^\n]*\d%/);
  expect(stdout).not.toMatch(/^progress: /m);
});
