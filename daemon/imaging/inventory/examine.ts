// Says what one file is: from its header, then from its name and folders, and last from its pixels.
import { eachOrFault, orFault } from "../../base/batches.js";
import { errorText, present } from "../../base/errors.js";
import { mapYielding, yieldIfBusy } from "../../base/event-loop.js";
import { openFiles, openFrames, type OpenedFrame } from "../../io/images/open.js";
import { sameSize, type Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import type { Task } from "../../runtime/task.js";
import { withoutOverscan } from "../calibration/overscan.js";
import { typeByPixels, type Verdict } from "./appearance.js";
import { isColour, isFilm, type Capture, type PassedOver } from "./capture.js";
import { filterOf } from "./filters.js";
import { identityOf } from "./identity.js";
import { isMaster, stackingSign, statedType } from "./kinds.js";
import { byProductByName, filterInPlace, placeOf, settingsInPlace, type Place } from "./names.js";
import { nightOf, timeOf } from "./nights.js";
import { withPattern } from "./patterns.js";
import { filmTarget, statedTarget, targetByFolders } from "./target-names.js";

/** In pixels. Anything narrower is a spectrum, a table or an icon. */
const MIN_SIDE = 16;

/** What a file that could not be read is reported as. */
export function damaged(path: string, error: Error): PassedOver {
  return { path, kind: "damaged", reason: errorText(error).replace(`${path}: `, "") };
}

/** A Stellina writes EXPOSURE in milliseconds. */
function withExposureInSeconds(header: Header): Header {
  const milliseconds = header.number("EXPOSURE");
  const isStellina = /stellina/i.test(`${header.text("INSTRUME")} ${header.text("TELESCOP")}`);
  if (!isStellina || milliseconds === undefined || header.indexOf("EXPTIME") >= 0) return header;
  return header.with("EXPTIME", milliseconds / 1000, "[s] Exposure time");
}

/** The header with what only the file's name and folders say, and with the filter under its usual keyword. */
function completed(frame: Frame, place: Place): Header {
  const header = withExposureInSeconds(frame.header);
  const filter = filterOf(header) ?? filterInPlace(place, isColour(frame));
  let result = filter === undefined ? header.without("FILTER") : header;
  if (filter !== undefined && filter !== header.text("FILTER")) result = result.with("FILTER", filter);
  for (const [keyword, value] of settingsInPlace(place))
    if (header.number(keyword) === undefined) result = result.with(keyword, value, "From the name of the file");
  return result;
}

async function typeOf(frame: OpenedFrame, place: Place, task: Task): Promise<Verdict> {
  const stated = statedType(frame, place);
  if (stated?.isDoubtful) {
    const seen = await typeByPixels(frame, task);
    return seen.type === stated.type ? stated : seen;
  }
  if (stated) return stated;
  if (isFilm(frame)) return { type: "light", reason: "it is a film" };
  if (statedTarget(frame.header, place)) return { type: "light", reason: "it names a target" };
  return typeByPixels(frame, task);
}

/** A file whose header and identity have been read. */
interface Identified {
  opened: OpenedFrame;
  place: Place;
  identity: string;
}

async function identify(opened: OpenedFrame, path: string, root: string, task: Task): Promise<Identified | Error> {
  const identity = await orFault(identityOf(path, opened, task.signal));
  return identity instanceof Error ? identity : { opened, place: placeOf(path, root), identity };
}

async function judge(
  { opened, place, identity }: Identified,
  task: Task,
  given?: Verdict,
): Promise<Capture | PassedOver> {
  const { path } = place;
  const { header, width, height } = opened;
  if (Math.min(width, height) < MIN_SIDE) return { path, kind: "picture", reason: "it is too small for an exposure" };
  if (!given && /snapshot|focus/i.test(header.text("IMAGETYP") ?? ""))
    return { path, kind: "snapshot", reason: `its IMAGETYP is '${header.text("IMAGETYP")}'` };

  const frame = withoutOverscan({ ...opened, header: completed(opened, place) }, task.settings);
  const { type, reason, isGuessed } = given ?? (await typeOf(frame, place, task));
  const stacking = type === "light" ? stackingSign(header) : undefined;
  if (stacking) return { path, kind: "stack", reason: stacking };

  const time = timeOf(header, path);
  return {
    path,
    type,
    isMaster: type !== "light" && frame.count === 1 && isMaster(frame, place),
    reason,
    isGuessed,
    frame,
    identity,
    target: statedTarget(header, place) ?? (isFilm(frame) ? filmTarget(place) : targetByFolders(place)),
    time,
    night: time === undefined ? undefined : nightOf(time, header, path),
  };
}

async function entryOf(
  path: string,
  file: Identified | Error,
  task: Task,
  given?: Verdict,
): Promise<Capture | PassedOver> {
  const entry = file instanceof Error ? file : await orFault(judge(file, task, given));
  return entry instanceof Error ? damaged(path, entry) : entry;
}

/** Judges a file that has been opened. `root` is the folder that the user gave, and `given` the type if the user did. */
export async function examineFrame(
  frame: OpenedFrame,
  path: string,
  root: string,
  task: Task,
  given?: Verdict,
): Promise<Capture | PassedOver> {
  return entryOf(path, await identify(frame, path, root, task), task, given);
}

/** Judges each file by itself. One that cannot be read is `damaged`. By-products are not opened. */
export async function examineFiles(paths: string[], root: string, task: Task): Promise<(Capture | PassedOver)[]> {
  const byProducts = paths.map((path) => byProductByName(path, root));
  const candidates = paths.filter((_, index) => !byProducts[index]);
  const opened = await eachOrFault(candidates, (some) => openFrames(some, task));
  // The files are read side by side, as a network share answers slowly.
  const reading = opened.map(async (frame, index) =>
    frame instanceof Error ? frame : identify(frame, present(candidates[index]), root, task),
  );
  const identified = (await Promise.all(reading)).values();
  const entries: (Capture | PassedOver)[] = [];
  for (const [index, path] of paths.entries()) {
    await yieldIfBusy(task.signal);
    entries.push(byProducts[index] ?? (await entryOf(path, present(identified.next().value), task)));
  }
  return entries;
}

/** Every image of a capture that is like its first: one, or those of a film or a cube. */
export async function framesOf({ path, frame: first }: Capture, task: Task): Promise<Frame[]> {
  const { source } = first.recipe;
  // What another program has unpacked is a scratch file, which may be gone by now.
  if (first.count === 1 && source.kind === "file" && source.path === path) return [first];
  const opened = present((await openFiles([path], true, task))[0]);
  const place = placeOf(path, path);
  const pattern = first.header.text("BAYERPAT");
  const frames = await mapYielding(opened, task.signal, (frame, index) => {
    const header = completed(frame, place);
    const name = opened.length > 1 ? `${frame.name} #${index + 1}` : frame.name;
    const trimmed = withoutOverscan({ ...frame, header, name }, task.settings);
    // The first frame's pattern may have been given or guessed.
    return trimmed.header.text("BAYERPAT") === pattern ? trimmed : withPattern(trimmed, pattern);
  });
  return frames.filter((frame) => sameSize(frame, first));
}
