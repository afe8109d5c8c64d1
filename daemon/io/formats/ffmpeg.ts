// Films, HEIF and AVIF are decoded by the ffmpeg program, if it is installed.
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { attempt, UserError } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { naturalOrder } from "../../runtime/files/names.js";
import { runProgram } from "../../runtime/files/program.js";
import { temporaryFolder } from "../../runtime/files/temporary.js";
import type { Task } from "../../runtime/task.js";

/** ffmpeg gets this long for any file, and on top the time to read it at a rate that any machine beats. */
const MIN_TIME_LIMIT_MS = 60_000;
const SLOWEST_BYTES_PER_MS = 20;
/** The boxes that describe a HEIF or AVIF picture lie within this many bytes of its start. */
const HEIF_METADATA_BYTES = 64 << 10;
const UNKNOWN_RIFF_LENGTH = 0xffff_ffff;
const PALETTE_BYTES = 256 * 4;
/** Converting a palette to grey would round through YUV, and merge levels. */
const GREY_FROM_PALETTE = "format=rgb24,extractplanes=g";
/** A file that is named like a film may be a playlist, which would have ffmpeg open other files or addresses. */
const ONLY_THIS_FILE = ["-protocol_whitelist", "file", "-format_whitelist", "avi,mov,matroska,mpeg,mpegts,asf"];

function isInstalled(program: string): boolean {
  const name = process.platform === "win32" ? `${program}.exe` : program;
  return (process.env.PATH ?? "").split(delimiter).some((folder) => folder && fs.existsSync(join(folder, name)));
}

/** Whether both ffmpeg and ffprobe are on the PATH. */
export function hasFfmpeg(): boolean {
  return isInstalled("ffmpeg") && isInstalled("ffprobe");
}

/** Gives the first line that the program printed. */
async function run(program: string, path: string, words: string[], cwd: string, { signal }: Task): Promise<string> {
  let printed = "";
  let complaint = "";
  const { outcome, cause, lastLines } = await runProgram(
    program,
    ["-v", "error", ...ONLY_THIS_FILE, "-i", `file:${path}`, ...words],
    {
      cwd,
      signal,
      timeLimitMs: MIN_TIME_LIMIT_MS + fs.statSync(path).size / SLOWEST_BYTES_PER_MS,
      onLine(line, isError) {
        if (isError) complaint ||= line;
        else printed ||= line;
      },
    },
  );
  // With some damage ffmpeg only complains, and then conceals it or stops early.
  if (outcome === "success" && !complaint.trim()) return printed;
  const said =
    lastLines
      .at(-1)
      ?.replace(`file:${path}: `, "")
      .replace(/^\[.*? @ \w+\] /, "") ?? cause;
  throw new UserError(`${path}: ${program} ${outcome === "late" ? "took too long" : `cannot read it: ${said}`}`, {
    kind: "bad_file",
    path,
  });
}

function firstBytes(path: string, length: number): Buffer {
  const start = Buffer.alloc(length);
  const file = fs.openSync(path, "r");
  try {
    return start.subarray(0, fs.readSync(file, start));
  } finally {
    fs.closeSync(file);
  }
}

/** Of a picture that is stored in tiles, ffmpeg gives only the first. */
function isTiled(path: string): boolean {
  return /infe[^]{8,10}grid/.test(firstBytes(path, HEIF_METADATA_BYTES).toString("latin1"));
}

/** ffmpeg says nothing of an AVI file that ends between two frames. One that was never closed states no length. */
function requireWholeAvi(path: string): void {
  const start = firstBytes(path, 8);
  if (start.length < 8 || start.toString("latin1", 0, 4) !== "RIFF") return;
  const stated = start.readUInt32LE(4);
  const { size } = fs.statSync(path);
  if (stated !== UNKNOWN_RIFF_LENGTH && size < stated)
    throw new UserError(`${path}: cut short: ${size} bytes where ${stated + 8} are needed`, { kind: "bad_file", path });
}

/** Capture programs store mono and raw films with a palette of greys. */
async function hasGreyPalette(path: string, work: string, task: Task): Promise<boolean> {
  const file = join(work, "palette");
  const firstFrame = ["-map", "0:v:0", "-frames:v", "1", "-pix_fmt", "pal8", "-f", "rawvideo", "palette"];
  await run("ffmpeg", path, ["-nostdin", ...firstFrame], work, task);
  const palette = fs.readFileSync(file).subarray(-PALETTE_BYTES);
  fs.rmSync(file);
  // An entry is blue, green, red and opacity.
  return palette.every((value, at) => at % 4 === 3 || value === palette[at - (at % 4)]);
}

/** The ffmpeg filter that turns this pixel format into one that a PAM file can hold. */
function toGreyOrRgb(pixels: string, colours: string | undefined): string {
  if (pixels === "pal8") return "format=rgb24";
  // Older versions take the green, blue and red of a lossless AVIF for YUV.
  const depth = colours === "gbr" ? /^yuv444p(\w*)$/.exec(pixels)?.[1] : undefined;
  return `${depth === undefined ? "" : `mergeplanes=0x000102:gbrp${depth},`}format=gray|gray16be|rgb24|rgb48be`;
}

/** Gives scratch files that hold the first image, or `every` one of a film. */
export async function unpackWithFfmpeg(
  path: string,
  { isFilm, every }: { isFilm: boolean; every: boolean },
  task: Task,
): Promise<string[]> {
  if (!hasFfmpeg()) throw new UserError(`${path}: films, HEIF and AVIF need ffmpeg, which is not installed`);
  if (!isFilm && isTiled(path))
    throw new UserError(`${path}: HEIF and AVIF pictures in tiles are not supported`, { kind: "bad_file", path });
  requireWholeAvi(path);
  const all = every && isFilm;
  // The system's temporary folder may be in memory, and too small for a whole film.
  const work = (all && attempt(() => temporaryFolder(task.directory))) || temporaryFolder(tmpdir());
  try {
    const probe = ["-select_streams", "v:0", "-show_entries", "stream=pix_fmt,color_space,nb_frames", "-of", "csv=p=0"];
    const [pixels = "", colours, stated] = (await run("ffprobe", path, probe, work, task)).trim().split(",");
    const isGrey = pixels === "pal8" && (await hasGreyPalette(path, work, task));
    // At one frame a second on both sides, none is dropped or doubled.
    const filters = `settb=1,setpts=N,${isGrey ? GREY_FROM_PALETTE : toGreyOrRgb(pixels, colours)}`;
    const frames = ["-map", "0:v:0", "-vf", filters, "-r", "1", ...(all ? [] : ["-frames:v", "1"])];
    await run("ffmpeg", path, ["-nostdin", "-xerror", ...frames, "%d.pam"], work, task);
    const files: string[] = [];
    for (const name of fs.readdirSync(work).sort(naturalOrder)) {
      await yieldIfBusy(task.signal);
      const file = task.outputs.scratch(join(work, ".."));
      fs.renameSync(join(work, name), file);
      files.push(file);
    }
    if (files.length === 0) throw new UserError(`${path}: ffmpeg finds no image in it`, { kind: "bad_file", path });
    // Frames that were dropped during the capture are counted too, so this need not be damage.
    if (all && files.length < Number(stated))
      task.log(`Warning: ${path} should have ${stated} frames, but only ${files.length} are there`);
    return files;
  } finally {
    await fs.promises.rm(work, { recursive: true, force: true });
  }
}
