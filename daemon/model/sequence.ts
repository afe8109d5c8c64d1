import { basename, dirname, join } from "node:path";
import type { Matrix } from "./matrix.js";

/** What registration measured in one channel of a frame, as a .seq file holds it. */
export interface Registration {
  fwhm: number;
  weightedFwhm: number;
  roundness: number;
  quality: number;
  background: number;
  stars: number;
  /** To the reference frame, with rows counted from the last stored one. Missing for a frame that did not register. */
  matrix?: Matrix;
}

/** One frame of a sequence. */
export interface Member {
  /** The number in its file name, or its index in the one file of all frames. */
  number: number;
  included: boolean;
  /** Only in a sequence whose frames differ in size. */
  size?: [width: number, height: number];
  /** By channel. */
  registration: (Registration | undefined)[];
}

/** Numbered frames in one folder, or the frames of one file. */
export interface Sequence {
  folder: string;
  /** What comes before the number in the file names. */
  name: string;
  /** The width that numbers are padded to. */
  digits: number;
  /** -1 where it is not known. */
  channels: number;
  members: Member[];
  reference?: Member;
  /** All frames are in one file of this kind. */
  container?: Container;
  /** The files' names end in `.fz`. */
  compressed?: boolean;
  /** Each frame has a map of weights in the folder `drizztmp`. */
  drizzled?: boolean;
  /** Where the distortion is described that is taken out before the matrices apply. */
  distortion?: DistortionSource;
}

export type Container = "ser" | "fits";

/** One file for all frames, a library of masters, or each frame's own header. */
export type DistortionSource = { kind: "file" | "master"; path: string } | { kind: "own" };

/** The path of a frame's own file. */
export function memberPath(sequence: Sequence, member: Pick<Member, "number">, extension: string): string {
  return join(sequence.folder, memberName(sequence, member) + extension);
}

/** The name of a member's file, without its extension. */
export function memberName(sequence: Sequence, member: Pick<Member, "number">): string {
  return sequence.name + String(member.number).padStart(sequence.digits, "0");
}

/** The path of the sequence's .seq file. */
export function seqPath({ folder, name }: Pick<Sequence, "folder" | "name">): string {
  return join(folder, `${name}.seq`);
}

/** Where the weights of drizzled frames are. */
export function weightFolder({ folder }: Pick<Sequence, "folder">): string {
  return join(folder, "drizztmp");
}

/** The first channel that has registration data. */
export function registeredChannel(sequence: Sequence): number | undefined {
  return [0, 1, 2].find((channel) => sequence.members.some((member) => member.registration[channel]?.matrix));
}

/** The sequence that some members become under a prefix. One file gives one file, unless the frames differ in size. */
export function derive(sequence: Sequence, prefix: string, given: Member[], channels: number): Sequence {
  const container = given.some((member) => member.size) ? undefined : sequence.container;
  const members = container ? given.map((member, number) => ({ ...member, number })) : given;
  const reference = members[given.findIndex((member) => member.number === sequence.reference?.number)];
  const fresh = {
    drizzled: undefined,
    distortion: undefined,
    digits: container === sequence.container ? sequence.digits : 5,
  };
  return { ...sequence, ...fresh, name: prefix + sequence.name, channels, members, reference, container };
}

/** The members of new frames, with their sizes if those differ. */
export function withSizes(members: Member[], frames: { width: number; height: number }[]): Member[] {
  const variable = new Set(frames.map(({ width, height }) => `${width} ${height}`)).size > 1;
  return members.map((member, index) => {
    const frame = frames[index];
    return { ...member, size: variable && frame ? [frame.width, frame.height] : undefined };
  });
}

/** The members without their registration data, for frames whose pixels have changed. */
export function unregistered(members: Member[]): Member[] {
  return members.map((member) => ({ ...member, registration: [] }));
}

/** How a later command names what a sequence becomes under a prefix. */
export function prefixed(prefix: string, sequence: string): string {
  return join(dirname(sequence), prefix + basename(sequence));
}
