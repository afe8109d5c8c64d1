// A live session's own files: nothing earlier is lost, nothing is shared, and the result is there at the end.
import * as fs from "node:fs";
import { expect, test } from "vitest";
import { median } from "../../night/index.js";
import { Daemon, image, Scratch } from "../../support/index.js";
import { pixelsOf, RESULT, SHOT, shot, stackCards, writeShots } from "./night.js";

test("a new session keeps the earlier one's files, and another process is refused the folder", async () => {
  const scratch = new Scratch();
  const lines = writeShots(scratch, [{}, {}, { target: 2 }]);
  const daemon = await Daemon.start(scratch);
  for (const line of ["start_ls", lines[0]!, lines[1]!, "stop_ls", "start_ls", lines[2]!]) await daemon.ask(line);
  expect(await scratch.failure("start_ls")).toContain("Another Starpipe is live stacking");
  expect(stackCards(scratch)).toEqual([1]);
  expect(await scratch.script("cd live_stack_earlier_1", "start_ls -resume")).toContain("with 2 frame(s)");
});

test("a folder that is renamed is reported and not made again, and gets the whole stack once it is back", async () => {
  const scratch = new Scratch();
  writeShots(scratch, [{}, {}]);
  fs.mkdirSync(scratch.path("out"));
  const daemon = await Daemon.start(scratch);
  for (const line of ["cd out", "start_ls", "cd ..", "livestack f0"]) await daemon.ask(line);
  fs.renameSync(scratch.path("out"), scratch.path("away"));
  expect((await daemon.ask("livestack f1")).join()).toContain("has been renamed or has vanished");
  expect(scratch.exists("out")).toBe(false);
  fs.renameSync(scratch.path("away"), scratch.path("out"));
  await daemon.ask("stop_ls");
  expect(stackCards(scratch, "STACKCNT", "out")).toEqual([2]);
});

test("on a disk that is nearly full, the checkpoint leaves the room to the camera", async () => {
  const scratch = new Scratch();
  // That is room for the checkpoint and for ten frames beside it.
  const room = `{ blocks: 1, bsize: 1, bavail: ${40 * SHOT.width * SHOT.height} }`;
  scratch.write("disk.cjs", `require("fs").statfsSync = () => (${room}); require("module").syncBuiltinESMExports();`);
  const script = ["requires 1.2.0", "start_ls", ...writeShots(scratch, [{}, {}])].join("\n");
  const { stdout } = await scratch.run(["-s", "-"], script, { env: { NODE_OPTIONS: "--require ./disk.cjs" } });
  expect(stdout).toMatch(/checkpoint was not written.*kept free for the next frames/);
  expect(scratch.exists("live_stack.state")).toBe(false);
  expect(stackCards(scratch)).toEqual([2]);
});

test("a folder whose name looks like path tokens is taken as it is, beside real tokens", async () => {
  const scratch = new Scratch();
  const folder = "a$b:c$d";
  scratch.writeFits(
    `${folder}/dark_30.fit`,
    image(() => 100, SHOT),
  );
  writeShots(scratch, [{}], `${folder}/f`);
  const lines = [
    "start_ls -dark=dark_30",
    "livestack f0",
    "stop_ls",
    "start_ls -dark=dark_$EXPTIME:%d$",
    "livestack f0",
  ];
  expect(await scratch.script(`cd ${folder}`, ...lines)).not.toContain("skipped");
  expect(median(scratch.readFits(`${folder}/${RESULT}`).adu)).toBeCloseTo(median(shot(0).data) - 100, 0);
});

test("several stacks resume after kill -9 as if unbroken, with the grid and the order that they had", async () => {
  const scratch = new Scratch();
  const rotation = [0, 1, 2, 3, 4, 5, 6].map((at) => ({ shift: at, cards: { FILTER: "RG"[at % 2]! } }));
  const lines = writeShots(scratch, [{ target: 2 }, { seconds: 2 }, ...rotation]);
  const pictures = () => [1, 2, 3].map((number) => pixelsOf(scratch, `live_stack_0000${number}.fit`));
  await scratch.script("start_ls -split", ...lines);
  const wanted = pictures();

  const daemon = await Daemon.start(scratch);
  const broken = ["start_ls -split", ...lines.slice(0, 3), "stop_ls", "start_ls -resume", ...lines.slice(3, -1)];
  for (const line of broken) await daemon.ask(line);
  daemon.process.child.kill("SIGKILL");
  await daemon.process.ended;
  await scratch.script("start_ls -resume", ...lines);
  expect(pictures().map((pixels, at) => pixels.equals(wanted[at]!))).toEqual([true, true, true]);
});
