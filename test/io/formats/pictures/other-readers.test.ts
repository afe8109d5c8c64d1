/** What Starpipe compresses is read here by decoders that share no code with it. */

import { execFileSync } from "node:child_process";
import { decompress as decompressZstd } from "fzstd";
import lz4 from "lz4js";
import { expect, test } from "vitest";
import { testWithFfmpeg } from "../../../support/ffmpeg.js";
import { image, noise, type Pixel, Scratch } from "../../../support/index.js";
import { bytes, readTiff, readXisf, shuffled, words } from "./files.js";

/** Large enough for several TIFF strips, JPEG XL groups and Zstandard blocks, and for LZW to fill its table. */
const WIDTH = 331;
const HEIGHT = 290;

const grain = noise(300);
/** A flat part gives the codecs long matches, and a noisy part gives them none. */
const scene: Pixel = (x, y, channel) =>
  x < 100 ? 5000 : Math.round(9000 + 90 * y + 9000 * channel + grain(x, y, channel));

/** Saves the scene with each command. Gives its samples top row first, as pixels and as planes. */
async function saved(channels: number, ...commands: string[]) {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(scene, { width: WIDTH, height: HEIGHT, channels }));
  await scratch.script("load a", ...commands);
  const { adu } = scratch.readFits("a.fit");
  const area = WIDTH * HEIGHT;
  const sample = (pixel: number, channel: number) =>
    Math.round(adu[channel * area + (HEIGHT - 1 - Math.floor(pixel / WIDTH)) * WIDTH + (pixel % WIDTH)]!);
  const all = { length: area * channels };
  return {
    scratch,
    pixels: Array.from(all, (_, index) => sample(Math.floor(index / channels), index % channels)),
    planes: Array.from(all, (_, index) => sample(index % area, Math.floor(index / area))),
  };
}

function readByFfmpeg(scratch: Scratch, name: string, pixelFormat: string): Buffer {
  const options = ["-v", "error", "-i", scratch.path(name), "-f", "rawvideo", "-pix_fmt", pixelFormat, "-"];
  return execFileSync("ffmpeg", options, { maxBuffer: 16 << 20 });
}

function expectSamples(found: ArrayLike<number>, wanted: ArrayLike<number>, what: string): void {
  const firstDifference = Array.from(wanted).findIndex((value, index) => found[index] !== value);
  expect({ length: found.length, firstDifference }, what).toEqual({ length: wanted.length, firstDifference: -1 });
}

for (const { channels, deep, shallow } of [
  { channels: 1, deep: "gray16le", shallow: "gray" },
  { channels: 3, deep: "rgb48le", shallow: "rgb24" },
]) {
  testWithFfmpeg(`ffmpeg reads our JPEG XL and LZW TIFF of ${channels} channel(s) exactly`, async () => {
    const { scratch, pixels } = await saved(
      channels,
      ...["savejxl deep -quality=10", "savejxl shallow -quality=10 -8bit"],
      ...["savetif deep -hints=lzw-compression", "savetif8 shallow -hints=lzw-compression"],
    );
    const inBytes = pixels.map((value) => Math.round(value / 257));
    for (const extension of ["jxl", "tif"]) {
      expectSamples(words(readByFfmpeg(scratch, `deep.${extension}`, deep)), pixels, `16-bit ${extension}`);
      expectSamples(readByFfmpeg(scratch, `shallow.${extension}`, shallow), inBytes, `8-bit ${extension}`);
    }
    const compressions = ["deep.tif", "shallow.tif"].map((name) => readTiff(bytes(scratch, name)).tag(259)[0]);
    expect(compressions).toEqual([5, 5]);
  });
}

function decompressLz4(block: Buffer, length: number): Uint8Array {
  const out = new Uint8Array(length);
  expect(lz4.decompressBlock(block, out, 0, block.length, 0)).toBe(length);
  return out;
}

test("other decoders read the LZ4 and Zstandard blocks of our XISF exactly", async () => {
  const codecs = ["lz4", "lz4hc+sh", "zstd", "zstd+sh"];
  const commands = codecs.map((codec, index) => `savexisf p${index} "-hints=compression-codec ${codec}"`);
  const { scratch, planes } = await saved(3, ...commands);
  const length = 2 * planes.length;
  for (const [index, codec] of codecs.entries()) {
    const { xml, block } = readXisf(bytes(scratch, `p${index}.xisf`));
    expect(xml).toContain(`compression="${codec}:${length}`);
    expect(block.length, codec).toBeLessThan(length);
    const unpacked = Buffer.from(codec.startsWith("lz4") ? decompressLz4(block, length) : decompressZstd(block));
    if (codec.endsWith("+sh")) expectSamples(unpacked, shuffled(planes), codec);
    else expectSamples(words(unpacked), planes, codec);
  }
});
