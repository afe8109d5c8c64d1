// What the name and the folders of a file say about it.
import { basename, dirname, relative, sep } from "node:path";
import { withoutImageExtension } from "../../io/formats/table.js";
import type { CaptureType, PassedOver, PassedOverKind } from "./capture.js";
import { isFilterName } from "./filters.js";

/** The parts of a path that may tell something. */
export interface Place {
  path: string;
  /** The file's name without its extension. */
  stem: string;
  /** The folders below the root, nearest first. */
  below: string[];
  /** The same, and then the root itself. */
  folders: string[];
}

/** `root` is the folder that the user gave, or the file itself. */
export function placeOf(path: string, root: string): Place {
  const below = relative(root, path).split(sep).slice(0, -1).reverse();
  const top = basename(path === root ? dirname(root) : root);
  return { path, stem: withoutImageExtension(basename(path)), below, folders: [...below, top] };
}

/** Whether the name of a picture, with its extension, is that of a thumbnail or a preview. */
export function isThumbnailName(name: string): boolean {
  return /(?:^|[_. -])(?:thn|thumb|thumbs|thumbnail|preview)\d*\.\w+$/i.test(name);
}

/** How smart telescopes and SharpCap begin the names of their own stacks. */
export const DEVICE_STACK = /^((dso_|video_)?stacked(?![a-z])|stack_\d+(bits|frames)|img_(stacked|reference))/i;

interface ByProductRule {
  kind: PassedOverKind;
  /** What the rule shows a file to be, for the reason. */
  what: string;
  stem?: RegExp;
  folder?: RegExp;
}

const BY_PRODUCTS: ByProductRule[] = [
  { kind: "thumbnail", what: "a thumbnail", folder: /^thumb(nail)?s?$/i },
  {
    kind: "snapshot",
    what: "a test shot",
    stem: /^(preview|snapshot)_/i,
    folder: /^((preview|snapshot|autofocus)s?|scenery_\w+)$/i,
  },
  {
    kind: "reject",
    what: "rejected",
    stem: /^([Ff]ailed|[Rr]ejected|[Bb]ad)_|(^|[_. -])BAD($|[_. -])/,
    folder: /^_?(bad|failed|rejects?|rejected|culled|trash|\$recycle\.bin)$/i,
  },
  {
    kind: "stack",
    what: "a device's own stack",
    stem: DEVICE_STACK,
  },
];

/** Knows the by-products of capture programs without opening them. A file that the user names is none. */
export function byProductByName(path: string, root: string): PassedOver | undefined {
  if (path === root) return undefined;
  if (isThumbnailName(basename(path))) return { path, kind: "thumbnail", reason: "its name marks it as a thumbnail" };
  const { stem, below } = placeOf(path, root);
  for (const rule of BY_PRODUCTS) {
    const { kind, what } = rule;
    // A stack of darks is a master.
    if (kind === "stack" && DEVICE_STACK.test(stem) && typeInName(stem)?.match(/dark|flat|bias/)) continue;
    if (rule.stem?.test(stem)) return { path, kind, reason: `its name marks it as ${what}` };
    const folder = below.find((name) => rule.folder?.test(name));
    if (folder) return { path, kind, reason: `the folder ${folder} marks it as ${what}` };
  }
  return undefined;
}

/** Splits at punctuation, at digits, and between the words of `masterDark`. */
function wordsOf(name: string): string[] {
  return name.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2").match(/\p{L}+/gu) ?? [];
}

const TYPE_WORDS: [CaptureType, RegExp][] = [
  ["light", /^(lights?|brutes?|subs?|rawframes)$/i],
  ["dark flat", /^(master)?(darkflats?|flatdarks?)$/i],
  ["dark", /^(master)?(darks?|noirs?)(frames?)?$/i],
  ["flat", /^(master|sky|dome)?(flats?|plu)(fields?|frames?|wizard)?$/i],
  ["bias", /^(master|super)?(bias(es)?|offsets?)(frames?)?$/i],
];

/** Words that describe frames. Any other word after "dark" or "flat" makes a name, such as Dark Shark. */
const TECHNICAL_WORD =
  /^(\p{L}{1,3}|frames?|fields?|master|stack(ed)?|gain|exposure|exptime|temp|secs?|filter|library|wizard|night|mono)$/iu;
/** Longer words with a digit in them are codes, such as a camera's model. */
const CODE = /[\p{L}\p{N}]*\p{N}[\p{L}\p{N}]*/gu;

function typeOfWord(word: string): CaptureType | undefined {
  return TYPE_WORDS.find(([, pattern]) => pattern.test(word))?.[0];
}

/** The words of a name, in which a code stands as the one word "x". */
function plainWords(name: string): string[] {
  // A camera's offset is a setting here, and no bias.
  const settingless = name.replace(/(?<=.)offset[ _=-]?\d+/gi, "");
  return wordsOf(settingless.replace(CODE, (code) => wordsOf(code).filter(typeOfWord).join(" ") || "x"));
}

function describesFrames(word: string): boolean {
  return TECHNICAL_WORD.test(word) || isFilterName(word) || typeOfWord(word) !== undefined;
}

/** Whether a name says more than how frames were taken, so that "dark" may be part of a place or a target. */
export function hasOtherWords(name: string): boolean {
  return plainWords(name).some((word) => !describesFrames(word) || /^(sky|ldn)$/i.test(word));
}

/** The type of frame that the name of a file, a folder or an object states. */
export function typeInName(name: string): CaptureType | undefined {
  const words = plainWords(name);
  const types = words.flatMap((word, index) => {
    const type = typeOfWord(word);
    const beginsName = !describesFrames(words[index + 1] ?? "x");
    return type && !(beginsName && /^(dark|flat)$/i.test(word)) ? [type] : [];
  });
  if (types.includes("dark") && types.includes("flat")) return "dark flat";
  return types.includes("light") && types[0] !== "flat" ? "light" : types[0];
}

/** Whether a file's name calls it a master. */
export function isMasterName(stem: string): boolean {
  return wordsOf(stem).some((word) => /^(master|superbias$|stack(ed)?$)/i.test(word));
}

/** The filter in a file's name, or else in its nearest folder that names one. */
export function filterInPlace({ stem, folders }: Place, isColour: boolean): string | undefined {
  // A letter before a number at the start is a catalogue, as in B_33.
  const inName = stem.replace(/^\p{L}[_ -]\d+_(?=.*\p{L})/u, "").split("_");
  const inFolders = folders.flatMap((folder) => (typeInName(folder) ? folder.split(/[_ -]/) : [folder]));
  const stated = /FILTER-([^_]+)/.exec(stem)?.[1];
  // APT begins the names of lights and biases with L_ and B_, and a colour camera has no such filter.
  const isFilter = (word: string): boolean => isFilterName(word) && !(isColour && word.length === 1);
  return stated ?? inName.findLast(isFilter) ?? inFolders.find(isFilter);
}

const SETTING_PATTERNS: Record<string, RegExp[]> = {
  EXPTIME: [/exp(?:osure|time)?[_=-]?(\d+(?:\.\d+)?)/i, /(?:^|[_ -])(\d+(?:\.\d+)?)_?s(?:ecs?)?(?![a-z])/i],
  GAIN: [/gain[_=-]?(\d+)/i],
  ISOSPEED: [/iso[_=-]?(\d+)/i],
  "CCD-TEMP": [/(?:^|[_ ])(-?\d\d?(?:\.\d+)?)C(?![A-Za-z])/],
};

/** The exposure, gain and temperature that a file's name or its folders state, by header keyword. */
export function settingsInPlace({ stem, folders }: Place): [keyword: string, value: number][] {
  return Object.entries(SETTING_PATTERNS).flatMap(([keyword, patterns]): [string, number][] => {
    const found = [stem, ...folders].flatMap((name) => patterns.flatMap((pattern) => pattern.exec(name)?.[1] ?? []));
    return found[0] === undefined ? [] : [[keyword, Number(found[0])]];
  });
}
