// Asks the inventory what each file of a watched folder is, as the files arrive.
import { readdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { orFault } from "../../base/batches.js";
import { attempt, present } from "../../base/errors.js";
import { isCapture, type Capture, type PassedOver } from "../../imaging/inventory/capture.js";
import { damaged, examineFrame } from "../../imaging/inventory/examine.js";
import { statedType } from "../../imaging/inventory/kinds.js";
import { byProductByName, placeOf } from "../../imaging/inventory/names.js";
import { picturesAmong } from "../../imaging/inventory/walk.js";
import { formatOfName } from "../../io/formats/table.js";
import { openFrames } from "../../io/images/open.js";
import type { Task } from "../../runtime/task.js";
import { isLiveProduct } from "./folder.js";

/** Whether only its pixels tell what a frame is. A light under thick cloud then looks like a dark or a flat. */
export function isKnownByPixelsAlone({ frame, path }: Pick<Capture, "frame" | "path">, root: string): boolean {
  return !frame.header.text("IMAGETYP") && !statedType(frame, placeOf(path, root));
}

/** Judges the files below one folder. */
export class Sorter {
  /** The folders in which a light has been seen. */
  private readonly lightFolders: Set<string>;
  /** Knows the previews of each folder that has been listed for the present batch. */
  private readonly pictures = new Map<string, ReturnType<typeof picturesAmong>>();

  constructor(
    private readonly root: string,
    earlierLights: string[],
  ) {
    this.lightFolders = new Set(earlierLights.map((path) => dirname(path)));
  }

  /** Forgets the listings of folders, as more files have come. */
  beginBatch(): void {
    this.pictures.clear();
  }

  /** What a file is by its name and its neighbours, if that shows it to be no exposure. */
  byProduct(path: string): PassedOver | undefined {
    const format = formatOfName(path);
    const byName = byProductByName(path, this.root);
    if (byName || format?.name === "FITS") return byName;
    const folder = dirname(path);
    const isImage = (name: string): boolean => formatOfName(name) !== undefined && !isLiveProduct(name);
    const pictureOf =
      this.pictures.get(folder) ?? picturesAmong(attempt(() => readdirSync(folder).filter(isImage)) ?? []);
    this.pictures.set(folder, pictureOf);
    return pictureOf(path, basename(path));
  }

  /** Opens a file. Beside lights, a frame that does not say what it is counts as one. */
  async examine(path: string, task: Task): Promise<Capture | PassedOver> {
    const { root } = this;
    const opened = await orFault(openFrames([path], task));
    if (opened instanceof Error) return damaged(path, opened);
    const frame = present(opened[0]);
    const isTakenAsLight = this.lightFolders.has(dirname(path)) && isKnownByPixelsAlone({ frame, path }, root);
    const verdict = isTakenAsLight ? ({ type: "light", reason: "it is beside other lights" } as const) : undefined;
    const found = await examineFrame(frame, path, root, task, verdict);
    if (isCapture(found) && found.type === "light") this.lightFolders.add(dirname(path));
    return found;
  }
}
