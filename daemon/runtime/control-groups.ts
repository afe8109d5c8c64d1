// The memory limits of Linux control groups, which is how containers and systemd units are confined.
import { readFileSync } from "node:fs";
import { posix } from "node:path";

/** The names that one version of control groups gives to a group's files and counters. */
interface Version {
  /** Files with a limit. Version 2 stalls a group at `memory.high`, and kills at `memory.max`. */
  limits: string[];
  usage: string;
  /** Counters in `memory.stat` of cached files. They are part of the usage, but the kernel drops them when it must. */
  caches: string[];
}

const VERSION_1: Version = {
  limits: ["memory.limit_in_bytes"],
  usage: "memory.usage_in_bytes",
  caches: ["total_inactive_file", "total_active_file"],
};
const VERSION_2: Version = {
  limits: ["memory.max", "memory.high"],
  usage: "memory.current",
  caches: ["inactive_file", "active_file"],
};

/** Version 1 writes "no limit" as a number near 2^63. */
const UNLIMITED_BYTES = 2 ** 62;

export interface ControlGroup {
  folder: string;
  version: Version;
}

/** In bytes. Both are infinite where no group has a limit. */
export interface GroupMemory {
  limit: number;
  /** What the processes in the groups, this one among them, have left. */
  free: number;
}

/** The group of this process and all its parents, as far as they are mounted. `procFolder` describes the process. */
export function findControlGroups(procFolder = "/proc/self"): ControlGroup[] {
  const mounts = readKernelFile(posix.join(procFolder, "mountinfo")).split("\n").map(parseMount);
  const memberships = readKernelFile(posix.join(procFolder, "cgroup")).matchAll(/^\d+:([^:\n]*):(.*)$/gm);
  return [...memberships].flatMap(([, controllers = "", path = ""]) => {
    if (controllers !== "" && !controllers.split(",").includes("memory")) return [];
    const version = controllers === "" ? VERSION_2 : VERSION_1;
    const folders = mounts.flatMap((mount) => (mount?.version === version ? foldersDownTo(path, mount) : []));
    return folders.map((folder) => ({ folder, version }));
  });
}

/** The least limit and the least free memory among the groups, which need not be those of the same group. */
export function readGroupMemory(groups: readonly ControlGroup[]): GroupMemory {
  const all = groups.map(readGroup);
  return { limit: Math.min(...all.map(({ limit }) => limit)), free: Math.min(...all.map(({ free }) => free)) };
}

function readGroup({ folder, version }: ControlGroup): GroupMemory {
  const read = (name: string): string => readKernelFile(posix.join(folder, name));
  const limits = version.limits.map((name) => Number.parseInt(read(name), 10));
  const limit = Math.min(...limits.filter((bytes) => bytes < UNLIMITED_BYTES));
  if (limit === Infinity) return { limit, free: Infinity };

  const counters = read("memory.stat");
  let used = Number(read(version.usage));
  for (const name of version.caches) used -= Number(new RegExp(`^${name} (\\d+)$`, "m").exec(counters)?.[1] ?? 0);
  return { limit, free: Math.max(limit - Math.max(used, 0), 0) };
}

interface Mount {
  version: Version;
  /** The group that is at the top of the mount. */
  root: string;
  folder: string;
}

/** Reads a line of `mountinfo` (see proc(5)), if it mounts control groups that govern memory. */
function parseMount(line: string): Mount | undefined {
  const [place = "", fileSystem = ""] = line.split(" - ");
  const [root = "", folder = ""] = place.split(" ").slice(3).map(unescapeOctal);
  const [type, , options = ""] = fileSystem.split(" ");
  if (type === "cgroup2") return { version: VERSION_2, root, folder };
  if (type === "cgroup" && options.split(",").includes("memory")) return { version: VERSION_1, root, folder };
  return undefined;
}

function unescapeOctal(text: string): string {
  return text.replace(/\\([0-7]{3})/g, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 8)));
}

/** The folders from the top of the mount down to the group at `path`. None if the mount does not hold that group. */
function foldersDownTo(path: string, mount: Mount): string[] {
  const names = posix.relative(mount.root, path).split("/").filter(Boolean);
  if (names[0] === "..") return [];
  return [mount.folder, ...names.map((_, index) => posix.join(mount.folder, ...names.slice(0, index + 1)))];
}

/** The text of one of the kernel's files, or nothing where this system or this group lacks it. */
export function readKernelFile(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}
