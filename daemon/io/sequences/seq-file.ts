// Siril's .seq files: versions 3 to 6 are read, and version 6 is written.
import { basename, dirname } from "node:path";
import { UserError } from "../../base/errors.js";
import { readLines } from "../../base/text/read.js";
import { translation, type Matrix } from "../../model/matrix.js";
import type { DistortionSource, Member, Registration, Sequence } from "../../model/sequence.js";

const VERSION = 6;
/** Wider numbers come from a damaged file. */
const MAX_DIGITS = 20;

/** The numbers of a line. Siril writes "nan" for a figure that it could not measure, which becomes 0. */
function numbers(text: string, minCount: number): number[] {
  const values = text
    .trim()
    .split(/[\s,]+/)
    .map((word) => (/nan/i.test(word) ? 0 : Number(word)));
  if (values.length < minCount || !values.every(Number.isFinite)) throw new Error(`${minCount} numbers were expected`);
  return values;
}

function parseRegistration(text: string): Registration {
  const [figures = "", matrixText] = text.split("H");
  if (matrixText === undefined) {
    // Older versions have a shift in the place of a matrix.
    const [x = 0, y = 0, fwhm = 0, weightedFwhm = 0, roundness = 0, quality = 0] = numbers(figures, 2);
    return { fwhm, weightedFwhm, roundness, quality, background: 0, stars: 0, matrix: translation(x, -y) };
  }
  const [fwhm = 0, weightedFwhm = 0, roundness = 0, quality = 0, background = 0, stars = 0] = numbers(figures, 6);
  const matrix = numbers(matrixText, 9).slice(0, 9) as Matrix;
  return { fwhm, weightedFwhm, roundness, quality, background, stars, matrix: matrix[8] === 0 ? undefined : matrix };
}

function parseDistortion(text: string): DistortionSource {
  const [, code, path = ""] = /^\s*(\d+)\s*(.*?)\s*$/.exec(text) ?? [];
  if (code === "4") return { kind: "own" };
  if (code === "2" || code === "3") return { kind: code === "2" ? "file" : "master", path };
  throw new Error(code === "5" ? "comet registration is not supported" : "the kind of distortion is unknown");
}

function formatDistortion(source: DistortionSource): string {
  return source.kind === "own" ? "4" : `${source.kind === "file" ? 2 : 3} ${source.path}`;
}

/** Reads a .seq file. `warn` is told of what the file asks for and Starpipe does not do. */
export function readSeqFile(path: string, warn: (text: string) => void): Sequence {
  const sequence: Sequence = {
    folder: dirname(path),
    name: basename(path, ".seq"),
    digits: 0,
    channels: -1,
    members: [],
  };
  let count = -1;
  let reference = -1;
  // How many R lines each channel has had.
  const registered = [0, 0, 0];

  // A line's first letter says what it holds: S the sequence, T its container, D the distortion, U an upscaling,
  // L the number of channels, I an image, and R an image's registration.
  function parseLine(line: string): void {
    if (line.startsWith("S")) {
      const [, quoted, bare, fields = ""] = /^S\s+(?:'(.*)'|(\S+))\s(.*)$/.exec(line) ?? [];
      const [, total = 0, , digits = 0, position = -1, version = 0, , compressed, drizzled] = numbers(fields, 5);
      if (version > VERSION)
        warn(`Warning: ${path} is of version ${version}; what version ${VERSION} lacks is skipped`);
      sequence.compressed = Boolean(compressed);
      sequence.drizzled = Boolean(drizzled);
      if (digits < 0 || digits > MAX_DIGITS) throw new Error(`numbers cannot have ${digits} digits`);
      sequence.name = basename(quoted ?? bare ?? "");
      sequence.digits = digits;
      count = total;
      reference = position;
    } else if (line.startsWith("T")) {
      if (line[1] !== "S" && line[1] !== "F") throw new Error("a film other than SER must be converted first");
      sequence.container = line[1] === "S" ? "ser" : "fits";
    } else if (/^D\d/.test(line)) {
      sequence.distortion = parseDistortion(line.slice(2));
    } else if (line.startsWith("U") && numbers(line.slice(1), 1)[0] !== 1) {
      warn(`Warning: the upscaling that ${path} asks for is not applied`);
    } else if (line.startsWith("L")) {
      sequence.channels = numbers(line.slice(1), 1)[0] ?? -1;
    } else if (line.startsWith("I")) {
      const [number = 0, included, width, height] = numbers(line.slice(1), 2);
      const size: Member["size"] = width && height ? [width, height] : undefined;
      sequence.members.push({ number, included: included !== 0, size, registration: [] });
    } else if (/^R[0-2*]/.test(line)) {
      // The star is for a colour film that was not demosaiced.
      const channel = Number(line[1]) || 0;
      const position = registered[channel] ?? 0;
      const member = sequence.members[position];
      if (!member) throw new Error("there are more R lines than images");
      member.registration[channel] = parseRegistration(line.slice(2));
      registered[channel] = position + 1;
    }
  }

  for (const [index, line] of readLines(path).entries()) {
    try {
      parseLine(line);
    } catch (error) {
      throw new UserError(`${path}, line ${index + 1}: ${(error as Error).message}`, { kind: "bad_file", path });
    }
  }
  const listed = sequence.members.length;
  if (count < 0) throw new UserError(`${path} is not a sequence file: it has no S line`, { kind: "bad_file", path });
  if (listed === 0 || [count, ...registered.filter(Boolean)].some((lines) => lines !== listed)) {
    throw new UserError(`${path} is damaged: it announces ${count} images, and its I or R lines do not agree`, {
      kind: "bad_file",
      path,
    });
  }
  return { ...sequence, reference: sequence.members[reference] };
}

function formatRegistration(data: Registration | undefined): string {
  const figures = [data?.fwhm, data?.weightedFwhm, data?.roundness, data?.quality, data?.background, data?.stars];
  const format = (digits: number) => (value: number | undefined) => Number((value ?? 0).toPrecision(digits));
  // Six digits, as Siril writes, would place a star in a large frame only to a hundredth of a pixel.
  return `${figures.map(format(6)).join(" ")} H ${(data?.matrix ?? Array<number>(9).fill(0)).map(format(12)).join(" ")}`;
}

/** The text of the sequence's .seq file. */
export function formatSeqFile(sequence: Sequence): string {
  const {
    name,
    digits,
    channels,
    members,
    reference,
    drizzled = false,
    compressed = false,
    distortion,
    container,
  } = sequence;
  const included = members.filter((member) => member.included).length;
  const position = members.findIndex((member) => member.number === reference?.number);
  const variable = members.some((member) => member.size);
  const registered = [0, 1, 2].filter((channel) => members.some((member) => member.registration[channel]));
  return [
    "# An image sequence, written by Starpipe in Siril's format",
    "# S 'name' first count included digits reference version variable_size compressed drizzled",
    `S '${name}' ${members[0]?.number} ${members.length} ${included} ${digits} ${position} ${VERSION} ${Number(variable)} ${Number(compressed)} ${Number(drizzled)}`,
    ...(container ? [container === "ser" ? "TS" : "TF"] : []),
    `L ${channels}`,
    ...members.map(
      (member) => `I ${member.number} ${Number(member.included)}${member.size ? ` ${member.size.join()}` : ""}`,
    ),
    ...registered.flatMap((channel) => [
      ...(distortion ? [`D${channel} ${formatDistortion(distortion)}`] : []),
      ...members.map((member) => `R${channel} ${formatRegistration(member.registration[channel])}`),
    ]),
    "",
  ].join("\n");
}
