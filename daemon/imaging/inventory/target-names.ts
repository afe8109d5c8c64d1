// What a light is of, and when two names mean one target.
import { dirname, sep } from "node:path";
import type { Header } from "../../model/headers/header.js";
import { isFilterName } from "./filters.js";
import { typeInName, type Place } from "./names.js";

/** What programs write as OBJECT where the user gave no name. */
const PLACEHOLDER = /^(|unknown|none|na|null|target|notarget|object|untitled|light|snapshot|fov)$/;
/** Folders that programs make, or that say when or how frames were taken. */
const GENERIC_FOLDER =
  /^(|(night|nuit|session|day|run)s?\d*|\d+|\d{3}\p{L}[\p{L}\d]{3,4}|dcim|autorun|plan|live|capture|raws?|fits?|frames|images|data|\d+(s|sec|secs|min)|(iso|gain|bin)\d+)$/u;
const DATE = /\d{4}-?\d\d-?\d\d([-_T ]\d\d[-_:]?\d\d[-_:]?\d\d)?/g;

/** Where the target is in a file's name: of ASIAIR and Seestar, of Ekos, and of Dwarf. */
const IN_FILE_NAME = [/^Light_(?:mosaic_)?(.+?)_\d+\.\d+m?s_/, /^(.+?)_Light_/, /^(.+?)_\d+(?:\.\d+)?s\d+_/];

/** The end of the name of a mosaic's panel, such as "Panel 2" or "_1-2". */
const PANEL = /[ _-]+((mosaic[ _-]*)?((panel|pane|tile|part)[ _-]*|p)\d+([_-]\d+)?|\d\d?[_-]\d\d?|mosaic)$/i;
const SERIAL_NUMBER = /[ _-]+\d+$/;
/** Names that a catalogue's number follows, which is no serial number. */
const CATALOGUE =
  /^(\p{L}{1,4}|sh2|abell|barnard|caldwell|messier|melotte|collinder|hickson|sharpless|kepler|trappist|jones|stock|palomar)$/u;

/** The same for "M 31", "m31" and "Messier_031". */
export function nameKey(name: string): string {
  const lower = name.normalize("NFC").toLowerCase();
  const unpadded = lower.replace(/^messier/, "m").replace(/(?<!\d)0+(?=\d)/g, "");
  return unpadded.replace(/(?<=\d)[^\p{L}\p{N}]+(?=\d)/gu, ".").replace(/[^\p{L}\p{N}.]/gu, "");
}

/** The name without the number of a panel or of a frame. */
export function withoutNumbering(name: string): string {
  for (const ending of [PANEL, SERIAL_NUMBER]) {
    const base = name.replace(ending, "");
    const isCatalogueNumber = CATALOGUE.test(nameKey(base)) && !/\p{L}/u.test(name.slice(base.length));
    if (base && base !== name && !isCatalogueNumber) return base;
  }
  return name;
}

/** The target that the header or the file's name states. */
export function statedTarget(header: Header, { stem }: Place): string | undefined {
  const names = [header.text("OBJECT"), ...IN_FILE_NAME.map((pattern) => pattern.exec(stem)?.[1])];
  return names.find((name) => name !== undefined && !PLACEHOLDER.test(nameKey(name)))?.trim();
}

function targetInFolder(folder: string): string | undefined {
  const undated = folder.replace(DATE, "").replace(/(_mosaic)?_sub$/, "");
  const words = undated.split(/(?=[_ -])/).filter((word) => typeInName(word) !== "light");
  const name = words.join("").replace(/^[_ -]+|[_ -]+$/g, "");
  return GENERIC_FOLDER.test(nameKey(name).replaceAll(".", "")) || isFilterName(name) ? undefined : name;
}

/** The nearest folder that seems named after a target. It may be above the root, as `M31` is above `lights`. */
export function targetByFolders({ path }: Place): string {
  return dirname(path).split(sep).map(targetInFolder).findLast(Boolean) ?? "stack";
}

/** A film is named after its file. SharpCap names that by the time alone, in a folder that is named after the target. */
export function filmTarget(place: Place): string {
  return /\p{L}{2}/u.test(place.stem) ? place.stem : `${targetByFolders(place)} ${place.stem}`;
}
