/** Lines with a slip that Siril runs all the same. */

import { expect, test } from "vitest";
import { expectPixels, image, ramp, Scratch } from "../../support/index.js";
import { scattered, starImage } from "../../support/stars.js";

function withImages(): Scratch {
  const scratch = new Scratch();
  scratch.writeFits("mono.fit", image(ramp));
  scratch.writeFits("small.fit", image(ramp, { width: 12, height: 8 }));
  scratch.writeFits("rgb.fit", image(ramp, { channels: 3, cards: { FILTER: "Duo" } }));
  scratch.writeSequence("a_", [image(100), image(300), image(500)]);
  return scratch;
}

test.each([
  ["crop 2.0 2.7 10.0 8", "crop 2 2 10 8", "takes '2.7' as 2"],
  ["rotate 30 -interp=LINEAR", "rotate 30 -interp=linear", "takes 'LINEAR' as linear"],
  ["neg -quick", "neg", "unknown option -quick"],
  ["ght -D=2 -HUMAN all", "ght -D=2", "unknown option -HUMAN"],
  ["mtf 0 0.3 1 all", "mtf 0 0.3 1", "passes over a word: CHANNELS"],
  ["binxy 2.0 -SUM", "binxy 2 -sum", "takes '2.0' as 2"],
  ["linear_match small 0 0.9", "pwd", "small.fit has 1 layer"],
  ["get core.graxpert_path", "pwd", "has no effect"],
])("%s gives the pixels of %s, and a warning", async (slipped, meant, warning) => {
  const scratch = withImages();
  const log = await scratch.script("load rgb", slipped, "save slipped", "load rgb", meant, "save meant");
  expect(log).toMatch(new RegExp(`Warning: .*${warning}`));
  expect(scratch.readFits("slipped.fit").adu).toEqual(scratch.readFits("meant.fit").adu);
});

test("an unknown normalisation, and options without their master, are passed over", async () => {
  const scratch = withImages();
  const log = await scratch.script("calibrate a -opt=exp", "stack pp_a med -norm=noscale -out=o");
  expect(log).toMatch(/Warning: -opt does not apply[^]*Warning: stack passes over a word: -norm/);
  expectPixels(scratch.readFits("o.fit"), 300);
});

test("what Siril refuses is still refused", async () => {
  const scratch = withImages();
  expect(await scratch.failure("stack a med -quick")).toContain("unknown option -quick");
  expect(await scratch.failure("setcompress 1 -type=rice 300")).toContain("must be a number from 0 to 256");
});

test("get shows what set gave to a setting of Siril's window", async () => {
  expect(await new Scratch().script("set gui.theme=1", "get gui.theme")).toMatch(/get\n.*\nlog: gui.theme = 1/);
});

test("split names each channel in FILTER", async () => {
  const scratch = withImages();
  await scratch.script("load rgb", "split r g b");
  expect(["r", "g", "b"].map((name) => scratch.readFits(`${name}.fit`).card("FILTER"))).toEqual([
    "Duo_R",
    "Duo_G",
    "Duo_B",
  ]);
});

test("mono frames register whatever BAYERPAT and -layer say, and -filter-bkg takes ADU", async () => {
  const scratch = new Scratch();
  const places = scattered(160, 120, 20);
  const frames = [0, 0, 900].map((glow, index) => {
    const frame = starImage(places, 160, 120, index + 1);
    return { ...frame, data: Float64Array.from(frame.data, (adu) => adu + glow), cards: { BAYERPAT: "INVALID" } };
  });
  scratch.writeSequence("a_", frames);
  const log = await scratch.script("register a -2pass -layer=1", "seqapplyreg a -filter-bkg=1500");
  expect(log).toContain("Warning: -layer=1 does not apply");
  expect(scratch.list().filter((name) => name.startsWith("r_a_0"))).toEqual(["r_a_00001.fit", "r_a_00002.fit"]);
});

test.each([
  ["work/light_00001.fit", "in the subfolder work"],
  ["light_00001.fits", "It has light_00001.fits, but .*setext"],
  ["Light_00001.fit", "It has Light_00001.fit, but names must match in letter case"],
  ["dark_.seq", "Its sequences are dark_"],
  ["IMG_1.CR2", "Its images are IMG_1.CR2; convert"],
  ["notes.txt", "It has no images"],
])("the message for a missing sequence tells of %s", async (file, told) => {
  const scratch = new Scratch();
  scratch.write(file, "");
  expect(await scratch.failure("register light")).toMatch(new RegExp(told));
});
