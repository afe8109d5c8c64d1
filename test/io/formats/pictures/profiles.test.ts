import { expect, test } from "vitest";
import { expectPixels, image, type Pixel, Scratch } from "../../../support/index.js";
import { bytes, readTiff } from "./files.js";

/** From far below one step of 16 bits to nearly white. */
const linear: Pixel = (x, y, channel) => 0.9 * 0.6 ** x * (1 - 0.02 * y - 0.2 * channel);
/** IEC 61966-2-1. */
const encoded = (value: number): number => (value <= 0.0031308 ? 12.92 * value : 1.055 * value ** (1 / 2.4) - 0.055);
const inSrgb: Pixel = (x, y, channel) => 65535 * encoded(linear(x, y, channel));
const unchanged: Pixel = (x, y, channel) => 65535 * linear(x, y, channel);
const mixed = (weights: number[], x: number, y: number): number =>
  weights.reduce((sum, weight, channel) => sum + weight * linear(x, y, channel), 0);

function withLinearImage(): Scratch {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(linear, { channels: 3, bits: 32 }));
  return scratch;
}

test("conversions follow the standards' curves and matrices", async () => {
  const scratch = withLinearImage();
  await scratch.script(
    ...["load a", "icc_assign sRGBlinear", "save tagged", "icc_convert_to sRGB", "save srgb"],
    ...["load tagged", "icc_convert_to Rec2020linear relative", "save wide"],
    ...["load tagged", "icc_convert_to graylinear", "save grey", "icc_convert_to sRGB", "save coloured"],
  );
  expectPixels(scratch.readFits("tagged.fit"), unchanged);
  expectPixels(scratch.readFits("srgb.fit"), inSrgb, 0.2);
  // ITU-R BT.2087, and the luminance of sRGB under D50.
  const toRec2020 = [
    [0.6274, 0.3293, 0.0433],
    [0.0691, 0.9195, 0.0114],
    [0.0164, 0.088, 0.8956],
  ];
  const luminance: Pixel = (x, y) => mixed([0.2225, 0.7169, 0.0606], x, y);
  expectPixels(scratch.readFits("wide.fit"), (x, y, channel) => 65535 * mixed(toRec2020[channel]!, x, y), 5);
  expect(["grey", "coloured"].map((name) => scratch.readFits(`${name}.fit`).channels)).toEqual([1, 3]);
  expectPixels(scratch.readFits("grey.fit"), (x, y) => 65535 * luminance(x, y, 0), 5);
  expectPixels(scratch.readFits("coloured.fit"), (x, y) => 65535 * encoded(luminance(x, y, 0)), 10);
});

test("pictures for viewing are converted to sRGB, and the others carry the profile", async () => {
  const scratch = withLinearImage();
  const saves = ["savetif p0", "savepng p1", "savetif32 p2", "savexisf p3", "savepng p4 -hints=keep-profile"];
  await scratch.script(
    ...["load a", "icc_assign sRGBlinear", ...saves, "savejpg j -hints=keep-profile", "icc_remove", "savetif bare"],
    ...[...saves.map((_, index) => `p${index}`), "j", "bare"].flatMap((name) => [`load ${name}`, `save ${name}`]),
  );
  for (const index of saves.keys()) {
    const saved = scratch.readFits(`p${index}.fit`);
    expect(saved.card("ICCPROF")).toBe(index < 2 ? "sRGB" : "sRGBlinear");
    expectPixels(saved, index < 2 ? inSrgb : unchanged, 0.7);
  }
  expect(scratch.readFits("j.fit").card("ICCPROF")).toBe("sRGBlinear");
  expectPixels(scratch.readFits("bare.fit"), unchanged, 0.7);
});

test("a profile can be a file, and what does not fit is refused", async () => {
  const scratch = withLinearImage();
  scratch.writeFits("mono.fit", image(100));
  await scratch.script("load a", "icc_assign sRGB", "savetif32 srgb");
  const profile = Buffer.from(readTiff(bytes(scratch, "srgb.tif")).tag(34675));
  scratch.write("my.icc", profile);
  await scratch.script("load a", "icc_assign linear", "icc_convert_to my.icc", "save b", "savetif32 b");
  expectPixels(scratch.readFits("b.fit"), inSrgb, 5);
  expect(Buffer.from(readTiff(bytes(scratch, "b.tif")).tag(34675))).toEqual(profile);
  expect(await scratch.script("load b.fit", "savepng b")).toContain("is not at hand for this image");
  expect(await scratch.failure("load mono", "icc_assign my.icc")).toContain("is not for mono images");
  expect(await scratch.failure("load a", "icc_assign a.fit")).toContain("a.fit: not an ICC profile");
  expect(await scratch.failure("load a", "icc_convert_to sRGB")).toContain("a.fit has no colour profile");
});
