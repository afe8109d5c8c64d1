// Knowing the files that a recipe reads again, in another process or after the folder was moved or copied.
import { existsSync, realpathSync } from "node:fs";
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { yieldIfBusy, mapYielding } from "../../base/event-loop.js";
import { fileState, type FileState } from "../../runtime/files/identity.js";
import type { Task } from "../../runtime/task.js";

/** Hashes that a session keeps. It bounds the memory of a daemon that runs for weeks. */
const MAX_DIGESTS = 50_000;

/** A file as it was when a recipe was written. The size and the times are those of `FileState`. */
export const fingerprintSchema = z.object({
  path: z.string(),
  size: z.number(),
  modified: z.number(),
  changed: z.number().optional(),
  xxh3: z.string(),
});
export type Fingerprint = z.infer<typeof fingerprintSchema>;

/** By path. A file is read only if this session has not hashed it in its present state. */
export async function takeFingerprints(paths: string[], task: Task): Promise<Map<string, Fingerprint>> {
  const { digests } = task;
  if (digests.size > MAX_DIGESTS) digests.clear();
  const files = await mapYielding([...new Set(paths)], task.signal, (path) => ({ path, ...fileState(path) }));
  const unknown = files.filter(({ identity }) => !digests.has(identity));
  const hashes = unknown.length > 0 ? await task.run("digest", { paths: unknown.map(({ path }) => path) }) : [];
  unknown.forEach(({ identity }, index) => digests.set(identity, present(hashes[index])));
  return new Map(
    await mapYielding(files, task.signal, ({ path, size, modified, changed, identity }): [string, Fingerprint] => [
      path,
      { path: realpathSync.native(path), size, modified, changed, xxh3: present(digests.get(identity)) },
    ]),
  );
}

/** A file that a recipe reads, and that is to be found again. */
export interface WantedSource {
  /** Where it is if it moved along with the recipe. */
  path: string;
  fingerprint: Fingerprint;
  /** The recipe file that needs it. */
  neededBy: string;
}

function isUntouched(state: FileState, { size, modified, changed = state.changed }: Fingerprint): boolean {
  return state.size === size && state.modified === modified && state.changed === changed;
}

/** Finds each source, and makes sure that it is the file it was. A copy has other times, and is known by its content. */
export async function findSources(wanted: WantedSource[], task: Task): Promise<Map<Fingerprint, string>> {
  const found = new Map<Fingerprint, string>();
  const doubtful: (WantedSource & { candidates: string[] })[] = [];
  for (const source of wanted) {
    await yieldIfBusy(task.signal);
    const { fingerprint } = source;
    const candidates = [source.path, fingerprint.path].filter((path) => existsSync(path));
    if (candidates.length === 0)
      throw new UserError(`${source.path} has vanished, and ${source.neededBy} needs it`, {
        kind: "not_found",
        path: source.path,
      });
    const states = candidates.map((path) => ({ path, ...fileState(path) }));
    const untouched = states.find((state) => isUntouched(state, fingerprint));
    if (untouched) {
      found.set(fingerprint, untouched.path);
      task.digests.set(untouched.identity, fingerprint.xxh3);
    } else {
      doubtful.push({ ...source, candidates });
    }
  }
  const doubtfulPaths = doubtful.flatMap(({ candidates }) => candidates);
  const actual = await takeFingerprints(doubtfulPaths, task);
  for (const { candidates, fingerprint, neededBy } of doubtful) {
    const same = candidates.find((path) => actual.get(path)?.xxh3 === fingerprint.xxh3);
    if (!same)
      throw new UserError(`${candidates[0]} has changed since ${neededBy} was made from it`, {
        kind: "bad_file",
        path: candidates[0],
      });
    found.set(fingerprint, same);
  }
  return found;
}
