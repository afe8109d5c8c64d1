import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { encodeFits } from "../../night/index.js";
import { expectPixels, frameName, image, type Pixel, ramp, Scratch } from "../../support/index.js";
import { card, film, type Film, unit } from "./build.js";

const raised =
  (by: number): Pixel =>
  (x, y, channel) =>
    ramp(x, y, channel) + by;
const FRAMES = [0, 10, 50].map(raised);

test("SER films of each layout are read, with their times", async () => {
  const scratch = new Scratch();
  const small: Pixel = (x, y, channel) => 1 + x + 10 * y + 20 * channel;
  const kinds: Film[] = [{}, { order: 1 }, { order: 1, bigEndian: true }, { colours: 100 }, { colours: 101 }];
  kinds.forEach((kind, index) => scratch.write(`in/${index}.ser`, film([ramp], kind)));
  scratch.write("in/5.ser", film([small], { depth: 8, colours: 101 }));
  scratch.write("in/6.ser", film(FRAMES, { colours: 9 }));
  expect(await scratch.script("cd in", "convert f -out=..")).toContain("Warning: the sequence mixes 4 kinds of image");
  kinds.forEach((_, index) => expectPixels(scratch.readFits(frameName("f_", index + 1)), ramp));
  expectPixels(scratch.readFits(frameName("f_", 6)), (x, y, channel) => 257 * small(x, y, channel));
  const last = scratch.readFits(frameName("f_", 9));
  expectPixels(last, raised(50));
  expect(["BAYERPAT", "ROWORDER", "INSTRUME"].map(last.card)).toEqual(["GRBG", "BOTTOM-UP", "Camera 1"]);
  expect(readFileSync(scratch.path(frameName("f_", 9)), "latin1")).toContain("'2024-03-02T01:00:03.000000'");
});

test("convert -ser writes what the specification says, with the pattern of the top row", async () => {
  const scratch = new Scratch();
  const cards = (index: number) => ({
    BAYERPAT: "RGGB",
    INSTRUME: "Camera 1",
    "DATE-OBS": `2024-03-02T01:00:0${(1.5 * index).toFixed(1)}`,
  });
  scratch.writeSequence(
    "a_",
    FRAMES.map((pixel, index) => image(pixel, { cards: cards(index) })),
  );
  await scratch.script("convert s -ser", "convert s -ser");
  expect(readFileSync(scratch.path("s.ser"))).toEqual(film(FRAMES, { colours: 10 }));
  expect(scratch.read("s_conversion.txt")).toContain("a_00003.fit' -> 's.ser' image 2\n");
});

test.each([
  { option: "-ser", file: "pp_s.ser", line: "TS", lean: false },
  { option: "-ser", file: "pp_s.ser", line: "TS", lean: true },
  { option: "-fitseq", file: "pp_s.fit", line: "TF", lean: false },
  { option: "-fitseq", file: "pp_s.fit.fz", line: "TF", lean: true },
])("a sequence in one file stays one: $file, lean $lean", async ({ option, file, line, lean }) => {
  const scratch = new Scratch();
  scratch.writeSequence(
    "in/a_",
    FRAMES.map((pixel) => image(pixel)),
  );
  await scratch.script(
    ...[`set starpipe.lean=${lean}`, ...(file.endsWith(".fz") ? ["setcompress 1 -type=rice 0"] : [])],
    ...["cd in", `convert s ${option} -out=..`, "cd ..", "unselect s 2 2", 'calibrate s "-bias==100"'],
    ...["merge s pp_s all", "stack pp_s mean none -out=mean", "stack all max -out=max", "materialize pp_s"],
    ...["setcompress 0", "load mean", "save mean", "load max", "save max", "stack pp_s min -out=min"],
  );
  expect(scratch.list().filter((name) => name.startsWith("pp_"))).toEqual([file, "pp_s.seq"].sort());
  expect(scratch.read("pp_s.seq")).toMatch(new RegExp(`^S 'pp_s' 0 2 2 0 .*\n${line}\nL 1\nI 0 1\nI 1 1\n`, "m"));
  expect(scratch.read("all.seq")).toMatch(new RegExp(`^S 'all' 0 5 5 0 .*\n${line}\n`, "m"));
  for (const [name, by] of [
    ["mean", -75],
    ["max", 50],
    ["min", -100],
  ] as const)
    expectPixels(scratch.readFits(`${name}.fit`), raised(by));
});

test("cubes and extensions are sequences, without their error planes", async () => {
  const scratch = new Scratch();
  const extension = (value: number, name: string) => unit(16, [1, 1], [value], [card("EXTNAME", `'${name}'`)], "IMAGE");
  scratch.write("cube.fit", unit(16, [1, 1, 5], [1, 2, 3, 4, 10]));
  scratch.write(
    "many.fits",
    Buffer.concat([unit(8, [], []), extension(10, "SCI"), extension(1, "ERR"), extension(30, "SCI")]),
  );
  await scratch.script("stackall mean none");
  expectPixels(scratch.readFits("cube_stacked.fit"), 4);
  expectPixels(scratch.readFits("many_stacked.fit"), 20);
  expect(await scratch.failure("mirrorx_single cube")).toContain("holds several images");
});

test("convert passes over litter, unpacks gzip, and keeps an input that an output would supersede", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(1));
  scratch.write("b.fits.gz", gzipSync(encodeFits(image(2))));
  for (const name of ["._a.fit", "a.jpg", "a_thn.jpg", "guiding.ser", "Thumbs.db"]) scratch.write(name, "litter");
  await scratch.script("convert l -out=p");
  expect(scratch.list("p")).toEqual(["l_00001.fit", "l_00002.fit", "l_conversion.txt"]);
  expectPixels(scratch.readFits("p/l_00002.fit"), 2);
  scratch.writeFits("l_00001.fit.fz", image(3));
  expect(await scratch.failure("convert l")).toContain("l_00001.fit.fz is one of the inputs");
  expect(await scratch.failure("convertraw l")).toContain("No RAW files");
});
