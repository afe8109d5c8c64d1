// The masters that `-bias=`, `-dark=` and `-flat=` name.
import { attempt, UserError } from "../../base/errors.js";
import { isBiasLevel, levelFactors, requireFit, type Masters } from "../../imaging/calibration/masters.js";
import { findImage, openImage } from "../../io/images/open.js";
import { expandForReading } from "../../io/path-tokens.js";
import { describeSize, type Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import { resolveTyped } from "../../runtime/files/typed-path.js";
import type { Logger, Task, Workspace } from "../../runtime/task.js";
import type { MasterNames } from "./entry.js";
import type { LiveSettings } from "./options.js";

/** Whether a master's name depends on the light's header. */
function hasTokens(name: string): boolean {
  return /\$.*:.*\$|^\$def/.test(name);
}

/** Names are looked up from the folder in which they were given, wherever `cd` has gone since. */
function workspaceOf({ base }: LiveSettings, task: Task): Workspace & Logger {
  const directory = base ?? task.directory;
  const resolve = (path: string): string => resolveTyped(directory, path);
  return { settings: task.settings, directory, resolve, log: (text) => task.log(text) };
}

/**
 * The absolute paths of the given masters for a light with this header. Without one, those with path tokens are left
 * out. A name that is that of a file is never read as tokens.
 */
export function givenMasters(settings: LiveSettings, header: Header | undefined, task: Task): MasterNames {
  const workspace = workspaceOf(settings, task);
  function pathOf(name: string | undefined): string | undefined {
    if (name === undefined) return undefined;
    if (!hasTokens(name) || attempt(() => findImage(name, workspace))) return workspace.resolve(name);
    return header && workspace.resolve(expandForReading(name, header, workspace));
  }
  const { bias, dark, flat } = settings;
  return { bias: bias && isBiasLevel(bias) ? bias : pathOf(bias), dark: pathOf(dark), flat: pathOf(flat) };
}

/** Opens masters by their paths, which are taken as they are. */
export async function openByPaths({ bias, dark, flat }: MasterNames, task: Task): Promise<Masters> {
  async function open(path: string | undefined): Promise<Frame | undefined> {
    if (path === undefined) return undefined;
    const master = await openImage(path, task);
    task.log(`Reading FITS: file ${master.name}, ${describeSize(master)}, ${master.bits} bits`);
    return master;
  }
  return { bias: bias && isBiasLevel(bias) ? bias : await open(bias), dark: await open(dark), flat: await open(flat) };
}

/** Fails if a given master cannot be read. One whose name holds path tokens is opened only when a frame arrives. */
export async function checkGivenMasters(settings: LiveSettings, task: Task): Promise<void> {
  const { bias, dark, flat } = await openByPaths(givenMasters(settings, undefined, task), task);
  if (typeof bias === "string") levelFactors(bias);
  const model = flat ?? dark;
  if (model) requireFit({ bias: typeof bias === "string" ? undefined : bias, dark, flat }, model);
  if (dark && dark.channels !== 1) throw new UserError(`The dark ${dark.name} must be a raw frame`);
}
