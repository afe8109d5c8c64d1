import { inflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, ramp, Scratch } from "../../../support/index.js";
import { bytes, bytesOf, HEIGHT, readTiff, readXisf, samples, shuffled, WIDTH, words } from "./files.js";

const inBytes: Pixel = (x, y, channel) => Math.round(ramp(x, y, channel) / 257);

function withColourRamp(cards = {}): Scratch {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp, { channels: 3, cards }));
  return scratch;
}

test("TIFF, NetPBM and BMP hold the pixels as their specifications say", async () => {
  const scratch = withColourRamp({ OBJECT: "M31" });
  const log = await scratch.script(
    ...[
      "load a",
      "savetif new/$OBJECT:%s$ -astro",
      "savetif8 b",
      "savetif32 c.tiff -deflate",
      "savepnm a",
      "savebmp a",
    ],
  );
  expect(log).toContain("log: Saving TIFF: 16-bit file new/M31.tif, 3 layer(s), 24x16 pixels");
  expect(log).toContain("log: Saving NetPBM: file a.ppm, 3 layer(s), 24x16 pixels");
  const [astro, eight, floats] = ["new/M31.tif", "b.tif", "c.tiff"].map((name) => readTiff(bytes(scratch, name)));
  expect(words(astro!.data())).toEqual(samples(ramp, 3));
  expect(String.fromCharCode(...astro!.tag(270))).toMatch(/^SIMPLE {2}= +T\n.*^OBJECT {2}= 'M31.*^END$/ms);
  expect([[...eight!.data()], eight!.tag(270)]).toEqual([samples(inBytes, 3), []]);
  expect(floats!.data()).toEqual(bytesOf(Float32Array.from(samples(ramp, 3), (value) => value / 65535)));
  const bigEndian = bytesOf(Uint16Array.from(samples(ramp, 3))).swap16();
  expect(bytes(scratch, "a.ppm")).toEqual(Buffer.concat([Buffer.from("P6\n24 16\n65535\n"), bigEndian]));
  expect([...bytes(scratch, "a.bmp").subarray(54)]).toEqual(samples((x, y, c) => inBytes(x, HEIGHT - 1 - y, 2 - c), 3));
});

test("an image of several bands and an odd width comes back from each format and compression", async () => {
  const scratch = new Scratch();
  const smooth: Pixel = (x, y, channel) => 1000 + 40 * x + 100 * y + 3000 * channel;
  scratch.writeFits("a.fit", image(smooth, { width: 401, height: 443, channels: 3 }));
  const cases: [save: string, extension: string, tolerance: number][] = [
    ['savetif @ "-hints=lzw-compression planar"', "tif", 0],
    ["savetif @ -deflate -hints=bigtiff", "tif", 0],
    ...["zlib+sh", "lz4", "zstd+sh"].map((codec): [string, string, number] => [
      `savexisf @ "-hints=compression-codec ${codec}"`,
      "xisf",
      0,
    ]),
    ["savepng @", "png", 0],
    ["savejxl @ -quality=10", "jxl", 0],
    ["savejxl @ -8bit -effort=1", "jxl", 129],
    ["savebmp @", "bmp", 129],
    ["savejpg @", "jpg", 4 * 257],
  ];
  await scratch.script(
    "load a",
    ...cases.map(([save], index) => save.replace("@", `p${index}`)),
    ...cases.flatMap(([, extension], index) => [`load p${index}.${extension}`, `save p${index}`]),
  );
  const original = scratch.readFits("a.fit").adu;
  for (const [index, [save, , tolerance]] of cases.entries()) {
    const { adu } = scratch.readFits(`p${index}.fit`);
    expect(
      original.findIndex((value, at) => !(Math.abs(adu[at]! - value) <= tolerance)),
      save,
    ).toBe(-1);
  }
  expect(bytes(scratch, "p1.tif")[2]).toBe(43);
});

test("TIFF hints choose compression, layout and alpha", async () => {
  const scratch = new Scratch();
  const holed: Pixel = (x, y, channel) => (x < 2 ? 0 : ramp(x, y, channel));
  scratch.writeFits("a.fit", image(holed, { channels: 3 }));
  const cases: [hints: string, compression: number, planar: number, alpha?: number][] = [
    ["zip-compression", 8, 1],
    ["lzw-compression", 5, 1],
    ["lzw-compression uncompressed", 1, 1],
    ["zip-compression no-compression planar", 1, 2],
    ["planar chunky", 1, 1],
    ["planar no-planar", 1, 1],
    ["associated-alpha", 1, 1, 2],
    ["premultiplied-alpha planar", 1, 2, 1],
    ["associated-alpha no-associated-alpha premultiplied-alpha no-premultiplied-alpha", 1, 1],
  ];
  await scratch.script("load a", ...cases.map(([hints], index) => `savetif t${index} "-hints=${hints}"`));
  const withAlpha: Pixel = (x, y, channel) => (channel < 3 || x < 2 ? holed(x, y, channel) : 65535);
  for (const [index, [hints, compression, planar, alpha]] of cases.entries()) {
    const { tag, data } = readTiff(bytes(scratch, `t${index}.tif`));
    expect([tag(259)[0], tag(284)[0], tag(338)[0]], hints).toEqual([compression, planar, alpha]);
    if (compression === 1) expect(words(data()), hints).toEqual(samples(withAlpha, alpha ? 4 : 3, planar === 2));
  }
});

test("JPEG hints choose quality, tables and scans", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x, y) => 30_000 + noise(3000)(x, y, 0)),
  );
  const log = await scratch.script(
    ...["load a", "savejpg plain", "savejpg word 50", 'savejpg hinted "-hints=quality 50"'],
    ...["sethints out optimized", "savejpg optimized", "savejpg progressive -hints=progressive"],
    'savejpg undone "-hints=progressive no-progressive no-optimized arithmetic huffman"',
  );
  const file = (name: string): Buffer => bytes(scratch, `${name}.jpg`);
  expect(log).toContain("log: Saving JPG: file hinted.jpg, quality=50%, 1 layer(s), 24x16 pixels");
  expect([file("hinted"), file("undone")]).toEqual([file("word"), file("plain")]);
  for (const name of ["hinted", "optimized"]) expect(file(name).length).toBeLessThan(file("plain").length - 50);
  expect(["progressive", "plain"].map((name) => file(name).includes("ffc2000b08", "hex"))).toEqual([true, false]);
  expect(await scratch.failure("load a", "savejpg no -hints=arithmetic")).toContain("arithmetic is not supported");
});

test("XISF has planes, keywords and properties, and compresses as hinted", async () => {
  const scratch = withColourRamp({ OBJECT: 'A <"b"> & c/d', FOCALLEN: 430, HISTORY: "taken" });
  await scratch.script(
    ...["load a", "sethints out compression-codec zlib+sh", "savexisf packed", "savexisf plain -hints=no-compression"],
    ...["load packed", "save back"],
  );
  const [plain, packed] = [readXisf(bytes(scratch, "plain.xisf")), readXisf(bytes(scratch, "packed.xisf"))];
  expect(words(plain.block)).toEqual(samples(ramp, 3, true));
  expect(plain.xml).toContain(`value="'A &lt;&quot;b&quot;&gt; &amp; c/d'"`);
  expect(plain.xml).toContain('id="Instrument:Telescope:FocalLength" type="Float64" value="0.43"');
  expect(packed.xml).toContain(`compression="zlib+sh:${6 * WIDTH * HEIGHT}:2"`);
  expect(inflateSync(packed.block)).toEqual(shuffled(samples(ramp, 3, true)));
  expect(scratch.read("back.fit")).toContain(`OBJECT  = 'A <"b"> & c/d'`);
  expect(scratch.readFits("back.fit").history).toEqual(["taken"]);
});

test("a top-down mosaic keeps its colours through XISF and Astro-TIFF", async () => {
  const scratch = new Scratch();
  const cards = { BAYERPAT: "RGGB", ROWORDER: "TOP-DOWN" };
  scratch.writeFits(
    "a.fit",
    image((x, y) => 3000 - 1000 * ((x % 2) + (y % 2)), { cards }),
  );
  await scratch.script("load a", "savexisf in/a", "savetif in/b -astro", "cd in", "convert c -debayer -out=../out");
  expect(readXisf(bytes(scratch, "in/a.xisf")).xml).toContain('<ColorFilterArray pattern="GBRG"');
  for (const number of [1, 2])
    expectPixels(scratch.readFits(`out/c_0000${number}.fit`), (_, __, c) => 3000 - 1000 * c, 1);
});
