// Which masters fit a frame, and what is missing or fits badly.
import { dirname, join, sep } from "node:path";
import { sameSize } from "../../model/frame.js";
import { isCalibrated, TEMPERATURE } from "../../model/headers/acquisition.js";
import { statesBlackLevel } from "../calibration/black-level.js";
import type { Capture } from "./capture.js";
import { filterOf } from "./filters.js";
import { misfits, setupDifferences, setupOf, unknownRowOrder, type Role } from "./master-fit.js";
import type { MasterSet } from "./master-sets.js";
import { DAY_MS, HOUR_MS } from "./nights.js";

/** A dark that is more than this many times too short holds too little dark current to be scaled up. */
const MAX_DARK_SCALING = 4;
/** A dark of another exposure that cannot be scaled is still better than none within this factor. */
const MAX_UNSCALED_RATIO = 1.5;
/** In seconds. A dark this short holds no more than a bias does. */
const MAX_BIAS_LIKE_SECONDS = 5;
/** A master of fewer frames adds noticeable noise of its own, and is chosen last. */
const MIN_GOOD_FRAMES = 3;
/** In °C. A cooler holds its temperature within this, so a dark that is this near was taken at the same setting. */
const COOLER_SPREAD = 1;

/** The differences that a master is still used with. Any other rules it out. A master of the other row order is turned. */
const TOLERATED: Record<Role, string[]> = {
  bias: ["ROWORDER", "BAYERPAT"],
  dark: ["ROWORDER", "BAYERPAT", "EXPTIME", "CCD-TEMP"],
  flat: ["ROWORDER", "BAYERPAT", "GAIN", "ISOSPEED"],
};

export const ROLES = ["bias", "dark", "flat"] as const;

export interface Chosen {
  set: MasterSet;
  /** Such as "it was taken on the same night". */
  reason: string;
}

/** The masters for one frame. */
export interface MasterChoice {
  /** Used where there is no dark, or the dark is scaled. It may be a short dark. */
  bias?: Chosen;
  dark?: Chosen;
  flat?: Chosen;
  /** Whether the dark, less the bias, is scaled to the frame. */
  scalesDark: boolean;
  /** What is missing or fits badly. None names the frame, so that those of many frames can be counted. */
  warnings: string[];
}

/** The set that is least by the first of its `costs`, and then by the next. */
function best(sets: MasterSet[], costs: (set: MasterSet) => (number | boolean)[]): MasterSet | undefined {
  const rated = sets.map((set) => ({ set, costs: costs(set).map(Number) }));
  rated.sort((a, b) => a.costs.map((cost, index) => cost - (b.costs[index] ?? 0)).find(Boolean) ?? 0);
  return rated[0]?.set;
}

function differences(set: MasterSet, { frame }: Capture): string[] {
  if (!sameSize(set.model.frame, frame)) return ["size"];
  return set.isGiven ? [] : setupDifferences(set.role, set.model.frame, frame);
}

function obstacles(set: MasterSet, capture: Capture): string[] {
  return differences(set, capture).filter((keyword) => !TOLERATED[set.role].includes(keyword));
}

/** Frames that only look like darks or flats are trusted for the camera that they name, or for the frames filed near them. */
function isTrusted({ model }: MasterSet, { frame, path }: Capture): boolean {
  if (!model.isGuessed) return true;
  const camera = model.frame.header.text("INSTRUME");
  const isSameCamera = camera !== undefined && camera === frame.header.text("INSTRUME");
  return isSameCamera || path.startsWith(join(dirname(dirname(model.path)), sep));
}

function usable(role: Role, capture: Capture, sets: MasterSet[]): MasterSet[] {
  return sets.filter((set) => set.role === role && obstacles(set, capture).length === 0 && isTrusted(set, capture));
}

function secondsOf({ frame }: Capture): number | undefined {
  return frame.header.number("EXPTIME");
}

/** How many times longer the frame's exposure is than the master's. It is 1 if either is unknown. */
function exposureRatio({ model }: MasterSet, capture: Capture): number {
  return (secondsOf(capture) ?? NaN) / (secondsOf(model) ?? NaN) || 1;
}

/** The nights between a master and a frame: below a half on the same night, and 0 if either has no date. */
function nightsApart({ model }: MasterSet, { night, time }: Capture): number {
  return Math.abs((model.time ?? NaN) - (night?.midnight ?? time ?? NaN)) / DAY_MS || 0;
}

/** How many folders a master and a frame have in common, from the top. */
function sharedFolders({ model }: MasterSet, { path }: Capture): number {
  const own = dirname(model.path).split(sep);
  const others = dirname(path).split(sep);
  const parting = own.findIndex((name, index) => name !== others[index]);
  return parting < 0 ? own.length : parting;
}

/** Flats that are filed with the lights are theirs, even if they were taken the day after. */
function remoteness(set: MasterSet, capture: Capture): number[] {
  const nights = nightsApart(set, capture);
  const isRecent = nights < 1;
  return [isRecent ? 0 : nights, -sharedFolders(set, capture), Math.round(nights)];
}

function chooseBias(capture: Capture, sets: MasterSet[]): Chosen | undefined {
  const costs = (set: MasterSet): (number | boolean)[] => [set.frames < MIN_GOOD_FRAMES, ...remoteness(set, capture)];
  const bias = best(usable("bias", capture, sets), costs);
  if (bias) return { set: bias, reason: bias.isGiven ? "it was asked for" : "it has the same camera settings" };
  const short = usable("dark", capture, sets).filter(({ model, isGiven }) => {
    const isShort = (secondsOf(model) ?? Infinity) <= MAX_BIAS_LIKE_SECONDS || model.type === "dark flat";
    return isShort && !isGiven && !isCalibrated(model.frame.header);
  });
  const dark = best(short, (set) => [secondsOf(set.model) ?? 0, ...costs(set)]);
  return dark && { set: dark, reason: "it is the shortest dark, and there is no bias" };
}

function nearestDark(capture: Capture, sets: MasterSet[]): MasterSet | undefined {
  const degreesOf = ({ frame }: Capture): number => Number(TEMPERATURE.read(frame.header));
  return best(usable("dark", capture, sets), (set) => {
    const differing = differences(set, capture);
    const exposure = differing.includes("EXPTIME") ? Math.abs(Math.log(exposureRatio(set, capture))) : 0;
    const degrees = Math.abs(degreesOf(set.model) - degreesOf(capture)) || 0;
    const warmth = differing.includes("CCD-TEMP") ? degrees : 0;
    const isForOthers = (set.model.type === "dark flat") !== (capture.type === "flat");
    const isVague = secondsOf(set.model) === undefined;
    const isNoisy = set.frames < MIN_GOOD_FRAMES;
    return [exposure, warmth, isForOthers, isVague, isNoisy, degrees > COOLER_SPREAD, ...remoteness(set, capture)];
  });
}

/** Says that there is no master of a role, and what is wrong with the nearest. */
function lack(role: Role, capture: Capture, sets: MasterSet[]): string {
  const sameSized = sets.filter(
    (set) => set.role === role && sameSize(set.model.frame, capture.frame) && isTrusted(set, capture),
  );
  const nearest = best(sameSized, (set) => [obstacles(set, capture).length]);
  if (!nearest) return `there is no ${role}${sets.some((set) => set.role === role) ? " of the lights' size" : ""}`;
  const keywords = obstacles(nearest, capture);
  return `no ${role} fits: ${nearest.name} has another ${keywords.join(" and ") || "EXPTIME"}`;
}

function sameSettings({ model }: MasterSet, light: Capture): string {
  const areTimed = secondsOf(model) !== undefined && secondsOf(light) !== undefined;
  return areTimed ? "it has the same exposure and camera settings" : "it has the same size, and no exposure is stated";
}

function chooseDark(light: Capture, sets: MasterSet[]): MasterChoice {
  const bias = chooseBias(light, sets);
  const set = nearestDark(light, sets);
  const unfit = set ? differences(set, light).filter((keyword) => ["EXPTIME", "CCD-TEMP"].includes(keyword)) : [];
  if (set && unfit.length === 0 && (set.model.type !== "dark flat" || secondsOf(set.model) !== undefined)) {
    const reason = set.isGiven ? "it was asked for" : sameSettings(set, light);
    return {
      dark: { set, reason },
      bias: isCalibrated(set.model.frame.header) ? bias : undefined,
      scalesDark: false,
      warnings: [],
    };
  }
  if (set && unfit.length > 0) {
    const ratio = exposureRatio(set, light);
    const misfit = `the dark ${set.name} has another ${unfit.join(" and ")}`;
    const dark = { set, reason: "it is the nearest in exposure and temperature" };
    if (bias && bias.set !== set && ratio <= MAX_DARK_SCALING)
      return { dark, bias, scalesDark: true, warnings: [`${misfit}, and is scaled to fit`] };
    if (Math.max(ratio, 1 / ratio) <= MAX_UNSCALED_RATIO)
      return { dark, scalesDark: false, warnings: [`${misfit}, and cannot be scaled without a bias`] };
  }
  return { bias, scalesDark: false, warnings: [lack("dark", light, sets)] };
}

/** The dark or the bias that is taken off a flat. */
export function chooseForFlat(flat: Capture, sets: MasterSet[]): Chosen | undefined {
  if (flat.isMaster || isCalibrated(flat.frame.header)) return undefined;
  const raw = sets.filter(
    ({ model, isGiven, role }) => !isCalibrated(model.frame.header) && !(isGiven && role === "dark"),
  );
  const dark = nearestDark(flat, raw);
  const areTimed = dark && secondsOf(dark.model) !== undefined && secondsOf(flat) !== undefined;
  const isOwn = areTimed ? !differences(dark, flat).includes("EXPTIME") : dark?.model.type === "dark flat";
  if (dark && isOwn) return { set: dark, reason: "it has the flats' exposure" };
  // A flat is far brighter than any dark current, so a long dark still beats leaving the offset in.
  return chooseBias(flat, raw) ?? (dark && { set: dark, reason: "there is no bias or dark of the flats' exposure" });
}

function chooseFlat(light: Capture, sets: MasterSet[]): Pick<MasterChoice, "flat" | "warnings"> {
  const filter = filterOf(light.frame.header);
  const isVague = ({ model }: MasterSet): boolean =>
    (filterOf(model.frame.header) === undefined) !== (filter === undefined);
  const set = best(usable("flat", light, sets), (each) => [
    isVague(each),
    ...remoteness(each, light),
    each.frames < MIN_GOOD_FRAMES,
    nightsApart(each, light),
  ]);
  if (!set) return { warnings: [lack("flat", light, sets)] };
  if (set.isGiven) return { flat: { set, reason: "it was asked for" }, warnings: [] };

  const warnings: string[] = [];
  const nights = Math.round(nightsApart(set, light));
  const isDated = set.model.time !== undefined && light.time !== undefined;
  if (nights > 1) warnings.push(`the flat ${set.name} is from ${nights} nights away, and dust may have moved`);
  if (isVague(set)) warnings.push(`only one of the flat ${set.name} and the lights names a filter`);
  if (!set.model.isMaster && !chooseForFlat(set.model, sets) && !statesBlackLevel(set.model.frame))
    warnings.push(`the flat ${set.name} has no bias or dark, so it corrects too little`);
  const when = nights === 0 ? "it is of the same night" : "it is the nearest in time";
  const reason = isDated ? when : "it is filed nearest to the lights";
  return { flat: { set, reason: filter && !isVague(set) ? `${reason}, with the same filter` : reason }, warnings };
}

/** What `calibrate` would warn of, and the choice has not settled. */
function doubtsAbout({ role, name, model, isGiven }: MasterSet, light: Capture): string[] {
  const master = { name, header: model.frame.header.with("FILENAME", model.frame.name) };
  const lights = [{ name: "a light", header: light.frame.header.with("FILENAME", light.frame.name) }];
  const overruled = isGiven ? misfits(role, master, lights).filter(({ keyword }) => keyword !== "ROWORDER") : [];
  return [...overruled, ...unknownRowOrder(`the ${role} ${name}`, master, lights)].map(({ reason }) => reason);
}

/** The masters among `sets` that fit a light best. It reads no pixel. */
export function chooseMasters(light: Capture, sets: MasterSet[]): MasterChoice {
  if (isCalibrated(light.frame.header)) {
    const warnings = sets.length > 0 ? ["the lights are calibrated already, so no master is applied"] : [];
    return { scalesDark: false, warnings };
  }
  const unlit = chooseDark(light, sets);
  const { flat, warnings: flatWarnings } = chooseFlat(light, sets);
  const choice = { ...unlit, flat, warnings: [...unlit.warnings, ...flatWarnings] };
  if (flat && !choice.bias && !choice.dark)
    choice.warnings.push(
      `without a bias or a dark, ${statesBlackLevel(light.frame) ? "only the stated black level is taken off" : "the flat also divides the camera's offset"}`,
    );
  for (const role of ROLES) {
    const set = choice[role]?.set;
    if (set) choice.warnings.push(...doubtsAbout(set, light));
  }
  return choice;
}

/** The same for lights that get the same masters, so that these are chosen once for them all. */
export function setupKey({ path, frame, night }: Capture): string {
  const { width, height, channels, bits, header } = frame;
  const hour = night && Math.round(night.midnight / HOUR_MS);
  return JSON.stringify([dirname(path), hour, width, height, channels, bits, isCalibrated(header), setupOf(header)]);
}
