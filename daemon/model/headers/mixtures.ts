// Whether frames belong together, by their headers.
import { yieldIfBusy } from "../../base/event-loop.js";
import {
  BINNING,
  EXPOSURE,
  FILTER,
  FRAME_TYPE,
  frameTypeOf,
  GAIN,
  ISO,
  OFFSET,
  PATTERN,
  READOUT_MODE,
  ROW_ORDER,
  showValue,
  TEMPERATURE,
  type NamedHeader,
  type Property,
  type Value,
} from "./acquisition.js";

/** A message names this many groups, and counts the rest. */
const NAMED_GROUPS = 4;

/** Frames that are alike in one property. */
export interface Group {
  value: Value;
  frames: NamedHeader[];
}

/** A property in which frames differ, and the groups that it sorts them into. */
export interface Mixture {
  keyword: string;
  groups: Group[];
  /** A sentence that follows the name of what holds the frames. */
  reason: string;
}

/** The properties that frames like these must share, each with its name in the plural. */
function sharedProperties(frames: NamedHeader[]): [Property, string][] {
  const types = new Set(frames.map(({ header }) => frameTypeOf(header)));
  const unlit = [...types].every((type) => type === "dark" || type === "bias");
  return [
    [FRAME_TYPE, "types of frame"],
    // The filter wheel may stand anywhere in the dark, and lights of any temperature stack well.
    unlit ? [TEMPERATURE, "sensor temperatures"] : [FILTER, "filters"],
    [EXPOSURE, "exposures"],
    [GAIN, "gains"],
    [ISO, "ISO speeds"],
    [OFFSET, "camera offsets"],
    [READOUT_MODE, "readout modes"],
    ...BINNING.map((binning): [Property, string] => [binning, "binnings"]),
    [PATTERN, "Bayer patterns"],
    [ROW_ORDER, "row orders"],
  ];
}

function addToGroups(groups: Group[], { read, alike }: Property, frame: NamedHeader): void {
  const value = read(frame.header);
  if (value === undefined) return;
  const group = groups.find((group) => alike(group.value, value));
  if (group) group.frames.push(frame);
  else groups.push({ value, frames: [frame] });
}

/** One entry for each property in which the frames differ. */
export async function mixtures(frames: NamedHeader[]): Promise<Mixture[]> {
  const tallies = sharedProperties(frames).map(([property, plural]) => ({ property, plural, groups: [] as Group[] }));
  for (const frame of frames) {
    await yieldIfBusy();
    for (const { property, groups } of tallies) addToGroups(groups, property, frame);
  }
  return tallies.flatMap(({ property, plural, groups }) => {
    if (groups.length < 2) return [];
    const named = groups
      .slice(0, NAMED_GROUPS)
      .map(({ value, frames }) => `${showValue(value)} in ${frames.length} like ${frames[0]?.name}`);
    const rest = groups.length > NAMED_GROUPS ? `; and ${groups.length - NAMED_GROUPS} more` : "";
    const { keyword } = property;
    return [{ keyword, groups, reason: `mixes ${groups.length} ${plural}: ${keyword} ${named.join("; ")}${rest}` }];
  });
}
