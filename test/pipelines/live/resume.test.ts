import * as fs from "node:fs";
import { expect, test } from "vitest";
import { Daemon, Scratch } from "../../support/index.js";
import { pixelsOf, RESULT, writeLights } from "./night.js";

async function unbroken(scratch: Scratch, lines: string[], options = ""): Promise<Buffer> {
  await scratch.script(`start_ls ${options}`, ...lines);
  const pixels = pixelsOf(scratch);
  for (const name of [RESULT, "live_stack.journal", "live_stack.state"]) fs.rmSync(scratch.path(name));
  return pixels;
}

async function killAfter(scratch: Scratch, lines: string[], awaited: string): Promise<void> {
  const daemon = await Daemon.start(scratch);
  await daemon.send(...lines);
  await daemon.reader.through(awaited);
  daemon.process.child.kill("SIGKILL");
  await daemon.process.ended;
}

test("after kill -9 in mid-frame, a resumed session keeps its options and gives the unbroken run's pixels", async () => {
  const scratch = new Scratch();
  const { lines } = writeLights(scratch, { lights: 9, colour: true, flip: true, clouded: [2], trails: 2 });
  const wanted = await unbroken(scratch, lines, "-bias==400");
  await killAfter(scratch, ["start_ls -bias==400", ...lines], "log: Stacked image 4");
  // A power cut can tear the journal's last line. The client, knowing no better, sends every frame again.
  fs.appendFileSync(scratch.path("live_stack.journal"), '{"path":"/torn');
  expect(await scratch.script("start_ls -resume", ...lines)).toContain("in the resumed stack already");
  expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(8);
  expect(pixelsOf(scratch).equals(wanted)).toBe(true);
});

test("a checkpoint is taken in a long session, and the frames before it are no longer needed", async () => {
  const scratch = new Scratch();
  const { files, lines } = writeLights(scratch, {
    lights: 104,
    width: 160,
    height: 120,
    starsPerMegapixel: 1500,
    dither: 4,
  });
  const wanted = await unbroken(scratch, lines);
  await killAfter(scratch, ["start_ls", ...lines.slice(0, 102)], "log: Stacked image 102");
  for (const file of files.slice(0, 100)) fs.rmSync(scratch.path(file));
  await scratch.script("start_ls -resume", ...lines.slice(102));
  expect(pixelsOf(scratch).equals(wanted)).toBe(true);
});

test("a damaged checkpoint is rebuilt from the journal, and a frame that has gone is named", async () => {
  const scratch = new Scratch();
  const { files, lines } = writeLights(scratch);
  await scratch.script("start_ls", ...lines);
  const wanted = pixelsOf(scratch);
  const state = fs.readFileSync(scratch.path("live_stack.state"));
  state[state.length - 100]! ^= 1;
  scratch.write("live_stack.state", state);
  expect(await scratch.script("start_ls -resume")).toMatch(/live_stack.state: damaged/);
  expect(pixelsOf(scratch).equals(wanted)).toBe(true);

  for (const name of ["live_stack.state", files[3]!]) fs.rmSync(scratch.path(name));
  expect(await scratch.script("start_ls -resume")).toContain("f4.fit is no longer in the stack");
  expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(5);
});

test("a new session does not take up an older one's checkpoint, and newer formats are refused untouched", async () => {
  const scratch = new Scratch();
  const { lines } = writeLights(scratch);
  expect(await scratch.script("start_ls -resume", ...lines)).toContain("no live stack to resume");
  await killAfter(scratch, ["start_ls", ...lines.slice(0, 2)], "log: Stacked image 2");
  await scratch.script("start_ls -resume");
  expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(2);

  for (const name of ["live_stack.state", "live_stack.journal"]) {
    const newer = Buffer.from(
      fs.readFileSync(scratch.path(name), "latin1").replace(/"version":\d/, '"version":9'),
      "latin1",
    );
    scratch.write(name, newer);
    expect(await scratch.failure("start_ls -resume")).toMatch(new RegExp(`${name}.*needs a newer Starpipe`));
    expect(fs.readFileSync(scratch.path(name)).equals(newer)).toBe(true);
  }
});
