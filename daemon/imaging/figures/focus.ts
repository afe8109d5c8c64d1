// A focus run: each frame's HFR, the position where it is least, and a graph of both.
import type { Graph, GraphLayer } from "../../base/core-types.js";
import { errorText, present, UserError } from "../../base/errors.js";
import { openFrames } from "../../io/images/open.js";
import type { Task } from "../../runtime/task.js";
import type { Region } from "../previews/geometry.js";
import { FEWEST_POSITIONS, fitHyperbola, type FocusPoint, type Hyperbola } from "./hyperbola.js";
import { measureFrame } from "./measure.js";

/** The keywords in which capture programs write the focuser's position. */
export const POSITION_KEYS = ["FOCUSPOS", "FOCPOS"];
/** If HFR changes by less than this factor over the run, seeing could be the cause. */
const LEAST_CHANGE = 1.1;
/** Points that scatter by more than this share follow no curve. */
const MOST_SCATTER = 0.2;
const CURVE_STEPS = 200;

export interface FocusFrame {
  file: string;
  position: number | null;
  hfr: number | null;
  stars: number | null;
  /** Why it is not in the fit, or null if it is. */
  reason: string | null;
}

export interface Focus {
  frames: FocusFrame[];
  curve: Hyperbola;
  /** Unknown if the run is too far from it. */
  minimum: Hyperbola["minimum"];
  /** The side of the run on which the minimum lies, if it is outside. */
  beyond: "below" | "above" | undefined;
}

/** Measures one frame of a run. A frame that is of no use gets a reason, and is no error. */
export async function measureForFocus(
  file: string,
  { keys, region }: { keys: string[]; region?: Region },
  task: Task,
): Promise<FocusFrame> {
  const unknown = { file, position: null, hfr: null, stars: null };
  try {
    const frame = present((await openFrames([file], task))[0]);
    const position = keys.map((key) => frame.header.number(key)).find((value) => value !== undefined);
    if (position === undefined) return { ...unknown, reason: `it has no number in ${keys.join(" or ")}` };
    const { hfr, stars, saturated } = await measureFrame(frame, task, region);
    const reason = hfr === null ? "it shows no stars" : saturated ? "all its stars are clipped" : null;
    return { file, position, hfr, stars, reason };
  } catch (error) {
    task.signal.throwIfAborted();
    if (!(error instanceof UserError)) throw error;
    return { ...unknown, reason: errorText(error) };
  }
}

function pointOf({ position, hfr }: FocusFrame): FocusPoint | undefined {
  return position === null || hfr === null ? undefined : { position, hfr };
}

/** Fits the frames that have no reason against them, and gives the outliers theirs. */
export function findFocus(frames: FocusFrame[]): Focus {
  const points = frames.map((frame) => (frame.reason === null ? pointOf(frame) : undefined));
  const usable = points.filter((point) => point !== undefined);
  const curve = fitHyperbola(usable);
  if (!curve)
    throw new UserError(
      `A focus curve needs stars at ${FEWEST_POSITIONS} different positions, and ${usable.length} of ${frames.length} frames can be used`,
    );
  const { lowest, highest, minimum } = curve;
  const radii = curve.points.map(({ hfr }) => hfr);
  if (Math.max(...radii) < LEAST_CHANGE * Math.min(...radii))
    throw new UserError(`HFR hardly changes from position ${lowest} to ${highest}; take larger steps`);
  const endRatio = curve.at(highest) / curve.at(lowest);
  const isSlope = Math.max(endRatio, 1 / endRatio) >= LEAST_CHANGE;
  if (curve.scatter > MOST_SCATTER || !(minimum ?? isSlope))
    throw new UserError(`HFR follows no focus curve from position ${lowest} to ${highest}`);

  const isInside = minimum && minimum.position >= lowest && minimum.position <= highest;
  const judged = frames.map((frame, index) => {
    const point = points[index];
    if (!point || curve.points.includes(point)) return frame;
    return {
      ...frame,
      reason: `its HFR is ${point.hfr.toFixed(2)}, and the curve's ${curve.at(point.position).toFixed(2)}`,
    };
  });
  return { frames: judged, curve, minimum, beyond: isInside ? undefined : endRatio > 1 ? "below" : "above" };
}

/** `key` labels the axis of positions. */
export function focusGraph({ frames, curve, minimum, beyond }: Focus, key: string, title: string): Graph {
  const pair = ({ position, hfr }: FocusPoint): [number, number] => [position, hfr];
  const outliers = frames.flatMap((frame) => (frame.reason === null ? [] : (pointOf(frame) ?? [])));
  const line = Array.from({ length: CURVE_STEPS + 1 }, (_, step): [number, number] => {
    const position = curve.lowest + ((curve.highest - curve.lowest) * step) / CURVE_STEPS;
    return [position, curve.at(position)];
  });
  const top = 1.1 * Math.max(...[...curve.points, ...outliers].map(({ hfr }) => hfr));
  const layers: GraphLayer[] = [
    { kind: "line", points: line, colour: "grey", name: "Hyperbola" },
    { kind: "points", points: curve.points.map(pair), colour: "blue", name: "Frames" },
  ];
  if (outliers.length > 0)
    layers.push({ kind: "points", points: outliers.map(pair), colour: "red", name: "Passed over" });
  if (minimum && !beyond) {
    const points = [0, top].map((hfr) => pair({ position: minimum.position, hfr }));
    layers.push({ kind: "line", points, colour: "green", name: "Best focus" });
  }
  return { title, x: { label: key }, y: { label: "HFR (pixels)", range: [0, top] }, layers };
}
