import { spawnSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { deflateSync } from "node:zlib";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { testWithFfmpeg } from "../../../support/ffmpeg.js";
import { Daemon, expectPixels, image, noise, type Pixel, ramp, Scratch } from "../../../support/index.js";
import { bytes, bytesOf, dng, HEIGHT, pic, planarTiles, samples, shuffled, tiff, WIDTH, xisf } from "./files.js";

const small: Pixel = (x, y, channel) => x + 10 * y + 20 * channel;
const widened: Pixel = (x, y, channel) => 257 * small(x, y, channel);
const signed: Pixel = (x, y) => 100 * (x - y);
const fraction: Pixel = (x, y) => ramp(x, y, 0) / 65535;
const grey = Uint16Array.from(samples(ramp));
const floats = (pixel: Pixel): Buffer => tiff(Float32Array.from(samples(pixel)), { 258: 32, 339: 3 });

test("each way of storing samples gives the pixels, with the bottom row first", async () => {
  const scratch = new Scratch();
  const png = new PNG({ width: WIDTH, height: HEIGHT });
  png.data.set(samples(small, 4));
  const halves = [grey.subarray(0, 100), grey.subarray(100)].map((half) => deflateSync(half));
  const upsideDown: Pixel = (x, y) => ramp(x, HEIGHT - 1 - y, 0);
  const cases: [name: string, file: Buffer, channels: number, bitpix: number, Pixel][] = [
    ["grey.tif", tiff(grey), 1, 16, ramp],
    ["tiles.tif", planarTiles(ramp), 3, 16, ramp],
    ["bottom.tif", tiff(grey, { 274: 4 }), 1, 16, upsideDown],
    ["alpha.tif", tiff(Uint8Array.from(samples(small, 4)), { 258: 8, 262: 2, 277: 4, 338: 2 }), 3, 8, widened],
    ["signed.tif", tiff(Int16Array.from(samples(signed)), { 339: 2 }), 1, -32, signed],
    [
      "long.tif",
      tiff(
        Uint32Array.from(grey, (value) => value * 65537),
        { 258: 32 },
      ),
      1,
      -32,
      ramp,
    ],
    ["bits.tif", tiff(new Uint8Array(3 * HEIGHT).fill(0xf0), { 258: 1 }), 1, 8, (x) => (x % 8 < 4 ? 65535 : 0)],
    ["float.tif", floats(fraction), 1, -32, ramp],
    ["adu.tif", floats(ramp), 1, -32, ramp],
    ["alpha.png", PNG.sync.write(png), 3, 8, widened],
    ["text.pgm", Buffer.from(`P2 # note\n${WIDTH} ${HEIGHT}\n65535\n${grey.join(" ")}\n`), 1, 16, ramp],
    ["iris.pic", pic(image(signed).data), 1, -32, signed],
    ["big.xisf", xisf(bytesOf(grey.slice()).swap16(), { byteOrder: "big" }), 1, 16, ramp],
    [
      "normal.xisf",
      xisf(bytesOf(Uint16Array.from(samples(ramp, 3))), { geometry: "24:16:3", pixelStorage: "Normal" }),
      3,
      16,
      ramp,
    ],
    [
      "bounds.xisf",
      xisf(bytesOf(Float64Array.from(grey, (value) => value - 5)), { sampleFormat: "Float64", bounds: "-5:65530" }),
      1,
      -32,
      ramp,
    ],
    ["shuffled.xisf", xisf(deflateSync(shuffled([...grey])), { compression: "zlib+sh:768:2" }), 1, 16, ramp],
    [
      "parts.xisf",
      xisf(Buffer.concat(halves), {
        compression: "zlib:768",
        subblocks: `${halves[0]!.length},200:${halves[1]!.length},568`,
      }),
      1,
      16,
      ramp,
    ],
    [
      "hex.xisf",
      xisf(Buffer.of(), { location: "embedded" }, `<Data encoding="hex">${bytesOf(grey).toString("hex")}</Data>`),
      1,
      16,
      ramp,
    ],
  ];
  for (const [name, file] of cases) scratch.write(name, file);
  await scratch.script(...cases.flatMap(([name]) => [`load ${name}`, `save ${name}.fit`]));
  for (const [name, , channels, bitpix, pixel] of cases) {
    const saved = scratch.readFits(`${name}.fit`);
    expect({ ...saved, name, order: saved.card("ROWORDER") }).toMatchObject({
      name,
      channels,
      bitpix,
      order: "BOTTOM-UP",
    });
    expectPixels(saved, pixel);
  }
});

test("range hints say what floats mean", async () => {
  const scratch = new Scratch();
  scratch.write(
    "a.tif",
    floats((x) => 100 + 10 * x),
  );
  const load = (hints: string, name: string) => [
    `load a "-hints=lower-range 120 upper-range 220 ${hints}"`,
    `save ${name}`,
  ];
  await scratch.script(...load("", "free"), ...load("truncate", "cut"), ...load("rescale", "fitted"));
  expectPixels(scratch.readFits("free.fit"), (x) => (65535 * (x - 2)) / 10);
  expectPixels(scratch.readFits("cut.fit"), (x) => 65535 * Math.min(Math.max((x - 2) / 10, 0), 1));
  expectPixels(scratch.readFits("fitted.fit"), (x) => (65535 * x) / 23);
});

test("the headers of XISF and Astro-TIFF become cards, and their colour patterns demosaic rightly", async () => {
  const scratch = new Scratch();
  const levels = [3000, 2000, 1000];
  const mosaic = Uint16Array.from(samples((x, y) => levels[(x % 2) + ((HEIGHT - 1 - y) % 2)]!));
  const children = `<FITSKeyword name="OBJECT" value="'M 31 &amp; Bob''s'" comment=""/>
    <FITSKeyword name="ROWORDER" value="'TOP-DOWN'"/><FITSKeyword name="BZERO" value="7"/>
    <FITSKeyword name="FILTER" value="Ha&#10;END"/><FITSKeyword name="HISTORY" value="" comment="taken"/>
    <Property id="Instrument:ExposureTime" type="Float32" value="30"/>
    <Property id="Instrument:Telescope:FocalLength" type="Float32" value="0.43"/>
    <ColorFilterArray pattern="RGGB" width="2" height="2"/>`;
  scratch.write("1.xisf", xisf(bytesOf(mosaic), {}, children));
  scratch.write(
    "2.tif",
    tiff(mosaic, { 270: "SIMPLE  = T\nEXPTIME = 45\nBAYERPAT= 'RGGB'\nROWORDER= 'TOP-DOWN'\nEND" }),
  );
  await scratch.script("convert c -debayer -out=out");
  const [first, second] = [scratch.readFits("out/c_00001.fit"), scratch.readFits("out/c_00002.fit")];
  expect(["EXPTIME", "FOCALLEN", "FILTER", "BZERO"].map(first.card)).toEqual([30, 430, "Ha?END", 32768]);
  expect(scratch.read("out/c_00001.fit")).toContain("OBJECT  = 'M 31 & Bob''s'");
  expect([first.history[0], second.card("EXPTIME")]).toEqual(["taken", 45]);
  for (const frame of [first, second]) expectPixels(frame, (_, __, channel) => levels[channel]!, 1);
});

test("a file that is cut short, or claims an absurd size, gets an error that names it", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x, y) => 30_000 + noise(5000)(x, y, 0), { width: 64, height: 64 }),
  );
  await scratch.script("load a", ...["bmp", "jpg", "jxl", "png", "pnm", "tif", "xisf"].map((end) => `save${end} a`));
  const patched = (name: string, patch: (file: Buffer) => unknown): Buffer => {
    const file = bytes(scratch, name);
    patch(file);
    return file;
  };
  const huge = { 256: 90_000, 257: 90_000 };
  const files: Record<string, Buffer> = {
    "huge.tif": tiff(grey, huge),
    "huge.dng": dng(ramp, huge),
    "huge.xisf": xisf(bytesOf(grey), { geometry: "4000000000:4000000000:3" }),
    "bomb.xisf": xisf(deflateSync(grey), { compression: "zlib:999999999999" }),
    "huge.pic": pic(grey, 65_000, 65_000),
    "huge.pgm": Buffer.from("P5\n99999 99999\n65535\nabcd"),
    "huge.bmp": patched("a.bmp", (file) => bytesOf(Uint32Array.of(60_000, 60_000)).copy(file, 18)),
    "huge.png": patched("a.png", (file) => file.fill(0x7f, 16, 24)),
    "huge.jpg": patched("a.jpg", (file) =>
      file.fill(0xfe, file.indexOf("ffc0000b08", "hex") + 5, file.indexOf("ffc0000b08", "hex") + 9),
    ),
    "huge.jxl": patched("a.jxl", (file) => file.fill(0xfe, 2, 8)),
    "text.cr2": Buffer.from("This is no raw file at all."),
  };
  scratch.write("a.dng", dng(ramp));
  scratch.write("a.pic", pic(grey));
  for (const end of ["bmp", "jpg", "jxl", "png", "pgm", "tif", "xisf", "dng", "pic"]) {
    const whole = bytes(scratch, `a.${end}`);
    files[`short.${end}`] = whole.subarray(0, Math.floor(0.8 * whole.length));
    files[`stub.${end}`] = whole.subarray(0, 12);
  }
  for (const [name, file] of Object.entries(files)) scratch.write(name, file);
  const daemon = await Daemon.start(scratch);
  const lines = await daemon.finish("load a.fit", ...Object.keys(files).map((name) => `load ${name}`), "save kept");
  expect(lines.filter((line) => line === "status: error load")).toHaveLength(Object.keys(files).length);
  for (const name of Object.keys(files)) expect(lines.join("\n")).toMatch(new RegExp(`/${name}: \\w`));
  expect(scratch.readFits("kept.fit").data).toEqual(scratch.readFits("a.fit").data);
});

test("without ffmpeg, a film gets a message that says so", async () => {
  const scratch = new Scratch();
  scratch.write("a.avi", "RIFF");
  scratch.write("bin/other", "");
  symlinkSync(process.execPath, scratch.path("bin/node"));
  const script = "requires 1.2.0\ncapabilities\nload a.avi\n";
  const { code, stdout } = await scratch.run(["-s", "-"], script, { env: { PATH: scratch.path("bin") } });
  expect(code).toBe(1);
  expect(stdout).toContain("a.avi: films, HEIF and AVIF need ffmpeg, which is not installed");
  expect(stdout).toContain("log: Can read and write XISF files");
  expect(stdout).not.toContain("Can read films");
});

testWithFfmpeg("ffmpeg gives every frame of a film", async () => {
  const scratch = new Scratch();
  const frames = [0, 1, 2].flatMap((frame) => samples((x, y) => small(x, y, frame)));
  const words = `-f rawvideo -pix_fmt gray -s ${WIDTH}x${HEIGHT} -r 60 -i - -c:v rawvideo`.split(" ");
  spawnSync("ffmpeg", [...words, scratch.path("-a film.avi")], { input: Uint8Array.from(frames) });
  await scratch.script("convert f -out=out");
  expect(scratch.list()).toEqual(["-a film.avi", "out"]);
  for (const frame of [0, 1, 2])
    expectPixels(scratch.readFits(`out/f_0000${frame + 1}.fit`), (x, y) => widened(x, y, frame));
  expect(scratch.exists("out/f_00004.fit")).toBe(false);
  scratch.write("cut.avi", bytes(scratch, "-a film.avi").subarray(0, 300));
  expect(await scratch.failure("load cut.avi")).toMatch(/cut\.avi: cut short: 300 bytes/);
});
