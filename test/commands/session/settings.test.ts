import { describe, expect, test } from "vitest";
import { Daemon, image, Scratch } from "../../support/index.js";

const SIRIL_SETTINGS = "../home/.config/siril/config.1.4.ini";

async function extension(scratch: Scratch, flags: string[] = []) {
  const { stdout } = await scratch.attempt(["get core.extension"], flags);
  return /^log: core\.extension = '?\.?(\w+)/m.exec(stdout)?.[1];
}

describe("settings", () => {
  test("come from the defaults, then Siril's file, then -i", async () => {
    const scratch = new Scratch();
    expect(await extension(scratch)).toBe("fit");
    scratch.write(SIRIL_SETTINGS, "[core]\nextension=.fits\nforce_16bit=true\n\n[gui]\nunheard_of=1\n");
    expect(await extension(scratch)).toBe("fits");
    scratch.write("mine.ini", "# ours\n[core]\nextension=.fts\n");
    expect(await extension(scratch, ["-i", "mine.ini"])).toBe("fts");
    const { stdout } = await scratch.attempt(["get core.force_16bit"], ["--initfile", "mine.ini"]);
    expect(stdout).toContain("core.force_16bit = true");
  });

  test("last for the run, and no file is written", async () => {
    const scratch = new Scratch();
    const original = "[core]\nextension=.fits\n";
    scratch.write(SIRIL_SETTINGS, original);
    expect(await scratch.script("set core.extension=.fts", "get core.extension", "exit")).toMatch(/= '?\.fts/);
    expect([await extension(scratch), scratch.read(SIRIL_SETTINGS)]).toEqual(["fits", original]);
  });

  test("a missing -i file ends the run", async () => {
    const { code, stdout, stderr } = await new Scratch().attempt(["pwd"], ["-i", "nope.ini"]);
    expect(code).toBe(1);
    expect(stdout + stderr).toContain("nope.ini");
  });

  test("set imports a file, and get lists everything", async () => {
    const scratch = new Scratch();
    scratch.write("mine.ini", "[core]\nmem_ratio=0.25\n");
    expect(await scratch.script("set -import=mine.ini", "get -a")).toContain("core.mem_ratio = 0.25");
    expect(await scratch.script("get -A")).toContain("debayer.pattern");
  });

  test("setext decides what is written and what makes a sequence", async () => {
    const scratch = new Scratch();
    for (const name of ["a1.fits", "a2.fits"]) scratch.writeFits(name, image(1));
    await scratch.failure("stack a max");
    await scratch.script("setext fits", "stack a max");
    expect(scratch.exists("a_stacked.fits")).toBe(true);
  });

  test("requires can be made optional in scripts, and compulsory on pipes", async () => {
    const scratch = new Scratch();
    scratch.write("mine.ini", "[core]\nscript_check_requires=false\npipe_check_requires=true\n");
    expect((await scratch.run(["-i", "mine.ini", "-s", "-"], "pwd\n")).code).toBe(0);
    const daemon = await Daemon.start(scratch, ["-i", "mine.ini"]);
    expect((await daemon.ask("pwd")).at(-1)).toBe("status: error pwd");
    await daemon.ask("requires 1.2.0");
    expect((await daemon.ask("pwd")).at(-1)).toBe("status: success pwd");
  });
});

test("the session commands accept what is right and refuse the rest with a reason", async () => {
  const daemon = await Daemon.start(new Scratch());
  const accepted = [
    ...["0.99.10", "1.0", "1.4.0-beta2", "1.4.4", "1.2.0 1.5.0"].map((versions) => `requires ${versions}`),
    ...["setcpu 1", "setmem 0.5", "setext fts", "set16bits", "set32bits", "capabilities", "close", "help stack"],
  ];
  const refused = [
    ...["1.4.5", "1.10.0", "2.0.0", "1.2.0 1.4.4"].map((versions) => `requires ${versions}`),
    ...["setcpu 0", "setcpu many", "setmem -1", "setext jpg", "cd nowhere", "help frobnicate"],
    ...["set core.nope=1", "set core.mem_ratio=lots", "set core.mem_ratio"],
  ];
  for (const line of accepted) expect((await daemon.ask(line)).at(-1), line).toMatch(/^status: success/);
  for (const line of refused) {
    const [reason, status] = (await daemon.ask(line)).slice(-2);
    expect(status, line).toMatch(/^status: error/);
    expect(reason, line).toMatch(/^log: (?!Running command)/);
  }
});

test("help lists every command, and describes each", async () => {
  const names = `requires cd pwd close exit help capabilities set get setext set16bits set32bits setcpu setmem load save
    parse dumpheader stat bg bgnoise convert link calibrate calibrate_single register stack mirrorx mirrorx_single
    autostretch savepng`.split(/\s+/);
  const daemon = await Daemon.start(new Scratch());
  expect((await daemon.ask("help")).join(" ").split(/\W+/)).toEqual(expect.arrayContaining(names));
  for (const name of [...names, "preprocess", "preprocess_single"]) {
    const lines = await daemon.ask(`help ${name}`);
    expect(lines.at(-1), name).toBe("status: success help");
    expect(lines.slice(2).join("\n")).toContain(name.replace("preprocess", "calibrate"));
  }
});

test("a settings file may have capitals, quotes and comments, and a script bare carriage returns", async () => {
  const scratch = new Scratch();
  scratch.write("typed.ini", '[Core] ; mine\nExtension = ".fts"  # for the camera\n');
  scratch.write("old.ssf", "# from an old editor\rrequires 1.2.0\rget core.extension\r");
  expect((await scratch.run(["-i", "typed.ini", "-s", "old.ssf"])).stdout).toContain("core.extension = .fts");
});
