// `starpipe live` on folders as capture programs leave them.
import * as fs from "node:fs";
import { expect, test } from "vitest";
import { encodeFits, median } from "../../night/index.js";
import { Scratch } from "../../support/index.js";
import { RESULT, SHOT, shot, stackCards, startLive } from "./night.js";

function dark(number: number) {
  return shot(number, { seconds: 0, cards: { EXPTIME: 30, IMAGETYP: "DARK" } });
}

function expectDarkSubtracted(scratch: Scratch): void {
  expect(Math.abs(median(scratch.readFits(RESULT).adu) - 30 * SHOT.skyPerSecond)).toBeLessThan(10);
}

test("a folder that comes late, with darks, filters, by-products and frames that move", async () => {
  const scratch = new Scratch();
  // A clock that runs backwards must stall nothing.
  scratch.write("clock.cjs", "const start = Date.now(), now = Date.now; Date.now = () => 2 * start - now();");
  const live = startLive(scratch, ["capture"], { env: { NODE_OPTIONS: "--require ./clock.cjs" } });
  await live.logged("does not exist yet");
  for (const at of [0, 1, 2, 3]) scratch.writeFits(`new/M 31/Light/${["Ha", "OIII"][at % 2]}/${at}.fits`, shot(at));
  for (const at of [10, 11, 12]) scratch.writeFits(`new/z/${at}.fits`, dark(at));
  scratch.writeFits("new/M 31/Light/Ha/stacked-16_M 31.fits", shot(20));
  scratch.write("new/M 31/Light/Ha/0_thn.jpg", "a thumbnail");
  scratch.write("new/M 31/Light/Ha/4.fits", encodeFits(shot(4)).subarray(0, 9000));
  fs.symlinkSync(".", scratch.path("new/again"));
  fs.renameSync(scratch.path("new"), scratch.path("capture"));
  await live.logged("Stacked image 2", 2);

  fs.renameSync(scratch.path("capture/M 31"), scratch.path("capture/Andromeda"));
  await live.logged("in the stack already", 4);
  fs.renameSync(scratch.path("capture/Andromeda/Light/Ha/2.fits"), scratch.path("capture/BAD_2.fits"));
  scratch.writeFits("capture/flat.fits", shot(21, { cards: { IMAGETYP: "FLAT" } }));
  await live.logged("BAD_2.fits was stacked as 2.fits, and stays in the stack");
  await live.logged("the flat comes too late for 4 stacked frame(s)");
  await live.logged("4.fits is still being written");
  fs.renameSync(scratch.path("capture"), scratch.path("moved"));
  await live.logged("has been renamed or has vanished");
  const { code, stdout } = await live.stop();

  expect(code).toBe(0);
  expect(stdout).toMatch(/Passing over .*0_thn.jpg/);
  expect(stdout).toMatch(/Passing over .*stacked-16/);
  expect(stackCards(scratch, "FILTER")).toEqual(["Ha", "OIII"]);
  expect(stackCards(scratch)).toEqual([2, 2]);
  expectDarkSubtracted(scratch);
  expect(scratch.exists("live_colour_00001.fit")).toBe(true);
  expect(scratch.exists("capture")).toBe(false);
});

test("PNG frames and the images of a film are stacked", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [shot(0), shot(1)]);
  const pngs = [1, 2].flatMap((at) => [`load a_0000${at}`, `savepng in/rawframes/frame_0000${at}`]);
  scratch.writeSequence(
    "film/c_",
    [3, 4, 5].map((at) => shot(at, { target: 2 })),
  );
  await scratch.script(...pngs, "cd film", "convert film -ser -out=../in/z");
  const live = startLive(scratch, ["in"]);
  await live.logged("Stacked image 3");
  await live.stop();
  expect(stackCards(scratch)).toEqual([2, 3]);
});

test("convert passes over a device's own stack too", async () => {
  const scratch = new Scratch();
  ["a", "b", "stacked-16_a"].forEach((name, at) => scratch.writeFits(`${name}.fits`, shot(at)));
  expect(await scratch.script("convert light -out=out")).toContain("Passing over 1 stack(s)");
  expect(scratch.list("out").filter((name) => name.endsWith(".fit"))).toHaveLength(2);
});

test("a client's lights are calibrated from -library, also when they are stacked again", async () => {
  const scratch = new Scratch();
  for (const at of [10, 11, 12]) scratch.writeFits(`library/${at}.fits`, dark(at));
  scratch.writeFits("light.fit", shot(0));
  await scratch.script("start_ls -library=library", "livestack light");
  for (const name of ["live_stack.state", RESULT]) fs.rmSync(scratch.path(name));
  await scratch.script("start_ls -resume");
  expectDarkSubtracted(scratch);
});
