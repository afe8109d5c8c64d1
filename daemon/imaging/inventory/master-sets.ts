// Which darks, flats and biases go into one master.
import { dirname } from "node:path";
import { groupedBy } from "../../base/batches.js";
import { present } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { sumOf } from "../../base/numbers.js";
import { isCalibrated, TEMPERATURE, type NamedHeader } from "../../model/headers/acquisition.js";
import { exposureOf } from "../../model/headers/exposure.js";
import type { Capture } from "./capture.js";
import { filterOf } from "./filters.js";
import { digestOf } from "./identity.js";
import { setupDifferences, type Role } from "./master-fit.js";
import { DAY_MS, HOUR_MS, splitAtPauses } from "./nights.js";

/** Dust moves when the telescope is handled, so flats with a longer pause between them are not mixed. */
const SESSION_PAUSE_MS = 4 * HOUR_MS;
/** A sensor gains hot pixels as it ages, so darks with a longer pause between them are not mixed. */
const AGEING_PAUSE_MS = 30 * DAY_MS;

/** The frames of one master, or one file that is a master already. */
export interface MasterSet {
  role: Role;
  /** Such as "dark_300s_gain100_-10C". Two sets may have one name. */
  name: string;
  captures: Capture[];
  /** The capture that stands for all in comparisons: the middle one in time. */
  model: Capture;
  /** How many exposures it holds. */
  frames: number;
  /** Stands for the content of all its captures. */
  identity: string;
  /** Whether the user has named it, so that it is used however it fits. */
  isGiven?: boolean;
}

/** The master that a dark, a flat or a bias goes into. */
export function roleOf({ type }: Capture): Role {
  if (type === "light") throw new Error("a light is in no master");
  return type === "dark flat" ? "dark" : type;
}

function nameOf(role: Role, { frame: { header, name }, isMaster, time }: Capture): string {
  if (isMaster) return name;
  const labelled = (value: number | undefined, before: string, after = ""): string | undefined =>
    value === undefined ? undefined : `${before}${Number(value.toPrecision(4))}${after}`;
  const date = time === undefined ? undefined : new Date(time).toISOString().slice(0, 10);
  const degrees = TEMPERATURE.read(header);
  const gain = labelled(header.number("GAIN"), "gain") ?? labelled(header.number("ISOSPEED"), "iso");
  const temperature = labelled(degrees === undefined ? undefined : Math.round(Number(degrees)), "", "C");
  const details = {
    bias: [gain],
    dark: [labelled(header.number("EXPTIME"), "", "s"), gain, temperature],
    flat: [filterOf(header), date],
  };
  return [role, ...details[role]].filter(Boolean).join("_");
}

/** The set of these captures, which are of one role and in the order in which they were taken. */
export function setOf(captures: Capture[]): MasterSet {
  const model = present(captures[captures.length >> 1]);
  const role = roleOf(model);
  const frames = model.isMaster
    ? exposureOf(model.frame.header).frames
    : sumOf(captures.map(({ frame }) => frame.count));
  const identity = digestOf(captures.map((capture) => capture.identity).sort());
  return { role, name: nameOf(role, model), captures, model, frames, identity };
}

/** What must be equal, and needs no tolerance. Flats of two folders may be of two nights, whatever their dates. */
function exactKey(capture: Capture): string {
  const { width, height, channels, bits, header } = capture.frame;
  const role = roleOf(capture);
  const flatKey = role === "flat" ? [dirname(capture.path), filterOf(header) === undefined] : [];
  return JSON.stringify([role, width, height, channels, bits, isCalibrated(header), ...flatKey]);
}

/** Sorts captures of one role by how they were taken. */
async function bySetup(captures: Capture[], signal: AbortSignal | undefined): Promise<Capture[][]> {
  const groups: Capture[][] = [];
  for (const capture of captures) {
    await yieldIfBusy(signal);
    const isAlike = (other: NamedHeader): boolean =>
      setupDifferences(roleOf(capture), other, capture.frame).length === 0;
    const group = groups.findLast(([first]) => isAlike(present(first).frame));
    if (group) group.push(capture);
    else groups.push([capture]);
  }
  return groups;
}

function longestPause(capture: Capture): number {
  // Darks of an unknown temperature hold only for the night on which they were taken.
  const isOfItsNight = roleOf(capture) === "dark" && TEMPERATURE.read(capture.frame.header) === undefined;
  return capture.type === "flat" || isOfItsNight ? SESSION_PAUSE_MS : AGEING_PAUSE_MS;
}

/** Sorts the darks, flats and biases among `captures` into masters. */
export async function masterSets(captures: Capture[], signal?: AbortSignal): Promise<MasterSet[]> {
  const keys = new Map<Capture, string>();
  for (const capture of captures.filter(({ type, isMaster }) => type !== "light" && !isMaster)) {
    await yieldIfBusy(signal);
    keys.set(capture, exactKey(capture));
  }
  const sets = captures.filter(({ isMaster }) => isMaster).map((master) => setOf([master]));
  for (const similar of groupedBy([...keys.keys()], (capture) => keys.get(capture))) {
    for (const alike of await bySetup(similar, signal))
      sets.push(...splitAtPauses(alike, longestPause(present(alike[0]))).map(setOf));
  }
  return sets;
}
