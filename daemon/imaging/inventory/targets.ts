// Which lights belong in one stack: those of one target, by name and by pointing, and of one filter.
import { groupedBy } from "../../base/batches.js";
import { present } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import type { Frame } from "../../model/frame.js";
import type { Settings } from "../../model/settings/settings.js";
import { pointing, separation, type Sky } from "../../model/sky/coordinates.js";
import { naturalOrder } from "../../runtime/files/names.js";
import { samplingsOf } from "../astrometry/guesses.js";
import { isColour, isFilm, type Capture } from "./capture.js";
import { filterKey, filterOf } from "./filters.js";
import { nameKey, withoutNumbering } from "./target-names.js";

/** In degrees: the width that is assumed of a field whose scale no header states. */
const USUAL_FIELD_DEGREES = 1.5;
/** Pointings within this share of a field's width show the same thing, whatever it is called. */
const SAME_FIELD_SHARE = 0.2;
/** Pointings within this many widths are panels of one mosaic, if they have one name. */
const NEIGHBOUR_WIDTHS = 1.5;
/** In degrees. A mount that is not aligned may be off by this much from one night to the next. */
const POINTING_ERROR_DEGREES = 3;

/** What a light is of. */
export interface Field {
  name: string;
  centre?: Sky;
  /** The longer side, in degrees. */
  width: number;
  /** A film is a field of its own, as a planet turns between two films. */
  film?: string;
}

/** The lights of one filter, in the order in which they were taken. */
export interface FilterGroup {
  filter?: string;
  isColour: boolean;
  lights: Capture[];
}

/** The lights whose stacks share one grid. */
export interface Target {
  name: string;
  /** Why lights of several names or pointings are together, if they are. */
  reason?: string;
  groups: FilterGroup[];
}

function fieldOf({ target, frame, path }: Capture, settings: Settings): Field {
  const scale = samplingsOf(frame, { centres: [] }, settings)[0]?.scale;
  const width = scale ? (scale * Math.max(frame.width, frame.height)) / 3600 : USUAL_FIELD_DEGREES;
  return { name: target, centre: pointing(frame.header), width, film: isFilm(frame) ? path : undefined };
}

/** Whether two fields are one target, or panels of one mosaic. */
export function isSameTarget(a: Field, b: Field): boolean {
  if (a.film !== b.film) return false;
  const distance = a.centre && b.centre && separation(a.centre, b.centre);
  if (distance !== undefined && distance <= SAME_FIELD_SHARE * Math.min(a.width, b.width)) return true;
  const reach = Math.max(NEIGHBOUR_WIDTHS * Math.max(a.width, b.width), POINTING_ERROR_DEGREES);
  if (distance !== undefined && distance > reach) return false;
  return nameKey(a.name) === nameKey(b.name) || nameKey(withoutNumbering(a.name)) === nameKey(withoutNumbering(b.name));
}

/** The same for the lights of a target that belong in one stack. */
function groupKey(frame: Frame): string {
  return `${isColour(frame) ? "colour" : "mono"} ${filterKey(filterOf(frame.header) ?? "")}`;
}

/** The lights of one name and pointing. */
interface Panel {
  field: Field;
  lights: Capture[];
}

function isSamePanel(a: Field, b: Field): boolean {
  if (a.film !== b.film || a.name !== b.name) return false;
  return a.centre && b.centre ? separation(a.centre, b.centre) <= SAME_FIELD_SHARE * a.width : a.centre === b.centre;
}

async function panelsOf(lights: Capture[], settings: Settings, signal: AbortSignal): Promise<Panel[]> {
  const panels: Panel[] = [];
  for (const light of lights) {
    await yieldIfBusy(signal);
    const field = fieldOf(light, settings);
    const panel = panels.findLast((each) => isSamePanel(each.field, field));
    if (panel) panel.lights.push(light);
    else panels.push({ field, lights: [light] });
  }
  return panels;
}

/** Joins panels that are one target, also by way of others. */
async function joined(panels: Panel[], signal: AbortSignal): Promise<Panel[][]> {
  let targets: Panel[][] = [];
  for (const panel of panels) {
    await yieldIfBusy(signal);
    const related = targets.filter((target) => target.some(({ field }) => isSameTarget(field, panel.field)));
    targets = [...targets.filter((target) => !related.includes(target)), [...related.flat(), panel]];
  }
  return targets;
}

function commonest(names: string[]): string {
  const groups = groupedBy(names, (name) => name);
  return present(groups.sort((a, b) => b.length - a.length)[0]?.[0]);
}

function inOrderTaken(a: Capture, b: Capture): number {
  return (a.time ?? 0) - (b.time ?? 0) || naturalOrder(a.path, b.path);
}

/** One target of these lights, whatever they are of. */
export async function asTarget(lights: Capture[], signal: AbortSignal): Promise<Target> {
  const keys = new Map<Capture, string>();
  for (const light of lights) {
    await yieldIfBusy(signal);
    keys.set(light, groupKey(light.frame));
  }
  const groups = groupedBy(lights.toSorted(inOrderTaken), (light) => keys.get(light)).map((group) => {
    const { frame } = present(group[0]);
    return { filter: filterOf(frame.header), isColour: isColour(frame), lights: group };
  });
  const names = lights.map(({ target }) => target);
  const byName = groupedBy(names, (name) => name).sort((a, b) => b.length - a.length);
  const distinct = byName.map((same) => present(same[0]));
  if (new Set(distinct.map(nameKey)).size === 1) return { name: present(distinct[0]), groups };
  const shown = distinct.length > 2 ? `'${distinct[0]}', '${distinct[1]}' and others` : `'${distinct.join("' and '")}'`;
  return {
    name: commonest(distinct.map(withoutNumbering)),
    reason: `the lights named ${shown} are one target`,
    groups,
  };
}

/** Sorts lights into targets, and those of each target by filter. */
export async function targetsOf(lights: Capture[], settings: Settings, signal: AbortSignal): Promise<Target[]> {
  const targets: Target[] = [];
  for (const panels of await joined(await panelsOf(lights, settings, signal), signal)) {
    const together = panels.flatMap((panel) => panel.lights);
    targets.push(await asTarget(together, signal));
  }
  return targets.sort((a, b) => naturalOrder(a.name, b.name));
}
