import { expect, test } from "vitest";
import { findControlGroups, readGroupMemory } from "../../daemon/runtime/control-groups.js";
import { Scratch } from "../support/index.js";

/** The memory of a process whose kernel shows these files. `@` stands for the folder that they are in. */
function memoryOf(files: Record<string, string>) {
  const scratch = new Scratch();
  for (const [name, text] of Object.entries(files)) scratch.write(name, `${text.replaceAll("@", scratch.path("."))}\n`);
  return readGroupMemory(findControlGroups(scratch.path("proc")));
}

test("version 2: a parent's limit holds, and what its other members use is not free", () => {
  const memory = memoryOf({
    "proc/cgroup": "0::/night.slice/starpipe.service",
    "proc/mountinfo": "30 24 0:26 / @/all\\040groups rw shared:4 - cgroup2 cgroup2 rw,nsdelegate",
    "all groups/night.slice/memory.max": "1000",
    "all groups/night.slice/memory.high": "max",
    "all groups/night.slice/memory.current": "900",
    "all groups/night.slice/memory.stat": "anon 600\nfile 300\ninactive_file 200\nactive_file 50\nshmem 50",
    "all groups/night.slice/starpipe.service/memory.max": "max",
    "all groups/night.slice/starpipe.service/memory.high": "2000",
    "all groups/night.slice/starpipe.service/memory.current": "100",
  });
  expect(memory).toEqual({ limit: 1000, free: 350 });
});

test("version 1: a container sees its own group at the top of the mount", () => {
  const memory = memoryOf({
    "proc/cgroup": "5:cpu:/other\n4:memory:/docker/abc/inner\n0::/",
    "proc/mountinfo": [
      "31 24 0:27 / @/cpu rw - cgroup cgroup rw,cpu",
      "32 24 0:28 /docker/abc @/memory rw - cgroup cgroup rw,memory",
      "33 24 0:28 /docker/xyz @/neighbour rw - cgroup cgroup rw,memory",
    ].join("\n"),
    "neighbour/memory.limit_in_bytes": "1",
    "memory/memory.limit_in_bytes": "500",
    "memory/memory.usage_in_bytes": "300",
    "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 100\ntotal_active_file 20",
    "memory/inner/memory.limit_in_bytes": "9223372036854771712",
  });
  expect(memory).toEqual({ limit: 500, free: 320 });
});

test("a system without control groups has no limit", () => {
  expect(memoryOf({})).toEqual({ limit: Infinity, free: Infinity });
});
