/** The conversations of programs that drive Siril, each with its own way to connect and its own demands. */

import { execFileSync } from "node:child_process";
import { open } from "node:fs/promises";
import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { writeNight } from "../../night/index.js";
import { Daemon, FINAL_STATUS, image, Reader, Scratch, statuses, until, Writer } from "../../support/index.js";

const SMALL_NIGHT = { width: 320, height: 240, lights: 4, calibration: 3, starsPerMegapixel: 1000 };

/** Installs Siril's names, and gives the environment in which they are found. */
async function install(scratch: Scratch) {
  expect((await scratch.run(["install-as-siril", scratch.home])).code).toBe(0);
  return { PATH: `${scratch.home}:${process.env.PATH}` };
}

test("async-siril: one command at a time, and any surplus status would shift its answers", async () => {
  const scratch = new Scratch();
  writeNight(scratch.path("my night"), SMALL_NIGHT);
  const launch = { program: "siril-cli", env: await install(scratch) };
  expect((await scratch.run(["--version"], "", launch)).code).toBe(0);
  const { in: inPipe, out: outPipe } = scratch.pipes;
  scratch.start(["-d", scratch.folder, "--pipe", "--inpipe", inPipe, "--outpipe", outPipe], launch);
  await until(() => existsSync(inPipe) && existsSync(outPipe));
  const [reader, writer] = await Promise.all([Reader.open(outPipe), Writer.open(inPipe)]);
  await reader.through("ready");
  for (const line of [
    ...["requires 0.99.10", "setcpu 1", "set core.mem_mode=1", "set core.mem_amount=2", "set core.mem_ratio=0.9"],
    ...["capabilities", "cd 'my night/lights'", "convert light '-out=../in work'", "cd '../in work'"],
    ...["calibrate light -debayer", "register pp_light", "stack r_pp_light rej w 3.0 3.0 -norm=addscale '-out=a b'"],
  ]) {
    await writer.write(`${line}\n`);
    const name = line.split(" ")[0];
    expect(statuses(await reader.through(FINAL_STATUS))).toEqual([`starting ${name}`, `success ${name}`]);
  }
  expect(reader.lines.filter((line) => line === "ready")).toHaveLength(1);
  expect(/'(.*?)'.*?'(.*?)'/.exec(scratch.read("my night/in work/light_conversion.txt"))?.slice(1)).toEqual([
    scratch.path("my night/lights/light_0001.fit"),
    "../in work/light_00001.fit",
  ]);
  expect(scratch.readFits("my night/in work/a b.fit").channels).toBe(3);
});

test("siril-rs: makes the FIFOs itself, opens OUT first, and takes end of file for death", async () => {
  const scratch = new Scratch();
  execFileSync("mkfifo", ["-m", "600", scratch.pipes.in, scratch.pipes.out]);
  const { ended } = scratch.start(["-d", scratch.folder, "-p", ...scratch.pipeFlags]);
  const reader = await Reader.open(scratch.pipes.out);
  const writer = await Writer.open(scratch.pipes.in);
  expect(await reader.through(/./)).toEqual(["ready"]);
  const settings = ["set core.mem_mode=0", "set core.mem_ratio=0.9", "capabilities", "set core.extension=.fits"];
  for (const line of ["requires 0.99.10", "setcpu 2", ...settings, "exit"]) {
    await writer.write(`${line}\n`);
    expect((await reader.through(FINAL_STATUS)).at(-1)).toBe(`status: success ${line.split(" ")[0]}`);
  }
  expect([await reader.rest(), (await ended).code]).toEqual([[], 0]);
});

test("StellinaProcessor: opens IN first, blocking, and reads only after many commands", async () => {
  const scratch = new Scratch();
  scratch.writeFits("my frames/a.fit", image(1));
  scratch.start(["-p", ...scratch.pipeFlags]);
  await until(() => existsSync(scratch.pipes.in) && existsSync(scratch.pipes.out));
  const input = await open(scratch.pipes.in, "w");
  const output = await open(scratch.pipes.out, "r");
  for (const line of ['cd "my frames"', "load a", "save b", "close", "exit"]) await input.write(`${line}\n`);
  await until(() => scratch.exists("my frames/b.fit"));
  const lines = (await output.readFile("utf8")).split("\n");
  await Promise.all([input.close(), output.close()]);
  expect(lines[0]).toBe("ready");
  expect(statuses(lines).filter((status) => status.startsWith("success"))).toHaveLength(5);
});

test("pySiril: indented blocks, and values taken from the log", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(1000));
  const lines = await (await Daemon.start(scratch)).finish("", "    load a", "    stat", "\tbg", "    bgnoise", "  ");
  expect(statuses(lines).filter((status) => status.startsWith("success"))).toHaveLength(5);
  expect(lines).toContain("log: Background value (channel: #0): 1000 (1.526e-02)");
});

test("strict clients: commands of version 1.0, and only ready, log, progress and matching statuses", async () => {
  const scratch = new Scratch();
  writeNight(scratch.folder, { ...SMALL_NIGHT, colour: false });
  const commands = [
    ...["requires 1.0.0", "cd darks", "convert dark -out=../work", "cd ../lights", "convert light -out=../work"],
    ...["cd ../work", "stack dark rej 3 3 -nonorm", "preprocess light -dark=dark_stacked", "register pp_light"],
    ...["stack r_pp_light rej 3 3 -norm=addscale -output_norm -out=../result", "close"],
  ];
  const lines = await (await Daemon.start(scratch)).finish(...commands);
  const names = [...commands, "exit"].map((line) => line.split(" ")[0]);
  expect(lines.filter((line) => !/^(log: |progress: [\d.]+%$)/.test(line))).toEqual(
    names.flatMap((name) => [`status: starting ${name}`, `status: success ${name}`]),
  );
});

test("nebulosa: streams to stdin and waits for line prefixes", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fits", image(1, { cards: { OBJECT: "M 42" } }));
  const { child, output, ended } = scratch.start(["-s", "-"]);
  child.stdin.write(`requires 1.0.0\nload ${scratch.path("a.fits")}\n`);
  await until(() => /^log: Reading FITS/m.test(output.stdout));
  child.stdin.write("dumpheader\n");
  await until(() => /^log: END/m.test(output.stdout));
  expect(output.stdout).toMatch(
    /FITS header for currently loaded image.*\nlog: SIMPLE {2}=[^]*\nlog: OBJECT {2}= 'M 42/,
  );
  child.stdin.write("exit\n");
  expect((await ended).code).toBe(0);
});

test("poto-siril: finds siril on the path, and runs a script file in its own directory", async () => {
  const scratch = new Scratch();
  writeNight(scratch.folder, { ...SMALL_NIGHT, colour: false, calibration: 0 });
  const script = `requires 1.2.0
    cd lights
    convert light -out=../work
    cd ../work
    calibrate light -bias="=10*$OFFSET"
    register pp_light
    stack r_pp_light rej 3 3 -norm=addscale -output_norm -out=result
    load result
    save ../master_$FILTER:%s$_$LIVETIME:%d$s`;
  scratch.write("../home/night.ssf", script);
  const launch = { program: "siril", env: await install(scratch) };
  const { code, stdout } = await scratch.run(["-s", `${scratch.home}/night.ssf`], "", launch);
  expect(code, stdout).toBe(0);
  expect(scratch.list()).toContain("master_L_240s.fit");
});

test("a shell script makes a master bias from a here-document, and picks its noise out of the log", async () => {
  const scratch = new Scratch();
  writeNight(scratch.folder, { ...SMALL_NIGHT, lights: 0, calibration: 9 });
  const shell = `
log=$(siril-cli -d "$PWD" -s - <<END

#### A banner, before anything else ####

requires $(siril-cli --version | cut -d' ' -f2)
cd biases
convert bias -out=../process
cd ../process
stack bias rej 3 3 -nonorm -out=master-bias
cd ../..
close
END
) || exit
echo "$log" | grep -o "log: Background noise value.*"`;
  const { code, stdout } = await scratch.run(["-c", shell], "", { program: "bash", env: await install(scratch) });
  expect(code).toBe(0);
  const noise = /^log: Background noise value \(channel: #0\): (\d+\.\d{3}) \(\d\.\d{3}e-\d\d\)\n$/.exec(stdout);
  // A read noise of 6 over nine frames.
  expect(Number(noise?.[1]), stdout).toBeCloseTo(2, 0);
});
