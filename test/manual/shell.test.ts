/** The manual's lines for a shell, and its client. They keep off the default pipes and port, which may be in use. */

import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { median, nightCommands, writeNight } from "../night/index.js";
import { EXECUTABLE, image, Scratch, until, type Process } from "../support/index.js";
import { examples, PAGES, ROOT } from "./pages.js";

function startShell(scratch: Scratch, lines: string): Process {
  if (!fs.existsSync(join(scratch.home, "starpipe"))) fs.symlinkSync(EXECUTABLE, join(scratch.home, "starpipe"));
  return scratch.start(["-ec", lines], { program: "sh", env: { PATH: `${scratch.home}:${process.env.PATH}` } });
}

async function shell(scratch: Scratch, lines: string): Promise<string> {
  const { code, stdout, stderr } = await startShell(scratch, lines).ended;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

const linesLike = (pattern: RegExp) =>
  PAGES.flatMap((page) => examples(page, "sh").flatMap((block) => block.split("\n"))).filter((line) =>
    pattern.test(line),
  );

test("raw frames become a finished JPEG", async () => {
  const scratch = new Scratch();
  writeNight(scratch.folder, { colour: true, lights: 8, calibration: 4, width: 400, height: 300 });
  scratch.write("night.ssf", examples("docs/getting-started.md", "ssf")[0]!);
  expect(await shell(scratch, examples("docs/getting-started.md", "sh")[1]!)).toContain("No mistakes");
  await scratch.script("load result.jpg", "save picture");
  const { adu, channels } = scratch.readFits("picture.fit");
  const size = adu.length / channels;
  // A grey sky at the level asked for, and white stars.
  for (const channel of [0, 1, 2]) {
    const plane = Array.from(adu.subarray(channel * size, (channel + 1) * size), (value) => value / 65535);
    expect(median(plane)).toBeCloseTo(0.15, 1);
    expect(plane.filter((value) => value > 0.9).length).toBeGreaterThan(50);
  }
});

test("autostack makes a picture and a report of a folder", async () => {
  const scratch = new Scratch();
  writeNight(join(scratch.home, "Astro"), { lights: 3, calibration: 2, width: 320, height: 240, target: "M 1" });
  await shell(scratch, [...new Set(linesLike(/^starpipe autostack ~/).map((line) => line.split(/ +#/)[0]))].join("\n"));
  expect(scratch.list("stacks")).toEqual(expect.arrayContaining(["M_1_L.fit", "M_1_L.jpg", "report.html"]));
});

test("a shell drives the daemon through send and through the pipes", async () => {
  const scratch = new Scratch();
  writeNight(scratch.folder, { colour: false, lights: 2, calibration: 0, width: 64, height: 48 });
  const [bySend, byPipes] = examples("docs/capture-programs.md", "sh");
  await shell(scratch, bySend!);
  expect(scratch.readFits("sum.fit").card("STACKCNT")).toBe(2);
  expect(await shell(scratch, byPipes!)).toMatch(/layer: Mean: /);
});

test("a night's script runs in its folder, and Siril's names are installed", async () => {
  const scratch = new Scratch();
  fs.symlinkSync(scratch.folder, join(scratch.home, "night"));
  writeNight(scratch.folder, { lights: 4, calibration: 3, width: 320, height: 240 });
  scratch.write("OSC_Preprocessing.ssf", nightCommands(true).join("\n"));
  await shell(scratch, linesLike(/^starpipe .*(OSC_Preprocessing|install-as-siril)/).join("\n"));
  expect(scratch.readFits("result.fit").card("STACKCNT")).toBe(4);
  expect(scratch.exists("work/r_pp_light_00001.recipe")).toBe(true);
  expect(fs.readdirSync(join(scratch.home, ".local/bin"))).toEqual(["siril", "siril-cli"]);
});

test.each(linesLike(/^starpipe live/))("%s", async (line) => {
  const scratch = new Scratch();
  fs.symlinkSync(scratch.path("lights"), join(scratch.home, "capture"));
  writeNight(scratch.folder, { lights: 2, calibration: 1, width: 320, height: 240 });
  fs.renameSync(scratch.path("darks/dark_0001.fit"), scratch.path("dark_stacked.fit"));
  const { child, output, ended } = startShell(scratch, `exec ${line.replace("--viewer", "--viewer=0")}`);
  await until(
    () => output.stdout.includes("Stacked image 2"),
    () => output.stdout,
  );
  child.kill("SIGINT");
  expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining("log: Viewer: http://127.0.0.1:") });
});

test("send takes words or whole commands, and the typed client runs a stack", async () => {
  const scratch = new Scratch();
  scratch.writeFits("M 42.fit", image(1));
  scratch.writeSequence("lights/r_pp_light_", [image(1), image(2)]);
  scratch.start(["-r", "IN", "-w", "OUT"]);
  await shell(scratch, examples("docs/protocol.md", "sh")[0]!.replace(/send (?!-r)/g, "send -r IN -w OUT "));
  expect(scratch.exists("lights/light_00002.fit")).toBe(true);

  fs.mkdirSync(scratch.path("node_modules"));
  fs.symlinkSync(ROOT, scratch.path("node_modules/starpipe"));
  const given = 'const [inPipe, outPipe, show] = ["IN", "OUT", console.log];';
  scratch.write("client.mjs", `${given}\n${examples("docs/protocol.md", "ts")[0]}`);
  expect(await shell(scratch, "node client.mjs")).toMatch(/^Running command: stack$.*^100$/ms);
  expect(scratch.readFits("lights/r_pp_light_stacked.fit").card("STACKCNT")).toBe(2);
});

test("a look-up table from seq gives a negative", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(55, { bits: 8 }));
  await shell(scratch, linesLike(/negative.txt/).join("\n"));
  await scratch.script("load a", "savepreview b -stretch=off -lut=negative.txt", "load b.png", "save b");
  expect(scratch.readFits("b.fit").data[0]).toBe(200);
});
