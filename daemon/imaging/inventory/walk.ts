// Lists the image files below a folder.
import { readdir, realpath, stat } from "node:fs/promises";
import { join } from "node:path";
import { orFault } from "../../base/batches.js";
import { causeText } from "../../base/errors.js";
import { mapYielding, yieldIfBusy } from "../../base/event-loop.js";
import { formatOfName, withoutImageExtension } from "../../io/formats/table.js";
import { sortedNaturally } from "../../runtime/files/names.js";
import type { PassedOver } from "./capture.js";
import { DEVICE_STACK, isThumbnailName } from "./names.js";

/** What a walk has found. */
export interface Listing {
  /** The files themselves come before those that are reached through links. */
  files: string[];
  passedOver: PassedOver[];
}

/** Says why a file or a folder is not to be looked at, if it is not. */
export type Exclusion = (path: string, isFolder: boolean) => PassedOver | undefined;

/** Hidden files, and the folders in which file servers keep their own thumbnails. */
export const SYSTEM_NAME = /^(\.|@eaDir$|System Volume Information$|lost\+found$|__MACOSX$)/;

/** Where there are more pictures than this for each better file, the pictures are the frames. */
const MAX_PICTURES_PER_EXPOSURE = 3;

/** How surely a format holds an exposure: 2 for those of cameras, 1 for TIFF and 0 for pictures. */
function standingOf(name: string): number {
  const format = formatOfName(name);
  if (format?.name === "TIFF") return 1;
  return format?.captured ? 2 : 0;
}

/**
 * Knows a picture that lies beside better files, such as the JPEG twin of a raw file. `neighbours` are the names of the
 * images in its folder. The answer is a function, so that a large folder is gone through once.
 */
export function picturesAmong(neighbours: string[]): (path: string, name: string) => PassedOver | undefined {
  const candidates = neighbours.filter((name) => !DEVICE_STACK.test(name) && !isThumbnailName(name));
  const standings = candidates.map(standingOf);
  const best = standings.reduce((most, standing) => Math.max(most, standing), 0);
  const exposures = candidates.filter((_, index) => standings[index] === best);
  const stems = new Set(exposures.map(withoutImageExtension));
  return (path, name) => {
    const isFilm = ["SER", "film"].includes(formatOfName(name)?.name ?? "");
    if (standingOf(name) >= best || isFilm) return undefined;
    // Its name says more, and is looked at later.
    if (isThumbnailName(name)) return undefined;
    if (stems.has(withoutImageExtension(name)))
      return { path, kind: "thumbnail", reason: "an exposure of the same name lies beside it" };
    const areFew = exposures.length * MAX_PICTURES_PER_EXPOSURE >= candidates.length - exposures.length;
    return areFew ? { path, kind: "picture", reason: "it is a picture beside the exposures" } : undefined;
  };
}

class Walk implements Listing {
  readonly files: string[] = [];
  readonly passedOver: PassedOver[] = [];
  /** Links are followed last, so that a file is found under its own name first. */
  readonly links: string[] = [];
  private readonly visited = new Set<string>();

  constructor(
    private readonly exclusion: Exclusion,
    private readonly signal: AbortSignal,
  ) {}

  /** Fails if this folder itself cannot be read. */
  async enter(folder: string): Promise<void> {
    const real = await realpath(folder);
    if (this.visited.has(real)) return;
    this.visited.add(real);
    const entries = (await readdir(folder, { withFileTypes: true })).filter(({ name }) => !SYSTEM_NAME.test(name));
    const byName = new Map(entries.map((entry) => [entry.name, entry]));
    const names = await sortedNaturally([...byName.keys()], this.signal);
    const areImages = await mapYielding(
      names,
      this.signal,
      (name) => formatOfName(name) && !byName.get(name)?.isDirectory(),
    );
    const pictureOf = picturesAmong(names.filter((_, index) => areImages[index]));
    for (const [index, name] of names.entries()) {
      await yieldIfBusy(this.signal);
      const path = join(folder, name);
      const entry = byName.get(name);
      const picture = areImages[index] ? pictureOf(path, name) : undefined;
      if (picture) this.passedOver.push(this.exclusion(path, false) ?? picture);
      else if (entry?.isSymbolicLink()) this.links.push(path);
      else if (entry) await this.visit(path, entry);
    }
  }

  async follow(link: string): Promise<void> {
    const target = await orFault(stat(link));
    if (target instanceof Error) this.noteUnreadable(link, target);
    else await this.visit(link, target);
  }

  private async visit(path: string, entry: { isDirectory(): boolean; isFile(): boolean }): Promise<void> {
    const isFolder = entry.isDirectory();
    if (!isFolder && !(entry.isFile() && formatOfName(path))) return;
    const excluded = this.exclusion(path, isFolder);
    if (excluded) this.passedOver.push(excluded);
    else if (!isFolder) this.files.push(path);
    else {
      const outcome = await orFault(this.enter(path));
      if (outcome instanceof Error) this.noteUnreadable(path, outcome);
    }
  }

  private noteUnreadable(path: string, error: Error): void {
    this.passedOver.push({ path, kind: "unreadable", reason: causeText(error) });
  }
}

/** Lists at any depth. Links are followed, and no folder is entered twice. `root` may be a file. */
export async function listImages(root: string, exclusion: Exclusion, signal: AbortSignal): Promise<Listing> {
  if (!(await stat(root)).isDirectory()) return { files: [root], passedOver: [] };
  const walk = new Walk(exclusion, signal);
  await walk.enter(root);
  // Following a link may add more to the list.
  for (const link of walk.links) await walk.follow(link);
  return walk;
}
