// The distortion that a plate solution describes, for the frames of a sequence.
import { basename, relative, resolve } from "node:path";
import type { Bend, Lattice, SipBend } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { openImage } from "../../io/images/open.js";
import { expandForReading } from "../../io/path-tokens.js";
import type { Frame } from "../../model/frame.js";
import { emptyPrimary, headerBytes } from "../../model/headers/bytes.js";
import type { DistortionSource, Sequence } from "../../model/sequence.js";
import { readWcs, readWcsFile, withWcs, type Wcs } from "../../model/sky/wcs.js";
import { isFile } from "../../runtime/files/names.js";
import type { Task } from "../../runtime/task.js";

/** Whose plate solution describes the distortion: the loaded image's, a file's, or that of a library's master. */
export type DistortionChoice = "image" | "file" | "master";

/** The distortion of each frame, and how the .seq file is to name its source. */
export interface ChosenDistortion {
  source: DistortionSource;
  distortions: SipBend[];
}

interface Solution {
  name: string;
  wcs: Wcs | undefined;
  width: number | undefined;
  height: number | undefined;
}

function solutionOf({ name, header, width, height }: Frame): Solution {
  return { name, wcs: readWcs(header), width, height };
}

async function openSolution(path: string, task: Task): Promise<Solution> {
  const file = [path, `${path}.wcs`].find((name) => /\.wcs$/i.test(name) && isFile(name));
  if (!file) return solutionOf(await openImage(path, task));
  const { wcs, header } = readWcsFile(file);
  return { name: basename(file), wcs, width: header.number("IMAGEW"), height: header.number("IMAGEH") };
}

/** The SIP polynomials of a solution, which must be for frames of this size. */
function sipFor({ name, wcs, width, height }: Solution, frame: Frame): SipBend {
  if (!wcs?.sip) throw new UserError(`${name} has no plate solution with distortion; platesolve -order=3 gives one`);
  if ((width ?? frame.width) !== frame.width || (height ?? frame.height) !== frame.height) {
    throw new UserError(
      `The distortion in ${name} is for ${width}x${height} pixels, but ${frame.name} has ${frame.width}x${frame.height}`,
    );
  }
  const terms = (polynomial: number[][], isX: boolean): SipBend["terms"] =>
    polynomial.flatMap((row, p) =>
      row.flatMap((factor, q): SipBend["terms"] => (factor ? [[p, q, isX ? factor : 0, isX ? 0 : factor]] : [])),
    );
  return { centre: wcs.pixel, terms: [...terms(wcs.sip.a, true), ...terms(wcs.sip.b, false)] };
}

/** A frame's spline and the distortion of its optics, in the order that a recipe lists them. */
export function distortionList(spline: Lattice | undefined, optics: SipBend | undefined): Bend[] {
  const distortions: Bend[] = [];
  if (spline) distortions.push({ kind: "lattice", ...spline });
  if (optics) distortions.push({ kind: "sip", ...optics });
  return distortions;
}

/** The distortion of each frame's optics. The list is empty if the sequence names none. */
export async function distortionsOf({ distortion, folder }: Sequence, frames: Frame[], task: Task): Promise<SipBend[]> {
  if (!distortion) return [];
  if (distortion.kind === "own") return frames.map((frame) => sipFor(solutionOf(frame), frame));
  const solutions = new Map<string, Solution>();
  const distortions: SipBend[] = [];
  for (const frame of frames) {
    const isMaster = distortion.kind === "master";
    const path = isMaster ? expandForReading(distortion.path, frame.header, task) : resolve(folder, distortion.path);
    const solution = solutions.get(path) ?? (await openSolution(path, task));
    solutions.set(path, solution);
    distortions.push(sipFor(solution, frame));
  }
  return distortions;
}

/** The loaded image will not be there for `seqapplyreg`, so its solution is kept beside the sequence. */
function keepLoadedSolution(
  { folder, name }: Sequence,
  frames: Frame[],
  image: Frame | undefined,
  task: Task,
): ChosenDistortion {
  if (!image) throw new UserError("No image is loaded", { kind: "no_image" });
  const solution = solutionOf(image);
  const distortions = frames.map((frame) => sipFor(solution, frame));
  const size = emptyPrimary().with("IMAGEW", image.width).with("IMAGEH", image.height);
  const path = `${name}distortion.wcs`;
  task.outputs.protect(resolve(folder, path));
  task.outputs.writeText(resolve(folder, path), headerBytes(withWcs(size, present(solution.wcs))).toString("latin1"));
  return { source: { kind: "file", path }, distortions };
}

/** What `register -disto=` asks for. */
export async function chooseDistortion(
  choice: DistortionChoice,
  file: string | undefined,
  sequence: Sequence,
  frames: Frame[],
  loaded: Frame | undefined,
  task: Task,
): Promise<ChosenDistortion> {
  if (choice === "image") return keepLoadedSolution(sequence, frames, loaded, task);
  const path = choice === "file" ? file : task.settings.get("gui_prepro.disto_lib");
  if (!path)
    throw new UserError(
      `-disto=${choice} needs ${choice === "file" ? "a file's name after it" : "the setting gui_prepro.disto_lib"}`,
    );
  const source = {
    kind: choice,
    path: choice === "file" ? relative(sequence.folder, task.resolve(path)) : path,
  };
  return { source, distortions: await distortionsOf({ ...sequence, distortion: source }, frames, task) };
}
