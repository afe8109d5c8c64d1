// Formats other than FITS and SER.
import * as z from "zod";
import { integer } from "../../base/schemas.js";
import type { Task } from "../../runtime/task.js";
import { unpackWithFfmpeg } from "./ffmpeg.js";
import { oneOf, onOrOff, valued, type Hint, type ImageFormat } from "./image-format.js";
import { RANGE_HINTS } from "./range-hints.js";

/** A word that sets several keys. */
function shorthand(word: string, values: Record<string, string>): Hint[] {
  return Object.entries(values).map(([key, value]) => ({ word, key, value }));
}

const NOT_MOSAIC = { cfa: "false", "bayer-drizzle": "false", "super-pixels": "false" };
const UNCHANGED = { "auto-white-balance": "false", "camera-white-balance": "false", "black-point-correction": "false" };

const RAW_HINTS: Hint[] = [
  ...shorthand("raw", { ...NOT_MOSAIC, ...UNCHANGED, "bayer-drizzle": "true" }),
  ...["bilinear", "vng", "ppg", "ahd"].flatMap((word) => shorthand(word, { ...NOT_MOSAIC, interpolation: word })),
  ...[...Object.keys(NOT_MOSAIC), ...Object.keys(UNCHANGED), "interpolate-as-4-colors"].flatMap(onOrOff),
];

const KEEP_PROFILE = onOrOff("keep-profile");
const UNCOMPRESSED = oneOf("compression", { uncompressed: "none", "no-compression": "none" });

const TIFF_HINTS: Hint[] = [
  ...UNCOMPRESSED,
  ...oneOf("compression", { "zip-compression": "zip", "lzw-compression": "lzw" }),
  ...oneOf("planar", { chunky: "false" }),
  ...["planar", "associated-alpha", "premultiplied-alpha", "bigtiff"].flatMap(onOrOff),
  ...KEEP_PROFILE,
];

const JPEG_HINTS: Hint[] = [
  valued("quality", integer(0, 100)),
  ...oneOf("coding", { arithmetic: "arithmetic", huffman: "huffman" }),
  ...["optimized", "progressive"].flatMap(onOrOff),
  ...KEEP_PROFILE,
];

const codec = z.enum(
  ["zlib", "lz4", "lz4hc", "zstd"].flatMap((name) => [name, `${name}+sh`]),
  { error: "must be zlib, lz4, lz4hc or zstd, with or without +sh" },
);
const XISF_HINTS: Hint[] = [...UNCOMPRESSED, { word: "compression-codec", key: "compression", value: codec }];

function extensions(list: string): string[] {
  return list.split(" ").map((extension) => `.${extension}`);
}

const THROUGH_FFMPEG: ImageFormat[] = [
  { name: "HEIF", extensions: extensions("heic heif") },
  { name: "AVIF", extensions: extensions("avif") },
  { name: "film", extensions: extensions("avi mov mp4 m4v mkv webm mpg mpeg wmv") },
];

/** In the order that their extensions are tried for a name without one. */
export const PICTURE_FORMATS: ImageFormat[] = [
  { name: "XISF", extensions: extensions("xisf"), captured: true, hints: { in: RANGE_HINTS, out: XISF_HINTS } },
  {
    name: "RAW",
    extensions: extensions(
      "cr2 cr3 nef arw raf dng orf pef rw2 3fr ari crw dcr erf fff iiq kdc mef mos mrw nrw rwl sr2 srw",
    ),
    captured: true,
    hints: { in: RAW_HINTS },
  },
  { name: "TIFF", extensions: extensions("tif tiff"), captured: true, hints: { in: RANGE_HINTS, out: TIFF_HINTS } },
  { name: "PNG", extensions: extensions("png"), hints: { out: KEEP_PROFILE } },
  { name: "JPG", extensions: extensions("jpg jpeg"), hints: { out: JPEG_HINTS } },
  { name: "JPEG XL", extensions: extensions("jxl") },
  { name: "BMP", extensions: extensions("bmp") },
  { name: "NetPBM", extensions: extensions("pgm ppm pnm") },
  { name: "PIC", extensions: extensions("pic") },
  ...THROUGH_FFMPEG,
];

/**
 * Has another program turn a file that the core cannot read into scratch files that it can, with the first image or
 * `every` one. Gives nothing for any other file.
 */
export async function unpack(path: string, every: boolean, task: Task): Promise<string[] | undefined> {
  const format = THROUGH_FFMPEG.find(({ extensions }) => extensions.some((end) => path.toLowerCase().endsWith(end)));
  return format && unpackWithFfmpeg(path, { isFilm: format.name === "film", every }, task);
}
