// Where a comet is at any time: from a search of the frames, or from what the user says.
import { present, UserError } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";
import { middleOf } from "../../model/headers/exposure.js";
import { apply, translation, type Matrix } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import type { CometOptions } from "./options.js";

const HOURS_PER_DAY = 24;
/** The search reads at most this many frames, spread over the night, so its memory does not grow with them. */
const MAX_SEARCHED_FRAMES = 16;

export const NOTHING_MOVES = "nothing was found that moves in a straight line against the stars";

/** A column and a stored row. */
export type Point = [x: number, y: number];

/** A straight way across the stack's grid. */
export interface CometMotion {
  /** The Julian date at which the stack shows the comet: that of the frame nearest the middle of the night. */
  epoch: number;
  /** Its place then, unless only its rate is known. */
  place?: Point;
  /** In pixels an hour. */
  rate: Point;
  /** How that is known, such as "it is seen in 14 of the 16 frames that were searched". Missing if the user said so. */
  evidence?: string;
}

/** A frame of a night with a comet. */
export interface CometFrame {
  /** On the stack's grid. */
  frame: Frame;
  /** The frame as the user sees it, and the matrix from its stored pixels to the stack's. */
  original: { frame: Frame; matrix: Matrix };
}

/** The middle of the exposure, as a Julian date. */
export function timeOf({ header, name }: Frame): number {
  const time = middleOf(header);
  if (time === undefined) throw new UserError(`${name} has no DATE-OBS, and a comet's place depends on the time`);
  return time;
}

/** How far the comet in this frame is from its place in the stack. */
export function shiftIn(frame: Frame, { epoch, rate }: CometMotion): Point {
  const hours = HOURS_PER_DAY * (timeOf(frame) - epoch);
  return [rate[0] * hours, rate[1] * hours];
}

/** Moves a frame that is aligned on the stars so that it is aligned on the comet. */
export function ontoComet(frame: Frame, motion: CometMotion): Matrix {
  const [x, y] = shiftIn(frame, motion);
  return translation(-x, -y);
}

/** Such as "moves 78.3, -47.0 pixels an hour", as `-comet-rate` takes it. */
export function describeMotion({ rate }: CometMotion): string {
  return `moves ${rate[0].toFixed(2)},${(-rate[1]).toFixed(2)} pixels an hour`;
}

/** The comet's way, or `undefined` if it had to be searched for and nothing moves. Each group is of one filter. */
export async function cometMotion(
  groups: CometFrame[][],
  options: CometOptions,
  task: Task,
): Promise<CometMotion | undefined> {
  const frames = inTimeOrder(groups.flat());
  const times = frames.map(({ frame }) => timeOf(frame));
  const middle = (present(times[0]) + present(times.at(-1))) / 2;
  if (times[0] === times.at(-1)) throw new UserError("All frames have the same DATE-OBS, so they show no motion");
  const epoch = times.reduce((best, time) => (Math.abs(time - middle) < Math.abs(best - middle) ? time : best));

  const rate = options["comet-rate"];
  if (rate) return { epoch, rate: [present(rate[0]), -present(rate[1])] };
  const places = options["comet-at"];
  if (places) return throughPlaces(present(frames[0]), present(frames.at(-1)), places, epoch);
  // Stars differ between filters, so each is searched by itself.
  for (const group of groups.toSorted((a, b) => b.length - a.length)) {
    const motion = await search(inTimeOrder(group), epoch, task);
    if (motion) return motion;
  }
  return undefined;
}

function inTimeOrder(frames: CometFrame[]): CometFrame[] {
  return frames.toSorted((a, b) => timeOf(a.frame) - timeOf(b.frame));
}

function throughPlaces(first: CometFrame, last: CometFrame, places: number[], epoch: number): CometMotion {
  const start = onGrid(first, present(places[0]), present(places[1]));
  const end = onGrid(last, present(places[2]), present(places[3]));
  const hours = HOURS_PER_DAY * (timeOf(last.frame) - timeOf(first.frame));
  const rate: Point = [(end[0] - start[0]) / hours, (end[1] - start[1]) / hours];
  const [x, y] = shiftIn(first.frame, { epoch, rate });
  return { epoch, rate, place: [start[0] - x, start[1] - y] };
}

/** The place on the stack's grid of one that a user gives: from the top left corner, with the last stored row on top. */
function onGrid({ original: { frame, matrix } }: CometFrame, x: number, y: number): Point {
  if (x < 0 || y < 0 || x > frame.width || y > frame.height)
    throw new UserError(`-comet-at: (${x}, ${y}) is outside ${frame.name}`, { kind: "bad_argument" });
  return apply(matrix, x - 0.5, frame.height - 0.5 - y);
}

async function search(group: CometFrame[], epoch: number, task: Task): Promise<CometMotion | undefined> {
  const count = Math.min(group.length, MAX_SEARCHED_FRAMES);
  const step = (group.length - 1) / Math.max(count - 1, 1);
  const frames = Array.from({ length: count }, (_, index) => present(group[Math.round(index * step)]).frame);
  const job = {
    // Hot pixels also move against the stars, and would crowd out the comet.
    frames: frames.map((frame) => withStep(frame, { kind: "medianFilter", size: 3, share: 1 }).recipe),
    hours: frames.map((frame) => HOURS_PER_DAY * (timeOf(frame) - epoch)),
  };
  const found = await task.run("findMotion", job, [0, 100]);
  if (!found) return undefined;
  const evidence = `it is seen in ${found.sightings} of the ${count} frames that were searched`;
  return { epoch, place: found.place, rate: found.rate, evidence };
}
