// Which stack each frame goes to, and what a bad start or a change in the night leaves behind.
import { expect, test } from "vitest";
import { median } from "../../night/index.js";
import { Scratch } from "../../support/index.js";
import { RESULT, SHOT, shot, stackCards, starsOf, writeShots, type Shot } from "./night.js";

const times = (count: number, options: Shot): Shot[] => Array.from({ length: count }, () => options);

/** The mean light at the places of a target's stars, as a share of that in the planted ones. */
function starlight(scratch: Scratch, name: string, channel = 0): number {
  const { width, height } = SHOT;
  const lightOf = (pixels: ArrayLike<number>) =>
    starsOf(1).reduce((sum, [x, y]) => sum + pixels[Math.round(y) * width + Math.round(x)]! - median(pixels), 0);
  const plane = scratch.readFits(name).adu.slice(channel * width * height, (channel + 1) * width * height);
  return lightOf(plane) / lightOf(shot(0).data);
}

test("the filters of a target share a grid and get a colour composition, and another target has neither", async () => {
  const scratch = new Scratch();
  const rotation = [0, 1, 2, 3, 4, 5].map((at) => ({ shift: [0, 5, -4][at % 3], cards: { FILTER: "RGB"[at % 3]! } }));
  await scratch.script("start_ls -split", ...writeShots(scratch, [...rotation, { target: 2, cards: { FILTER: "R" } }]));
  expect(stackCards(scratch)).toEqual([2, 2, 2, 1]);
  for (const number of [1, 2, 3]) expect(starlight(scratch, `live_stack_0000${number}.fit`)).toBeCloseTo(1, 1);
  expect(scratch.list().filter((name) => name.includes("colour"))).toEqual(["live_colour_00001.fit"]);
  for (const channel of [0, 1, 2]) expect(starlight(scratch, "live_colour_00001.fit", channel)).toBeCloseTo(1, 0);
});

test("without -split, filters in rotation leave the first one's stack alone", async () => {
  const scratch = new Scratch();
  const shots = [..."LRGBLRGBL"].map((FILTER) => ({ cards: { FILTER } }));
  await scratch.script("start_ls", ...writeShots(scratch, shots));
  expect(stackCards(scratch)).toEqual([3]);
});

test("without -split, the first file follows the telescope, and the earlier target is kept", async () => {
  const scratch = new Scratch();
  const lines = writeShots(scratch, [...times(3, {}), ...times(4, { target: 2 }), {}]);
  await scratch.script("start_ls", ...lines.slice(0, -1));
  expect(stackCards(scratch)).toEqual([2, 3]);
  await scratch.script("start_ls -resume", lines.at(-1)!);
  expect(stackCards(scratch)).toEqual([4, 2]);
});

test.each<[string, Shot]>([
  ["of another target", { target: 2 }],
  ["that is not centred", { shift: 35 }],
])("a first frame %s gives neither the first file nor its grid", async (_, stray) => {
  const scratch = new Scratch();
  await scratch.script("start_ls -split", ...writeShots(scratch, [stray, ...times(3, {})]));
  expect(stackCards(scratch)).toEqual([3, 1]);
  expect(starlight(scratch, RESULT)).toBeCloseTo(1, 1);
});

test("framing shots are discarded, and a later change of exposure locks no frame out", async () => {
  const scratch = new Scratch();
  const shots = [...times(2, { seconds: 2, shift: 9 }), ...times(3, {}), ...times(2, { seconds: 180 })];
  expect(await scratch.script("start_ls", ...writeShots(scratch, shots))).toContain("f1.fit is discarded");
  expect(stackCards(scratch, "LIVETIME")).toEqual([3 * 30 + 2 * 180]);
  // The stack is as bright as its longest exposures.
  expect(starlight(scratch, RESULT) / (180 / 30)).toBeCloseTo(1, 1);
});

test("a first frame that is half black leaves no step", async () => {
  const scratch = new Scratch();
  const lines = writeShots(scratch, times(4, {}));
  const first = shot(0);
  const half = first.data.length / 2;
  scratch.writeFits("f0.fit", { ...first, data: Uint16Array.from(first.data).fill(0, half) });
  await scratch.script("start_ls", ...lines);
  const { adu } = scratch.readFits(RESULT);
  expect(stackCards(scratch)).toEqual([4]);
  expect(Math.abs(median(adu.slice(0, half)) - median(adu.slice(half)))).toBeLessThan(10);
});

test("a brighter sky that hides no stars becomes the usual one", async () => {
  const scratch = new Scratch();
  await scratch.script("start_ls", ...writeShots(scratch, [{}, ...times(3, { offset: 9000 })]));
  expect(stackCards(scratch)).toEqual([3]);
});

test("a frame counts once under any name and with any header", async () => {
  const scratch = new Scratch();
  const lines = writeShots(scratch, times(2, {}));
  const notes = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`NOTE${at}`, at]));
  scratch.writeFits("solved.fit", shot(0, { cards: notes }));
  expect(await scratch.script("start_ls", ...lines, "livestack solved.fit")).toContain("in the stack already");
  expect(stackCards(scratch)).toEqual([2]);
});

test("the settings can give the colour pattern", async () => {
  const scratch = new Scratch();
  await scratch.script("set debayer.use_bayer_header=false", "start_ls", ...writeShots(scratch, [{}]));
  expect(scratch.readFits(RESULT).channels).toBe(3);
});
