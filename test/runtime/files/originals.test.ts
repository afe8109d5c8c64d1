/** A user's files are never replaced unasked, rewriting one loses nothing, and a second run is like a first. */

import * as fs from "node:fs";
import { describe, expect, test } from "vitest";
import { card, film, unit } from "../../io/formats/build.js";
import { encodeFits } from "../../night/index.js";
import { expectPixels, frameName, image, noise, ramp, Scratch } from "../../support/index.js";

const bytesOf = (scratch: Scratch, name: string) => fs.readFileSync(scratch.path(name));
const exposure = (level: number) => image((x, y) => 1000 * level + noise(5, level)(x, y, 0));

/** Lights at the levels 1000, 2000 and so on, numbered from `first`. */
function writeLights(scratch: Scratch, folder: string, count: number, first = 1): void {
  for (let level = first; level < first + count; level++) scratch.writeFits(`${folder}/${level}.fits`, exposure(level));
}

describe("a file of the user's stays", () => {
  const FRAME = encodeFits(image(7));
  test.each([
    ["out/l_00002.fit", FRAME, ["convert l -out=out"]],
    ["out/l_00002.fit.fz", FRAME, ["link l -out=out"]],
    ["out/l.fit", FRAME, ["convert l -fitseq -out=out"]],
    ["l.ser", film([ramp]), ["convert l -ser"]],
    ["out/l_conversion.txt", "my notes", ["convert l -out=out"]],
    ["m_00001.fit", FRAME, ["merge a b m"]],
    ["pp_a_00002.fit", FRAME, ["calibrate a -bias==1"]],
    ["pp_a_00001.fit", FRAME, ["set starpipe.lean=true", "calibrate a -bias==1"]],
    ["pp_a_.seq", "<plan of another program/>", ["calibrate a -bias==1"]],
    ["pp_a_00001.fit", FRAME, ["calibrate_single a_00001 -bias==1"]],
    ["a_stacked.fit", FRAME, ["stack a max"]],
    ["r_low+high_rejmap.fit", FRAME, ["stack a rej 3 3 -rejmap -out=r"]],
    ["CFA2_a_00001.fit", FRAME, ["load a_00001", "split_cfa"]],
    ["a_00001.json", '{"weather": "clear"}', ["jsonmetadata a_00001"]],
    ["histo_bw.dat", "my table", ["load a_00001", "histo 0"]],
  ])("%s, with %#", async (name, content, commands) => {
    const scratch = new Scratch();
    for (const base of ["a_", "b_"]) scratch.writeSequence(base, [1, 2, 3].map(exposure));
    scratch.write(name, content);
    expect(await scratch.failure(...commands)).toContain(`${name} was not written by Starpipe`);
    expect(bytesOf(scratch, name)).toEqual(Buffer.from(content));
  });

  test("but Siril's results and a file that is named are replaced, with their permissions", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(5), image(6)]);
    scratch.writeFits("pp_a_00001.fit", image(7, { cards: { PROGRAM: "Siril v1.2.6" } }));
    scratch.writeFits("mine.fit", image(7));
    fs.chmodSync(scratch.path("mine.fit"), 0o640);
    await scratch.script("calibrate a -bias==1", "stack pp_a max -out=mine");
    expectPixels(scratch.readFits("mine.fit"), 5);
    expect(fs.statSync(scratch.path("mine.fit")).mode & 0o777).toBe(0o640);
  });

  test("a film that may be either is kept aside, and our own needs no such care", async () => {
    const scratch = new Scratch();
    scratch.write("f.ser", film([ramp, ramp]));
    scratch.write("pp_f.ser", film([ramp]));
    const log = await scratch.script("stack pp_f max", "calibrate f -bias==1", "calibrate f -bias==2");
    expect(log).toContain("is kept as");
    expect(scratch.list().filter((name) => name.includes("kept"))).toEqual(["pp_f.ser.kept"]);
    expect(bytesOf(scratch, "pp_f.ser.kept")).toEqual(film([ramp]));
  });
});

describe("a second run after frames were deleted", () => {
  const STACK = ["calibrate l -bias==1", "stack pp_l max -out=top"];
  test.each([
    ["links", ["convert l -out=../work", "cd ../work"], "work"],
    ["converted frames", ["convert l -debayer -out=../work", "cd ../work"], "work"],
    ["recipes", ["set starpipe.lean=true", "convert l -debayer -out=../work", "cd ../work"], "work"],
    ["edited copies", ["link l -out=../work", "cd ../work", "sequpdate_key l OBJECT M1"], "work"],
    ["outputs among the lights", ["convert l"], "lights"],
  ])("is like a first, with %s", async (_, start, folder) => {
    const [again, fresh] = [new Scratch(), new Scratch()];
    writeLights(again, "lights", 5);
    await again.script("cd lights", ...start, ...STACK);
    for (const level of [1, 5]) fs.rmSync(again.path(`lights/${level}.fits`));
    writeLights(fresh, "lights", 3, 2);
    await Promise.all([again, fresh].map((scratch) => scratch.script("cd lights", ...start, ...STACK)));
    expect(again.list(folder)).toEqual(fresh.list(folder));
    expect(again.readFits(`${folder}/top.fit`).card("STACKCNT")).toBe(3);
    expect(again.readFits(`${folder}/top.fit`).data).toEqual(fresh.readFits(`${folder}/top.fit`).data);
  });

  test("leaves the frames of another night in the same sequence", async () => {
    const scratch = new Scratch();
    writeLights(scratch, "one", 3);
    writeLights(scratch, "two", 2);
    await scratch.script("cd one", "convert l -out=../work", "cd ../two", "convert l -start=4 -out=../work");
    fs.rmSync(scratch.path("one/1.fits"));
    await scratch.script("cd one", "convert l -out=../work");
    expect(scratch.list("work")).toEqual([...[1, 2, 4, 5].map((n) => frameName("l_", n)), "l_conversion.txt"]);
  });

  test("does not miss them in a .seq file, and removes old frames of any extension", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("l_", [1, 2, 3].map(exposure));
    await scratch.script("setcompress 1 -type=rice", ...STACK);
    fs.rmSync(scratch.path("l_00003.fit"));
    expect(await scratch.script("setcompress 0", ...STACK)).toContain("1 frame(s) of l_ have been deleted");
    expect(scratch.list().filter((name) => name.startsWith("pp_l_0"))).toEqual(["pp_l_00001.fit", "pp_l_00002.fit"]);
  });
});

describe("rewriting a file", () => {
  const ACCENTED = "OBSERVER= 'Müller'";
  const table = unit(8, [2, 1], [1, 2], [card("TFIELDS", 1), card("TFORM1", "'I'")], "BINTABLE");
  const errors = (values: number[]) => unit(-64, [2, 2], values, [card("EXTNAME", "'ERR'")], "IMAGE");

  function writeOriginal(scratch: Scratch): void {
    const cards = [card("BSCALE", 0.5), card("BLANK", -9), card("CHECKSUM", "'old'"), "OBSERVER= 'M_ller'"];
    const bytes = Buffer.concat([unit(16, [2, 2], [-500, -9, 3, 4], cards), errors([0.1, 0.2, 0.3, NaN]), table]);
    bytes.write(ACCENTED, bytes.indexOf("OBSERVER"), "latin1");
    scratch.write("a_00001.fit", bytes);
    fs.chmodSync(scratch.path("a_00001.fit"), 0o440);
  }

  test.each([
    ["mirrorx_single a_00001", [3, 4, -500, -9], [0.3, NaN, 0.1, 0.2]],
    ["sequpdate_key a OBJECT M1", [-500, -9, 3, 4], [0.1, 0.2, 0.3, NaN]],
  ])("%s keeps values, cards, units and permissions", async (command, stored, errorValues) => {
    const scratch = new Scratch();
    writeOriginal(scratch);
    await scratch.script("setcompress 1 -type=rice", command);
    const bytes = bytesOf(scratch, "a_00001.fit");
    expect([0, 1, 2, 3].map((at) => bytes.readInt16BE(2880 + 2 * at))).toEqual(stored);
    expect(bytes.subarray(5760)).toEqual(Buffer.concat([errors(errorValues), table]));
    for (const kept of [ACCENTED, card("BSCALE", 0.5), card("BLANK", -9)])
      expect(bytes.toString("latin1")).toContain(kept);
    const words = Array.from({ length: 5760 / 4 }, (_, at) => bytes.readUInt32BE(4 * at));
    expect(words.reduce((sum, word) => sum + word) % 0xffffffff).toBe(0);
    expect(fs.statSync(scratch.path("a_00001.fit")).mode & 0o777).toBe(0o440);
  });

  test.each([16, 32] as const)("mirrorx_single rounds no compressed image of %d bits again", async (bits) => {
    const scratch = new Scratch();
    const pixel = (x: number, y: number) => (ramp(x, y, 0) + noise(20)(x, y, 0)) / (bits === 32 ? 65535 : 1);
    scratch.writeFits("a.fit", image(pixel, { bits, cards: { ROWORDER: "TOP-DOWN" } }));
    await scratch.script(
      ...["load a", "setcompress 1 -type=rice", "save p", "setcompress 0", "load p", "mirrorx", "save wanted"],
      ...["mirrorx_single p", "load p", "save got"],
    );
    expect(scratch.readFits("got.fit").data).toEqual(scratch.readFits("wanted.fit").data);
    expect(scratch.exists("p.fit")).toBe(false);
  });
});

test("paths with backslashes, or with quotes after the =, mean the folders that were meant", async () => {
  const scratch = new Scratch();
  writeLights(scratch, "lights", 1);
  await scratch.script("cd lights", "convert l -out=..\\process\\one", 'convert l -out="../my  work"');
  expect(["process/one", "my  work"].map((folder) => scratch.exists(`${folder}/l_00001.fit`))).toEqual([true, true]);
  for (const out of ["D:\\night", "new\\folder", '"../open'])
    expect(await scratch.failure("cd lights", `convert l -out=${out}`)).toMatch(/between|quote/);
  expect(scratch.list("lights")).toEqual(["1.fits"]);
});
