import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";

const size = { width: 60, height: 40, cards: { BAYERPAT: "RGGB" } };
const grey: Pixel = () => 2000;
const tinted: Pixel = (x, y) => [2100, 2000, 1900][(x % 2) + (y % 2)]!;
const spots: Pixel = (x, y) => (x === 10 && y === 6 ? 9000 : x === 31 && y === 21 ? -1800 : 0);
const lines: Pixel = (x, y) => (x === 40 || y === 30 ? 500 : 0);
const sum =
  (...parts: Pixel[]): Pixel =>
  (x, y) =>
    parts.reduce((total, part) => total + part(x, y, 0), 0);
const LIST = "# Rows count from the top.\r\nP 10 33 H\r\nP 31 18 C\r\n\r\nC 40 0\r\nL 9 0\r\n";

function withFrames(pixel: Pixel): Scratch {
  const scratch = new Scratch();
  scratch.writeSequence("l_", [image(pixel, size), image(pixel, size)]);
  scratch.write("bad.lst", LIST);
  return scratch;
}

test("find_hot lists the planted pixels", async () => {
  const scratch = withFrames(sum(grey, spots, noise(5)));
  expect(await scratch.script("load l_00001", "find_hot both 3 3", "find_hot hot.lst 99 3")).toMatch(
    /1 cold and 1 hot/,
  );
  expect([scratch.read("both.lst"), scratch.read("hot.lst")]).toEqual(["P 10 33 H\nP 31 18 C\n", "P 10 33 H\n"]);
});

describe.each([false, true])("with lean %s", (lean) => {
  test.each([
    ["seqcosme l bad.lst", "cosme_", grey, lines],
    ["seqcosme_cfa l bad -prefix=x_", "x_", tinted, lines],
    ["calibrate l -cc=bpm bad.lst -cfa", "pp_", tinted, lines],
    ["seqfind_cosme l 3 3", "cc_", grey, () => 0],
    ["seqfind_cosme_cfa l 3 3", "cc_", tinted, () => 0],
  ])("%s restores the scene, and the list may then go", async (command, prefix, scene, more) => {
    const scratch = withFrames(sum(scene, spots, more));
    await scratch.script(`set starpipe.lean=${lean}`, command);
    rmSync(scratch.path("bad.lst"));
    await scratch.script(`load ${prefix}l_00002`, "save seen");
    expectPixels(scratch.readFits("seen.fit"), scene);
  });
});

test("cosme and find_cosme change the loaded image, and spare a star", async () => {
  const star: Pixel = (x, y) => Math.round(8000 * Math.exp(-((x - 20) ** 2 + (y - 12) ** 2) / 3));
  const scratch = withFrames(sum(grey, spots, star));
  const run = (command: string, name: string) => ["load l_00001", command, `save ${name}`];
  await scratch.script(
    ...run("cosme bad", "listed"),
    ...run("find_cosme 3 3", "found"),
    ...run("find_cosme 999 3", "hot"),
  );
  for (const name of ["listed.fit", "found.fit"]) expectPixels(scratch.readFits(name), sum(grey, star));
  expectPixels(
    scratch.readFits("hot.fit"),
    sum(grey, star, (x, y) => Math.min(0, spots(x, y, 0))),
  );
});

test("find_cosme takes nothing for cold that is brighter than the sky", async () => {
  const plateau: Pixel = (x, y) => (x === 20 && y === 12 ? 5000 : Math.hypot(x - 20, y - 12) < 5 ? 30_000 : 2000);
  const scratch = withFrames(plateau);
  await scratch.script("load l_00001", "find_cosme 3 999", "save seen");
  expectPixels(scratch.readFits("seen.fit"), plateau);
});

test("grey_flat brings every colour to the level of green", async () => {
  const scratch = withFrames(tinted);
  await scratch.script("load l_00001", "grey_flat", "save grey");
  expectPixels(scratch.readFits("grey.fit"), 2000);
});

test.each([
  ["P 1 1\nP 60 1 H\n", /bad.lst: line 2 lies outside the image of 60x40/],
  ["L -1 0\n", /bad.lst: line 1 lies outside/],
  ["X 1 1\n", /bad.lst: line 1 is not like/],
  [undefined, /bad.lst does not exist/],
])("the list %j is refused, also in lean mode", async (list, reason) => {
  const scratch = withFrames(grey);
  if (list) scratch.write("bad.lst", list);
  else rmSync(scratch.path("bad.lst"));
  const before = scratch.list();
  expect(await scratch.failure("set starpipe.lean=true", "seqcosme l bad.lst")).toMatch(reason);
  expect(scratch.list()).toEqual(before);
});
