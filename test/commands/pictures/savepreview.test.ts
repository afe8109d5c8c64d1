import { readFileSync } from "node:fs";
import { PNG } from "pngjs";
import { describe, expect, test } from "vitest";
import { type FitsImage, median, writeNight } from "../../night/index.js";
import { Daemon, image, noise, Scratch, until } from "../../support/index.js";

/** Rows from the top, of grey levels or of colours. */
type Rows = (number | number[])[][];

function picture(rows: Rows): FitsImage {
  const at = (x: number, y: number, channel: number) => [rows[rows.length - 1 - y]![x]!].flat()[channel]!;
  return image(at, { width: rows[0]!.length, height: rows.length, channels: [rows[0]![0]].flat().length, bits: 8 });
}

function read(scratch: Scratch, name: string): Rows {
  const { width, height, data, color } = PNG.sync.read(readFileSync(scratch.path(name)));
  const pixel = (at: number) => (color ? [...data.subarray(4 * at, 4 * at + 3)] : data[4 * at]!);
  return Array.from({ length: height }, (_, y) => Array.from({ length: width }, (_, x) => pixel(y * width + x)));
}

const GREY = [
  [10, 20, 30, 40, 50],
  [30, 40, 50, 60, 70],
  [100, 120, 140, 160, 200],
];
const COLOUR = [
  [
    [255, 0, 0],
    [50, 100, 150],
  ],
];

function prepared(): Scratch {
  const scratch = new Scratch();
  const table = (entry: (level: number) => string) =>
    Array.from({ length: 256 }, (_, level) => entry(level)).join("\r\n");
  scratch.writeFits("grey.fit", picture(GREY));
  scratch.writeFits("colour.fit", picture(COLOUR));
  scratch.writeFits("mask.fit", picture([[255, 51]]));
  scratch.write("negative.txt", `\ufeff# upside down\r\n${table((level) => `${255 - level}`)}\r\n`);
  scratch.write(
    "fire.txt",
    table((level) => `${level}, ${level >> 1}, 0`),
  );
  scratch.write("short.txt", "1\n2\n");
  scratch.write("bad.txt", "1\n256\n");
  return scratch;
}

describe("savepreview", () => {
  // prettier-ignore
  test.each<[string, string, Rows]>([
    ["grey", "", GREY],
    ["grey", "-zoom=-2", [[25, 45, 60], [110, 150, 200]]],
    ["grey", "-size=1", [[75]]],
    ["grey", "-size=99", GREY],
    ["grey", "-region=0,0,5,1 -size=2", [[18, 42]]],
    ["grey", "-region=3,1,2,2", [[60, 70], [160, 200]]],
    ["grey", "-region=0,2,2,1 -zoom=2", [[100, 100, 120, 120], [100, 100, 120, 120]]],
    ["grey", "-zoom=-2 -ratio=2", GREY],
    ["grey", "-region=0,0,2,1 -lut=negative.txt", [[245, 235]]],
    ["grey", "-region=0,0,2,1 -lut=fire.txt", [[[10, 5, 0], [20, 10, 0]]]],
    ["colour", "", COLOUR],
    ["colour", "-channel=red", [[255, 50]]],
    ["colour", "-channel=green", [[0, 100]]],
    ["colour", "-channel=blue", [[0, 150]]],
    ["colour", "-channel=lightness", [[136, 105]]],
    ["colour", "-channel=hue", [[0, 149]]],
    ["colour", "-channel=saturation", [[255, 170]]],
    ["colour", "-channel=value", [[255, 150]]],
    ["colour", "-channel=intensity", [[85, 100]]],
    ["colour", "-mask=mask", [[[255, 0, 0], [214, 20, 30]]]],
    ["colour", "-mask=mask -maskmode=cyan -maskinvert", [[[0, 255, 255], [40, 131, 171]]]],
    ["colour", "-mask=mask -maskmode=multiply -region=1,0,1,1", [[[10, 20, 30]]]],
    ["colour", "-mask=mask -maskmode=replace", [[255, 51]]],
    ["colour", "-mask=mask -channel=green -lut=negative.txt", [[[255, 255, 255], [235, 31, 31]]]],
  ])("renders %s with '%s'", async (name, options, rows) => {
    const scratch = prepared();
    await scratch.script(`load ${name}`, `savepreview out -stretch=off ${options}`);
    expect(read(scratch, "out.png")).toEqual(rows);
  });

  test("averages across the bands of a large image, on any number of threads", async () => {
    const scratch = new Scratch();
    const blocks = (x: number, y: number) => 20 + ((Math.floor(x / 7) + 3 * Math.floor(y / 7)) % 200);
    const zeroMean = (x: number, y: number) => (x % 7) - 3 + 2 * ((y % 7) - 3);
    scratch.writeFits(
      "a.fit",
      image((x, y) => blocks(x, y) + zeroMean(x, y), { width: 700, height: 700, bits: 8 }),
    );
    await scratch.script(
      "load a",
      "savepreview a -stretch=off -zoom=-7",
      "setcpu 1",
      "savepreview b -stretch=off -size=100",
    );
    const wanted = Array.from({ length: 100 }, (_, y) =>
      Array.from({ length: 100 }, (_, x) => blocks(7 * x, 699 - 7 * y)),
    );
    expect(read(scratch, "a.png")).toEqual(wanted);
    expect(read(scratch, "b.png")).toEqual(wanted);
  });

  test("stretches the sky to a quarter, and a region as it does the whole", async () => {
    const scratch = new Scratch();
    const sky = image((x, y, c) => 2000 + 30 * c + noise(40)(x, y, c), { width: 80, height: 60, channels: 3 });
    scratch.writeFits("a.fit", sky);
    await scratch.script("load a", "savepreview a", "savepreview b -stretch=linked", "savepreview c -region=5,7,3,1");
    const medians = (name: string) =>
      [0, 1, 2].map((channel) => median((read(scratch, name).flat() as number[][]).map((pixel) => pixel[channel]!)));
    for (const level of medians("a.png")) expect(Math.abs(level - 64)).toBeLessThanOrEqual(2);
    const [red, green, blue] = medians("b.png");
    expect([red! < 58, Math.abs(green! - 64) <= 2, blue! > 70]).toEqual([true, true, true]);
    expect(read(scratch, "c.png")).toEqual([read(scratch, "a.png")[7]!.slice(5, 8)]);
  });

  test("writes JPEG by extension, and records the pixel ratio in both formats", async () => {
    const scratch = prepared();
    await scratch.script("load grey", "savepreview a.JPG -ratio=2 -quality=50", "savepreview a.png -ratio=2");
    const [jpeg, png] = [readFileSync(scratch.path("a.JPG")), readFileSync(scratch.path("a.png"))];
    const frame = jpeg.indexOf("ffc0", 0, "hex");
    expect([0, 14, frame + 7, frame + 5].map((at) => jpeg.readUInt16BE(at))).toEqual([0xffd8, 192, 10, 6]);
    expect(png.readUInt32BE(png.indexOf("pHYs") + 4)).toBe(Math.round(192 / 0.0254));
  });

  test("shows the live stack, while it runs and after", async () => {
    const scratch = prepared();
    writeNight(scratch.folder, { lights: 1, calibration: 0 });
    const live = ["start_ls", "livestack lights/light_0001.fit", "savepreview a", "stop_ls"];
    await scratch.script(...live, "load grey", "savepreview b -live", "savepreview c");
    expect(["a", "b", "c"].map((name) => read(scratch, `${name}.png`).length)).toEqual([480, 480, 3]);
  });

  test.each([
    ["a.tif", "FILE must be a .png"],
    ["a -live", "-live needs a live stack"],
    ["a -zoom=0", "-zoom must be"],
    ["a -ratio=0.5", "-ratio must be"],
    ["a -region=1,2,3", "-region must be"],
    ["a -region=0,0,0,1", "-region must be"],
    ["a -region=4,0,2,1", "-region=4,0,2,1 reaches beyond"],
    ["a -channel=red", "-channel=red needs a colour image"],
    ["a -quality=80", "-quality is for JPEG"],
    ["a -maskinvert", "-maskinvert needs -mask"],
    ["a -maskmode=red", "-maskmode needs -mask"],
    ["a -mask=mask", "-mask is 2x1 pixels"],
    ["a -lut=short.txt", "has 2 entries"],
    ["a -lut=bad.txt", "-lut: line 2"],
    ["a -lut=none.txt", "none.txt"],
  ])("refuses '%s'", async (words, reason) => {
    const scratch = prepared();
    const before = scratch.list();
    expect(await scratch.failure("load grey", `savepreview ${words}`)).toContain(reason);
    expect(scratch.list()).toEqual(before);
  });

  test("leaves no file when cancelled", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(noise(9), { width: 200, height: 200, bits: 32 }));
    const daemon = await Daemon.start(scratch);
    await daemon.send("load a", "savepreview a.jpg -zoom=64");
    await until(() => scratch.list().length > 1);
    await daemon.send("cancel");
    expect(await daemon.finish()).toContain("log: Cancelled: savepreview");
    expect(scratch.list()).toEqual(["a.fit"]);
  });

  test("refuses a huge picture, and one of nothing", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(1, { width: 600, height: 2 }));
    expect(await scratch.failure("load a", "savepreview a -zoom=64")).toContain("38400x128 pixels is too large");
    expect(await scratch.failure("savepreview a")).toContain("needs a loaded image or a live stack");
  });
});
