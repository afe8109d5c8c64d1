/** When the machine fails a command, inputs stay, nothing half-written gets a name, and the next try works. */

import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { expect, test } from "vitest";
import {
  Daemon,
  EXECUTABLE,
  expectPixels,
  FINAL_STATUS,
  frameName,
  image,
  Scratch,
  statuses,
  writeLongSequence,
} from "../support/index.js";

function night(): Scratch {
  const scratch = new Scratch();
  scratch.writeSequence(
    "a_",
    [100, 200, 600].map((level) => image(level, { width: 300, height: 200 })),
  );
  scratch.writeFits("result.fit", image(7, { width: 300, height: 200 }));
  return scratch;
}

const WRITERS = [
  "calibrate a",
  "stack a mean none -out=result",
  "save result",
  "savepng result",
  "savetif result",
  "convert b -ser",
];

async function expectCleanFailures(
  scratch: Scratch,
  wrapper: string[],
  reason: RegExp,
  mend = () => {},
): Promise<void> {
  const before = scratch.list();
  for (const command of WRITERS) {
    const script = `requires 1.2.0\nload a_00001\n${command}\n`;
    const { code, stdout } = await scratch.run([...wrapper.slice(1), EXECUTABLE, "-s", "-"], script, {
      program: wrapper[0],
    });
    expect([code, stdout.split(`Running command: ${command.split(" ")[0]}`)[1]]).toEqual([
      1,
      expect.stringMatching(reason),
    ]);
    expect(stdout).not.toContain(".tmp");
    expect(scratch.list(), command).toEqual(before);
  }
  expectPixels(scratch.readFits("result.fit"), 7);
  mend();
  await scratch.script(WRITERS[1]!);
  expectPixels(scratch.readFits("result.fit"), 300);
}

test("a disk that fills up while a file is written", () =>
  expectCleanFailures(night(), ["sh", "-c", 'ulimit -f 0 && exec "$@"', "sh"], /too large/i));

// Root may write anywhere, unless it gives that up.
const UNPRIVILEGED =
  process.getuid?.() === 0 ? ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] : ["env"];

test.skipIf(spawnSync(UNPRIVILEGED[0]!, [...UNPRIVILEGED.slice(1), "true"]).status !== 0)("a read-only folder", () => {
  const scratch = night();
  fs.chmodSync(scratch.folder, 0o555);
  return expectCleanFailures(scratch, UNPRIVILEGED, /permission denied/i, () => fs.chmodSync(scratch.folder, 0o755));
});

test("a frame that vanishes in mid-job is named, and the daemon carries on", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  const daemon = await Daemon.start(scratch);
  await daemon.send("stack long median");
  await daemon.reader.through(/^progress: (?!0\.00)/);
  fs.rmSync(scratch.path(frameName("long_", 400)));
  expect((await daemon.reader.through(FINAL_STATUS)).join("\n")).toMatch(/long_00400.fit.*\nstatus: error stack$/);
  expect(scratch.list().filter((name) => !/^long_\d+\.fit$/.test(name))).toEqual(["frame.dat"]);
  expect(statuses(await daemon.ask("load long_00001"))).toContain("success load");
});

test("the temporary files of a dead run are cleared, and those of a living one or another machine are not", async () => {
  const scratch = night();
  const dead = spawnSync("true").pid;
  const kept = [`.starpipe-${process.pid}-0123abcd-0.tmp`, `.starpipe-${dead}-0123abcd-0-00000000.tmp`, ".other.tmp"];
  for (const name of [...kept, `.starpipe-${dead}-0123abcd-1.tmp`]) scratch.write(name, "");
  await scratch.script("stack a");
  expect(scratch.list().filter((name) => name.endsWith(".tmp"))).toEqual(kept.sort());
});

test("a full queue refuses at once, and runs nothing that came after a refused command", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  const daemon = await Daemon.start(scratch);
  await daemon.send("stack long rej 3 3");
  await daemon.reader.through("status: starting stack");
  await daemon.send(...Array<string>(68).fill(`pwd # ${"x".repeat(1_000_000)}`), "cd ..", "close");
  expect(await daemon.reader.through("status: error close")).toContain("log: Not run: cd, because the queue is full");
  expect(statuses(await daemon.finish("cancel")).filter((status) => status === "error pwd")).toHaveLength(68);
});
