// Takes stock of all that a run may use: the folder, the library, and the masters that options name.
import { statSync } from "node:fs";
import { dirname } from "node:path";
import { groupedBy, orFault } from "../../base/batches.js";
import { present, UserError } from "../../base/errors.js";
import { mapYielding, yieldIfBusy } from "../../base/event-loop.js";
import { isCapture, isLoss, type Capture, type PassedOver } from "../../imaging/inventory/capture.js";
import { examineFrame } from "../../imaging/inventory/examine.js";
import { takeInventory, type Inventory } from "../../imaging/inventory/inventory.js";
import { ROLES } from "../../imaging/inventory/master-choice.js";
import type { Role } from "../../imaging/inventory/master-fit.js";
import { masterSets, setOf, type MasterSet } from "../../imaging/inventory/master-sets.js";
import { byProductByName } from "../../imaging/inventory/names.js";
import { patternByPixels, withPattern } from "../../imaging/inventory/patterns.js";
import { listImages } from "../../imaging/inventory/walk.js";
import { findImage, openFrames } from "../../io/images/open.js";
import { requireSameSize } from "../../model/frame.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { logPassedOver } from "./log.js";
import type { AutostackOptions } from "./options.js";
import { earlierResults } from "./out-folder.js";

/** What a run can work with. */
export interface Stock {
  lights: Capture[];
  sets: MasterSet[];
  /** The sets that options name or that are wholly from the folder, so that it is news if no light uses them. */
  ownSets: MasterSet[];
  passedOver: PassedOver[];
}

/** The absolute path of a folder or file that the user named. It throws if there is none. */
export function existingPath(name: string, workspace: Workspace): string {
  const path = workspace.resolve(name);
  if (statSync(path, { throwIfNoEntry: false })) return path;
  throw new UserError(`${path} does not exist`, { kind: "not_found", path });
}

/** The master that an option names: a file, or a folder of its frames. */
async function givenSet(role: Role, name: string, task: Task): Promise<MasterSet> {
  const isFolder = statSync(task.resolve(name), { throwIfNoEntry: false })?.isDirectory();
  const root = isFolder ? task.resolve(name) : findImage(name, task);
  const listing = await listImages(
    root,
    (path, isFolder) => (isFolder ? undefined : byProductByName(path, root)),
    task.signal,
  );
  const { files } = listing;
  logPassedOver(listing.passedOver, root, task);
  const captures: Capture[] = [];
  for (const [index, frame] of (await openFrames(files, task)).entries()) {
    const entry = await examineFrame(frame, present(files[index]), root, task, {
      type: role,
      reason: `-${role} names it`,
    });
    if (!isCapture(entry)) throw new UserError(`-${role}: ${entry.path} cannot be used: ${entry.reason}`);
    captures.push({ ...entry, isMaster: files.length === 1 && frame.count === 1 });
  }
  if (!captures[0]) throw new UserError(`-${role}: there is no image in ${root}`, { kind: "not_found", path: root });
  requireSameSize(
    captures.map(({ frame }) => frame),
    captures[0].frame,
  );
  return { ...setOf(captures), isGiven: true };
}

/** The darks, flats and biases of the library that the folder does not have too. */
async function fromLibrary(name: string, own: Capture[], task: Task): Promise<Inventory> {
  const library = await takeInventory(existingPath(name, task), task);
  const ownPaths = new Set(own.map(({ path }) => path));
  const offered = library.captures.filter(({ type, path }) => type !== "light" && !ownPaths.has(path));
  if (library.captures.every(({ type }) => type === "light"))
    task.log(`Warning: the library ${name} has no dark, flat or bias`);
  const ownIdentities = new Set(own.map(({ identity }) => identity));
  const captures = offered.filter(({ identity }) => !ownIdentities.has(identity));
  return { captures, passedOver: library.passedOver.filter(isLoss) };
}

/** Gives raw lights the colour pattern that the user names, or that their pixels show where their headers have none. */
async function settlePatterns(lights: Capture[], asked: AutostackOptions["bayer"], task: Task): Promise<void> {
  const areUnsettled = await mapYielding(lights, task.signal, ({ frame }) => asked || !frame.header.text("BAYERPAT"));
  const raw = lights.filter(({ frame }, index) => frame.channels === 1 && areUnsettled[index]);
  if (asked && raw.length === 0 && lights.length > 0) task.log("Warning: -bayer does not apply, as the lights are RGB");
  for (const alike of groupedBy(raw, ({ path, frame }) => `${dirname(path)} ${frame.width} ${frame.height}`)) {
    const model = present(alike[alike.length >> 1]);
    const pattern = asked ?? (await orFault(patternByPixels(model.frame, task)));
    if (typeof pattern !== "string") continue;
    if (!asked)
      task.log(
        `Warning: ${model.path} and its like name no Bayer pattern, but show one. It is taken as ${pattern}; if red and blue come out swapped, give -bayer=`,
      );
    for (const light of alike) {
      await yieldIfBusy(task.signal);
      light.frame = withPattern(light.frame, pattern === "none" ? undefined : pattern);
    }
  }
}

/** Reads headers and samples of pixels, and writes nothing. */
export async function gather(input: string, options: AutostackOptions, task: Task): Promise<Stock> {
  const given: MasterSet[] = [];
  for (const role of ROLES) {
    const name = options[role];
    if (name !== undefined && name !== "none") given.push(await givenSet(role, name, task));
  }
  const givenPaths = new Set(given.flatMap(({ captures }) => captures.map(({ path }) => path)));
  const own = await takeInventory(input, task.part(0, options.library ? 50 : 100), earlierResults());
  const captures = own.captures.filter(({ path }) => !givenPaths.has(path));
  const library = options.library ? await fromLibrary(options.library, captures, task.part(50, 100)) : undefined;

  const lights = captures.filter(({ type }) => type === "light");
  await settlePatterns(lights, options.bayer, task);
  const found = await masterSets([...captures, ...(library?.captures ?? [])], task.signal);
  const stored = new Set(library?.captures);
  return {
    lights,
    sets: [...given, ...found.filter(({ role }) => options[role] === undefined)],
    ownSets: [...given, ...found.filter((set) => !set.captures.some((capture) => stored.has(capture)))],
    passedOver: [...own.passedOver, ...(library?.passedOver ?? [])],
  };
}
