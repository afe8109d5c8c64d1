import * as fs from "node:fs";
import { expect, test } from "vitest";
import { encodeFits } from "../../night/index.js";
import { Daemon, Scratch, until } from "../../support/index.js";
import { pixelsOf, RESULT, withCards, writeLights } from "./night.js";

test("starpipe live takes what is there and what arrives, and never a half-written file", async () => {
  const scratch = new Scratch();
  const { camera, files, lines } = writeLights(scratch, { lights: 5 });
  const [growing, preallocated] = [encodeFits(camera.light(3)), encodeFits(camera.light(4))];
  await scratch.script("start_ls -minround=0.1", ...lines);
  const wanted = pixelsOf(scratch);

  fs.renameSync(scratch.path(files[2]!), scratch.path("later"));
  scratch.write(files[3]!, growing.subarray(0, 100_000));
  scratch.write(files[4]!, Buffer.from(preallocated).fill(0, 100_000));
  scratch.write("in/.f0.fit", "a hidden file");
  const { child, output, ended } = scratch.start(["live", "in", "-minround=0.1"]);
  const logged = (text: string) =>
    until(
      () => output.stdout.includes(text),
      () => output.stdout,
    );
  await logged("Stacked image 2");
  // By the time this one has settled, the two unfinished files have been still for longer.
  fs.renameSync(scratch.path("later"), scratch.path(files[2]!));
  await logged("Stacked image 3");
  fs.appendFileSync(scratch.path(files[3]!), growing.subarray(100_000));
  await logged("Stacked image 4");
  fs.writeFileSync(scratch.path(files[4]!), preallocated, { flag: "r+" });
  await logged("Stacked image 5");
  child.kill("SIGINT");
  expect((await ended).code).toBe(0);
  expect(output.stdout).not.toContain("skipped");
  expect(pixelsOf(scratch).equals(wanted)).toBe(true);
});

test("-watch on the stack's own folder takes each exposure once, also across a resume", async () => {
  const scratch = new Scratch();
  const { camera, files } = writeLights(scratch, { lights: 4 }, "f");
  for (const file of files.slice(2)) fs.rmSync(scratch.path(file));
  const daemon = await Daemon.start(scratch);
  await daemon.send("start_ls -watch=.");
  await daemon.reader.through("log: Stacked image 2");
  await daemon.ask("stop_ls");

  await daemon.ask("start_ls -watch=. -resume");
  scratch.writeFits(files[0]!, withCards(camera.light(0), { CRVAL1: 83.8 }));
  // Some programs write every exposure to the same name.
  scratch.writeFits(files[1]!, camera.light(2));
  await daemon.reader.through("log: Stacked image 3");
  scratch.writeFits(files[3]!, camera.light(3));
  await daemon.reader.through(/^log: f4.fit: /);
  await daemon.finish();
  expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(4);
});
