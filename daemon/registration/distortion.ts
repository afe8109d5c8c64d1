// The distortion that a plate solution describes, for the frames of a sequence.
import { basename, relative, resolve } from "node:path";
import { readWcs, readWcsFile, withWcs, type Wcs } from "../astrometry/wcs.js";
import type { SipBend } from "../core/index.js";
import { present, UserError } from "../errors.js";
import { isFile } from "../files/names.js";
import type { Frame } from "../frames/frame.js";
import { openImage } from "../frames/open.js";
import { emptyPrimary, headerBytes } from "../headers/bytes.js";
import { expandForReading } from "../headers/path-tokens.js";
import type { DistortionSource, Sequence } from "../sequences/sequence.js";
import type { Context } from "../session/context.js";

export type DistortionChoice = "image" | "file" | "master";

interface Solution {
  name: string;
  wcs: Wcs | undefined;
  width: number | undefined;
  height: number | undefined;
}

function solutionOf({ name, header, width, height }: Frame): Solution {
  return { name, wcs: readWcs(header), width, height };
}

async function openSolution(path: string, context: Context): Promise<Solution> {
  const file = [path, `${path}.wcs`].find((name) => /\.wcs$/i.test(name) && isFile(name));
  if (!file) return solutionOf(await openImage(path, context));
  const { wcs, header } = readWcsFile(file);
  return { name: basename(file), wcs, width: header.number("IMAGEW"), height: header.number("IMAGEH") };
}

function bendOf({ name, wcs, width, height }: Solution, frame: Frame): SipBend {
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

/** One for each frame, or none if the sequence has no distortion. */
export async function distortionsOf(
  { distortion, folder }: Sequence,
  frames: Frame[],
  context: Context,
): Promise<SipBend[]> {
  if (!distortion) return [];
  if (distortion.kind === "own") return frames.map((frame) => bendOf(solutionOf(frame), frame));
  const solutions = new Map<string, Solution>();
  const bends: SipBend[] = [];
  for (const frame of frames) {
    const isMaster = distortion.kind === "master";
    const path = isMaster ? expandForReading(distortion.path, frame.header, context) : resolve(folder, distortion.path);
    const solution = solutions.get(path) ?? (await openSolution(path, context));
    solutions.set(path, solution);
    bends.push(bendOf(solution, frame));
  }
  return bends;
}

/** The loaded image will not be there for `seqapplyreg`, so its solution is kept beside the sequence. */
function keepLoadedSolution({ folder, name }: Sequence, frames: Frame[], context: Context): Kept {
  const solution = solutionOf(context.image);
  const bends = frames.map((frame) => bendOf(solution, frame));
  const size = emptyPrimary().with("IMAGEW", context.image.width).with("IMAGEH", context.image.height);
  const path = `${name}distortion.wcs`;
  context.outputs.protect(resolve(folder, path));
  context.outputs.writeText(
    resolve(folder, path),
    headerBytes(withWcs(size, present(solution.wcs))).toString("latin1"),
  );
  return { source: { kind: "file", path }, bends };
}

interface Kept {
  source: DistortionSource;
  bends: SipBend[];
}

/** What `register -disto=` asks for. */
export async function chooseDistortion(
  choice: DistortionChoice,
  file: string | undefined,
  sequence: Sequence,
  frames: Frame[],
  context: Context,
): Promise<Kept> {
  if (choice === "image") return keepLoadedSolution(sequence, frames, context);
  const path = choice === "file" ? file : context.session.settings.get("gui_prepro.disto_lib");
  if (!path)
    throw new UserError(
      `-disto=${choice} needs ${choice === "file" ? "a file's name after it" : "the setting gui_prepro.disto_lib"}`,
    );
  const source = {
    kind: choice,
    path: choice === "file" ? relative(sequence.folder, context.session.resolve(path)) : path,
  };
  return { source, bends: await distortionsOf({ ...sequence, distortion: source }, frames, context) };
}
