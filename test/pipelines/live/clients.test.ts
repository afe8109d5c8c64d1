/** The conversations of the two live-stacking clients, with every kind of frame. */

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Daemon, FINAL_STATUS, Reader, Scratch, statuses, until, Writer } from "../../support/index.js";
import { RESULT, writeLights } from "./night.js";

const [FIRST, STACKED, SKIPPED] = [
  "Waiting for second image",
  "Stacked image",
  "Sequence processing partially succeeded",
];

/** Each frame's path, and the outcome that it must get. */
function mixedFrames(scratch: Scratch): [string, string][] {
  const { files } = writeLights(scratch, { colour: true, clouded: [0, 3] }, "M 42/f");
  scratch.write("cut.fit", readFileSync(scratch.path(files[1]!)).subarray(0, 9000));
  scratch.write("noise.fit", "no image");
  const outcomes = [SKIPPED, FIRST, STACKED, SKIPPED, STACKED, STACKED];
  const frames = files.map((file, index): [string, string] => [file, outcomes[index]!]);
  frames.splice(3, 0, ["cut.fit", SKIPPED], ["missing.fit", SKIPPED], ["noise.fit", SKIPPED]);
  return frames.map(([file, outcome]) => [scratch.path(file), outcome]);
}

test("SirilEAA: reopens the pipe for each command, quotes nothing, and waits for one of three lines", async () => {
  const scratch = new Scratch();
  const frames = mixedFrames(scratch);
  const daemon = scratch.start(["-p", ...scratch.pipeFlags]);
  const reader = await Reader.open(scratch.pipes.out);
  await reader.through("ready");
  expect(reader.chunks).toEqual(["ready\n"]);
  const send = (line: string) => Writer.once(scratch.pipes.in, `${line}\n`);
  await send(`cd ${scratch.folder}`);
  await reader.through("status: success cd");
  await send("start_ls -rotate");
  await reader.through("status: success start_ls");

  let stacked = 0;
  for (const [path, outcome] of frames) {
    await send(`livestack ${path}`);
    const awaited = await reader.through(new RegExp(`^log: (${FIRST}|${STACKED}|${SKIPPED})`));
    expect(awaited.at(-1)).toContain(outcome);
    // The client shows the file as soon as it has the line.
    if (outcome !== SKIPPED) expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(++stacked);
    else expect(awaited.at(-2)).toContain(path.split("/").at(-1));
    expect(await reader.through(FINAL_STATUS)).toEqual([
      `status: ${outcome === SKIPPED ? "error" : "success"} livestack`,
    ]);
  }
  await send("exit");
  expect((await daemon.ended).code).toBe(0);
  expect(scratch.readFits(RESULT)).toMatchObject({ channels: 3, bitpix: -32 });
  expect(scratch.readFits(RESULT).card("LIVETIME")).toBe(240);
  expect(scratch.list()).toEqual(["M 42", "cut.fit", "live_stack.journal", "live_stack.state", RESULT, "noise.fit"]);
});

test("nebulosa: streams a script, never asks for rotation, and is never told that the script failed", async () => {
  const scratch = new Scratch();
  const frames = mixedFrames(scratch);
  const { child, output, ended } = scratch.start(["-s", "-"]);
  const ask = async (line: string, answer: RegExp) => {
    const from = output.stdout.length;
    child.stdin.write(`${line}\n`);
    return until(() => answer.exec(output.stdout.slice(from))?.[0]);
  };
  await ask(`requires 1.0.0\ncd ${scratch.folder}`, /^log: Running command: cd\nlog: Setting CWD/m);
  await ask("start_ls -32bits", /^log: Live stacking waiting for files/m);
  for (const [path, outcome] of frames) {
    expect(await ask(`livestack "${path}"`, new RegExp(`^log: (${FIRST}|${STACKED}|${SKIPPED})`, "m"))).toContain(
      outcome,
    );
  }
  child.stdin.write("stop_ls\nexit\n");
  const { code, stdout } = await ended;
  expect(code).toBe(0);
  expect(stdout.match(/^log: Not enough stars\. Image \d+ skipped/gm)).toHaveLength(2);
  expect(stdout).not.toContain("Script execution failed");
  expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(4);
});

test("a skipped frame stops neither the queue nor a script file, even as its last line", async () => {
  const scratch = new Scratch();
  const { lines } = writeLights(scratch, { lights: 3, clouded: [1] });
  const commands = ["start_ls", ...lines, "livestack missing.fit"];
  const answers = statuses(await (await Daemon.start(scratch)).finish(...commands, "ping"));
  expect(answers.filter((answer) => answer.endsWith(" livestack") && !answer.startsWith("starting"))).toEqual(
    ["success", "error", "success", "error"].map((verb) => `${verb} livestack`),
  );
  scratch.write("night.ssf", ["requires 1.2.0", ...commands].join("\n"));
  expect((await scratch.run(["-s", "night.ssf"])).code).toBe(0);
  expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(2);
});

test("commands out of order and unreadable masters fail with their reason", async () => {
  const scratch = new Scratch();
  scratch.write("bad.fit", "no image");
  expect(await scratch.failure("livestack a.fit")).toMatch(new RegExp(`not running.*\nlog: ${SKIPPED}`));
  expect(await scratch.failure("stop_ls")).toContain("not running");
  expect(await scratch.failure("start_ls", "start_ls")).toContain("running already");
  expect(await scratch.failure("start_ls -dark=nowhere")).toContain("nowhere: file not found");
  expect(await scratch.failure("start_ls -flat=bad.fit")).toContain("bad.fit: not a FITS file");
  expect(await scratch.failure("start_ls -maxfwhm=wide")).toContain("-maxfwhm must be");
  expect(await scratch.failure("start_ls -watch=bad.fit")).toContain("is a file");
  expect(await scratch.failure("start_ls -library=nowhere")).toContain("nowhere");
});
