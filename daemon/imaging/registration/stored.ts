// A sequence's stored registration data: writing it, picking members by it, and reading it back for their frames.
import type { Lattice } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { openMembers, type MemberFrame } from "../../io/sequences/members.js";
import { stageSeqFile } from "../../io/sequences/write.js";
import { fullScale } from "../../model/frame.js";
import type { Matrix } from "../../model/matrix.js";
import type { Member, Registration, Sequence } from "../../model/sequence.js";
import type { Task } from "../../runtime/task.js";
import { hasMatrix, matrixToReference, type MatchedFrame } from "./alignment.js";
import { distortionList, distortionsOf } from "./distortion.js";
import { filterFrames, type FrameFilters } from "./filters.js";
import type { FrameOutcome, RegisterResult } from "./register.js";
import { readSplines, stageSplines } from "./spline-file.js";

/** Why a frame is left out, where no filter is the cause. */
export const EXCLUDED = "it is excluded in the sequence";
export const NOT_REGISTERED = "it did not register";

export interface MemberFilters extends FrameFilters {
  /** Leaves out the members that are excluded. */
  includedOnly?: boolean;
}

/** A member of a sequence, and whether it is used. */
export interface JudgedMember {
  member: Member;
  /** On the channel that it was judged by. */
  registration?: Registration;
  leftOut?: string;
}

/** A member's list of registration data, with an entry for one channel only. */
export function onChannel(channel: number, registration: Registration): Member["registration"] {
  const byChannel: Member["registration"] = [];
  byChannel[channel] = registration;
  return byChannel;
}

/**
 * Puts a new registration into the members of `sequence`, and stages its .seq file and splines. `result` is that of
 * the frames of `members`. Those that did not register are excluded, and all earlier data goes.
 */
export function stageRegistration(sequence: Sequence, members: Member[], result: RegisterResult, task: Task): void {
  for (const member of sequence.members) member.registration = [];
  const splines = new Map<Member, Lattice>();
  for (const [index, member] of members.entries()) {
    const { registration, spline }: FrameOutcome = present(result.outcomes[index]);
    member.registration = onChannel(result.channel, registration);
    member.included = hasMatrix(registration);
    if (spline) splines.set(member, spline);
  }
  stageSeqFile(sequence, task);
  stageSplines(sequence, result.channel, splines, task);
}

/** Every member of the sequence, with the reason if the filters leave it out. */
export function judgeMembers(
  sequence: Sequence,
  channel: number,
  { includedOnly = false, ...filters }: MemberFilters,
  task: Task,
): Promise<JudgedMember[]> {
  const candidates = sequence.members.map((member) => ({
    member,
    registration: member.registration[channel],
    leftOut: includedOnly && !member.included ? EXCLUDED : undefined,
  }));
  async function firstFullScale(): Promise<number> {
    const [first] = await openMembers(sequence, sequence.members.slice(0, 1), task);
    return fullScale(present(first).frame);
  }
  return filterFrames(candidates, filters, { name: sequence.name, fullScale: firstFullScale }, task);
}

/** Also leaves out the members that have no transform. */
export function withoutUnregistered(judged: JudgedMember[]): JudgedMember[] {
  return judged.map((each) =>
    each.leftOut || hasMatrix(each.registration) ? each : { ...each, leftOut: NOT_REGISTERED },
  );
}

/** The members that are not left out. */
export function keptMembers(judged: JudgedMember[]): Member[] {
  return judged.filter(({ leftOut }) => !leftOut).map(({ member }) => member);
}

/** A frame with its stored matrix, which it must have, and without its distortions. */
export function withStoredMatrix({ member, frame }: MemberFrame, channel: number): MatchedFrame {
  const registration = present(member.registration[channel]);
  return { frame, registration: { ...registration, matrix: present(registration.matrix) }, distortions: [] };
}

/** The frames with the matrices, distortions and splines that `register` stored. Each must have a matrix. */
export async function withStoredRegistration(
  sequence: Sequence,
  opened: MemberFrame[],
  channel: number,
  task: Task,
): Promise<MatchedFrame[]> {
  const frames = opened.map(({ frame }) => frame);
  const optics = await distortionsOf(sequence, frames, task);
  const splines = readSplines(sequence, channel, task);
  return opened.map((each, index) => ({
    ...withStoredMatrix(each, channel),
    distortions: distortionList(splines.get(each.member), optics[index]),
  }));
}

/** From a member's stored pixels to the reference's. Both must have a matrix. */
export function matrixTo(reference: MemberFrame, opened: MemberFrame, channel: number): Matrix {
  return matrixToReference(withStoredMatrix(reference, channel), withStoredMatrix(opened, channel));
}
