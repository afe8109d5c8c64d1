import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { deflateSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { film } from "../build.js";
import { encodeFits } from "../../../night/index.js";
import { testWithFfmpeg } from "../../../support/ffmpeg.js";
import { Daemon, expectPixels, image, noise, type Pixel, ramp, Scratch } from "../../../support/index.js";
import { losslessJpeg, nef, structure, type Tag, withChunk, withExif } from "./cameras.js";
import { bytes, bytesOf, dng, HEIGHT, samples, shuffled, tiff, WIDTH, xisf } from "./files.js";

const grey = bytesOf(Uint16Array.from(samples(ramp)));
const mosaicTags = { 254: 0, 262: 32803, 33421: Uint16Array.of(2, 2), 33422: Uint8Array.of(0, 1, 1, 2) };
const compressedDng = (data: Buffer): Buffer =>
  tiff(data, { ...mosaicTags, 258: 12, 259: 7, 271: "Acme", 272: "One", 50706: Uint8Array.of(1, 4, 0, 0) });

/** Loads each file and saves it as FITS, eight hours west of Greenwich. */
async function read(scratch: Scratch, files: Record<string, Buffer>) {
  const commands = Object.entries(files).flatMap(([name, file]) => {
    scratch.write(name, file);
    return [`load ${name}`, `save ${name}.fit`];
  });
  const script = ["requires 1.2.0", ...commands, ""].join("\n");
  const { code, stdout } = await scratch.run(["-s", "-"], script, { env: { TZ: "PST8" } });
  expect(code, stdout).toBe(0);
  return (name: string) => scratch.readFits(`${name}.fit`);
}

test("times become UTC, by the file's zone or else the machine's", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp));
  await scratch.script("load a", "savejpg a", "savepng a");
  const clock = "2025:01:02 22:00:00";
  const taken: Tag = [36867, 2, clock];
  const zone: Tag = [36881, 2, "+01:30"];
  const png = bytes(scratch, "a.png");
  const cases: Record<string, [Buffer, string | null]> = {
    "zoned.nef": [nef("NIKON D810", ramp, [taken, zone, [37521, 2, "25"]]), "2025-01-02T20:30:00.250"],
    "local.nef": [nef("NIKON D810", ramp, [taken]), "2025-01-03T06:00:00"],
    "local.tif": [tiff(grey, { 306: clock }), "2025-01-03T06:00:00"],
    "unset.tif": [tiff(grey, { 306: "0000:00:00 00:00:00" }), null],
    "zoned.jpg": [
      withExif(bytes(scratch, "a.jpg"), [[306, 2, "2026:01:01 00:00:00"], taken, zone]),
      "2025-01-02T20:30:00",
    ],
    "exif.png": [withChunk(png, "eXIf", structure([taken, zone])), "2025-01-02T20:30:00"],
    "text.png": [
      withChunk(png, "tEXt", Buffer.from("Creation Time\0Thu, 2 Jan 2025 22:00:00 +0100")),
      "2025-01-02T21:00:00",
    ],
    "time.png": [withChunk(png, "tIME", Buffer.of(7, 233, 1, 2, 22, 0, 5)), "2025-01-02T22:00:05"],
  };
  const saved = await read(scratch, Object.fromEntries(Object.entries(cases).map(([name, [file]]) => [name, file])));
  for (const [name, [, date]] of Object.entries(cases)) expect(saved(name).card("DATE-OBS"), name).toBe(date);
});

test("raw files: a camera for astronomy, its pixel size, lossless JPEG and a lossy file's polynomial", async () => {
  const whole = Uint32Array.of(1, 8, 0x01030000, 0, 60, 0, 0, HEIGHT, WIDTH, 0, 1, 1, 1, 2);
  const square = Buffer.concat([bytesOf(whole).swap32(), bytesOf(Float64Array.of(0, 0, 1)).swap64()]);
  const saved = await read(new Scratch(), {
    "a.nef": nef("NIKON D810A", ramp, [
      [41486, 5, [204918, 100]],
      [41488, 3, [3]],
    ]),
    "packed.dng": compressedDng(losslessJpeg(samples(ramp))),
    "curved.dng": dng(ramp, { 50717: 4500, 51009: square }),
  });
  expect(["INSTRUME", "XPIXSZ"].map(saved("a.nef").card)).toEqual(["Nikon D810A", 4.88]);
  expectPixels(saved("a.nef"), ramp);
  expectPixels(saved("packed.dng"), ramp);
  expectPixels(saved("curved.dng"), (x, y) => 65535 * ((ramp(x, y, 0) - 500) / 4000) ** 2, 1.5);
});

test("XISF: Bayer offsets, stored subblocks, checksums and PixInsight's solution", async () => {
  const planes = shuffled(samples(ramp));
  const half = planes.length / 2;
  const packed = deflateSync(planes.subarray(half));
  const property = (name: string, ...values: number[]): string =>
    `<Property id="PCL:AstrometricSolution:${name}" location="inline:base64">` +
    `${bytesOf(Float64Array.from(values)).toString("base64")}</Property>`;
  const solution = [
    `<FITSKeyword name="CDELT1" value="1"/>`,
    property("ReferenceCelestialCoordinates", 83.5, -5.25),
    // The centre of the top left pixel.
    property("ReferenceImageCoordinates", 0.5, 0.5),
    property("LinearTransformationMatrix", -0.001, 0.0002, -0.0003, -0.004),
  ];
  const shiftedPattern = [
    `<FITSKeyword name="BAYERPAT" value="'RGGB'"/><FITSKeyword name="XBAYROFF" value="1"/>`,
    `<ColorFilterArray pattern="RGGB" width="2" height="2"/>`,
  ];
  const saved = await read(new Scratch(), {
    "stored.xisf": xisf(Buffer.concat([planes.subarray(0, half), packed]), {
      compression: `zlib+sh:${planes.length}:2`,
      subblocks: `${half},${half}:${packed.length},${half}`,
    }),
    "summed.xisf": xisf(grey, { checksum: `sha-256:${createHash("sha256").update(grey).digest("hex")}` }),
    "shifted.xisf": xisf(grey, {}, shiftedPattern.join("")),
    "solved.xisf": xisf(grey, {}, solution.join("")),
  });
  expectPixels(saved("stored.xisf"), ramp);
  expectPixels(saved("summed.xisf"), ramp);
  expect(["BAYERPAT", "XBAYROFF"].map(saved("shifted.xisf").card)).toEqual(["RGGB", 1]);
  const wcs = { CTYPE1: "RA---TAN", CRVAL1: 83.5, CRVAL2: -5.25, CRPIX1: 1, CRPIX2: HEIGHT, CDELT1: null };
  for (const [key, value] of Object.entries({ ...wcs, CD1_1: -0.001, CD1_2: -0.0002, CD2_1: -0.0003, CD2_2: 0.004 }))
    expect(saved("solved.xisf").card(key), key).toBe(value);
});

test("the pixels tell a SER film's byte order, whatever its flag says", async () => {
  const planet: Pixel = (x, y) => Math.max(0, 9000 - 701 * ((x - 12) ** 2 + (y - 3) ** 2));
  const shiftedUp: Pixel = (x, y) => (x === y ? 65535 : 256 * (x + y));
  const saved = await read(new Scratch(), {
    "big.ser": film([ramp], { order: 0, bigEndian: true }),
    "planet.ser": film([planet], { order: 1 }),
    "shifted.ser": film([shiftedUp], { order: 0 }),
  });
  expectPixels(saved("big.ser"), ramp);
  expectPixels(saved("planet.ser"), planet);
  expectPixels(saved("shifted.ser"), shiftedUp);
});

test("damage that a decoder would pass over gets an error with the file's name", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x, y) => 30_000 + noise(8000)(x, y, 0), { width: 96, height: 64 }),
  );
  await scratch.script("load a", "savejpg a");
  const withGap = (file: Buffer): Buffer => Buffer.concat([file.subarray(0, -300), file.subarray(-100)]);
  const changed = (file: Buffer, at: number, ...values: number[]): Buffer => {
    const copy = Buffer.from(file);
    copy.set(values, at < 0 ? copy.length + at : at);
    return copy;
  };
  const stored = { level: 0 };
  const packed = losslessJpeg(samples(ramp));
  const files = {
    "gap.jpg": withGap(bytes(scratch, "a.jpg")),
    "gap.dng": compressedDng(withGap(packed)),
    "blank.dng": compressedDng(Buffer.from(packed).fill(0, 200)),
    "cut.nef": nef("NIKON D810", ramp, []).subarray(0, -2),
    // The directory's five entries end at byte 70.
    "endless.nef": changed(nef("NIKON D810", ramp, []), 70, 8),
    "greedy.nef": changed(nef("NIKON D810", ramp, []), 14, 255, 255, 255, 255),
    "changed.fit.gz": changed(gzipSync(encodeFits(image(ramp)), stored), 3000, 1),
    "changed.tif": tiff(changed(deflateSync(grey, stored), -100, 1, 1), { 259: 8 }),
    "changed.xisf": xisf(changed(grey, 0, 1), { checksum: `sha1:${createHash("sha1").update(grey).digest("hex")}` }),
    "zero.fit": encodeFits(image(ramp, { cards: { BZERO: "half" } })),
  };
  for (const [name, file] of Object.entries(files)) scratch.write(name, file);
  const daemon = await Daemon.start(scratch);
  const lines = await daemon.finish(...Object.keys(files).map((name) => `load ${name}`));
  for (const name of Object.keys(files)) expect(lines.join("\n")).toMatch(new RegExp(`/${name}: \\w`));
  expect(lines.filter((line) => line === "status: error load")).toHaveLength(Object.keys(files).length);
});

test("a decoder's panic is one error, and prints nothing else", async () => {
  const scratch = new Scratch();
  // The library has no way to undo this interleaving of rows.
  scratch.write("a.dng", dng(ramp, { 50975: 3 }));
  const { code, stdout, stderr } = await scratch.attempt(["load a.dng"]);
  expect(stdout).toContain("a.dng: damaged or cut short: its decoder gave up");
  expect([code, stderr]).toEqual([1, ""]);
});

testWithFfmpeg("a film's palette gives exact greys, or colours", async () => {
  const scratch = new Scratch();
  const index: Pixel = (x, y) => (x + WIDTH * y) % 256;
  for (const [name, blue] of Object.entries({ grey: (level: number) => level, colour: () => 7 })) {
    const palette = Array.from({ length: 256 }, (_, level) => [blue(level), level, level, 255]).flat();
    const words = `-f rawvideo -pix_fmt pal8 -s ${WIDTH}x${HEIGHT} -i - -c:v rawvideo`.split(" ");
    spawnSync("ffmpeg", [...words, scratch.path(`${name}.avi`)], {
      input: Uint8Array.of(...samples(index), ...palette),
    });
  }
  await scratch.script("load grey.avi", "save grey", "load colour.avi", "save colour");
  expect(["grey", "colour"].map((name) => scratch.readFits(`${name}.fit`).channels)).toEqual([1, 3]);
  expectPixels(scratch.readFits("grey.fit"), (x, y) => 257 * index(x, y, 0));
  expectPixels(scratch.readFits("colour.fit"), (x, y, channel) => 257 * (channel === 2 ? 7 : index(x, y, 0)));
});
