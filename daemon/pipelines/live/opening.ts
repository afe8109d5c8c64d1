// Opens the frames that clients send, and those that a journal names.
import { present, UserError } from "../../base/errors.js";
import type { Verdict } from "../../imaging/inventory/appearance.js";
import { isCapture, type Capture } from "../../imaging/inventory/capture.js";
import { examineFrame, framesOf } from "../../imaging/inventory/examine.js";
import { identityOf } from "../../imaging/inventory/identity.js";
import { openFrames, type OpenedFrame } from "../../io/images/open.js";
import type { Frame } from "../../model/frame.js";
import { frameTypeOf } from "../../model/headers/acquisition.js";
import { fileVersion } from "../../runtime/files/identity.js";
import type { Task } from "../../runtime/task.js";
import type { Entry } from "./entry.js";

const SENT_LIGHT: Verdict = { type: "light", reason: "it was sent" };

/**
 * A client's frame is a light, and is taken as it is, unless its header says otherwise. The inventory examines it only
 * then, or if there are masters to choose from. `entry.root` records that.
 */
export async function openSent(entry: Entry, hasLibrary: boolean, task: Task): Promise<Capture> {
  const frame = present((await openFrames([entry.path], task))[0]);
  const isLight = (frameTypeOf(frame.header) ?? "light") === "light";
  if (hasLibrary || !isLight) entry.root = entry.path;
  return captureOf(frame, entry, isLight ? SENT_LIGHT : undefined, task);
}

/** A light as it was when its entry was made. */
export async function reopenLight(entry: Entry, task: Task): Promise<Capture> {
  return captureOf(present((await openFrames([entry.path], task))[0]), entry, SENT_LIGHT, task);
}

/** Opens frames as the session had them. A film is opened once for all its images. */
export class Reopener {
  private film: { path: string; frames: Frame[] } | undefined;

  /** Fails if the file is no longer the one that was stacked. */
  async open(entry: Entry, task: Task): Promise<Frame> {
    const { path, image, version } = entry;
    if (fileVersion(path) !== version) throw new UserError("it has vanished or changed");
    if (image === undefined) return (await reopenLight(entry, task)).frame;
    if (this.film?.path !== path) this.film = { path, frames: await framesOf(await reopenLight(entry, task), task) };
    return present(this.film.frames[image]);
  }
}

async function captureOf(
  frame: OpenedFrame,
  { path, root }: Entry,
  verdict: Verdict | undefined,
  task: Task,
): Promise<Capture> {
  if (!root) {
    const identity = await identityOf(path, frame, task.signal);
    return { ...SENT_LIGHT, path, isMaster: false, frame, identity, target: "" };
  }
  const found = await examineFrame(frame, path, root, task, verdict);
  if (!isCapture(found)) throw new UserError(found.reason);
  return found;
}
