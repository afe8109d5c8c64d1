/**
 * What a release stored must open in every later one. The folders here were written by Starpipe 0.1.0 and are never
 * made again: a new format version gets a new folder.
 */

import { cpSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { CAMERA, photograph, solvedCards } from "../commands/astrometry/sky.js";
import { image, Scratch } from "../support/index.js";

function copyOf(version: string): Scratch {
  const scratch = new Scratch();
  cpSync(fileURLToPath(new URL(version, import.meta.url)), scratch.folder, { recursive: true });
  return scratch;
}

function expectSamePicture(scratch: Scratch, found: string, wanted: string): void {
  const [a, b] = [scratch.readFits(found), scratch.readFits(wanted)];
  expect([a.width, a.height, a.channels]).toEqual([b.width, b.height, b.channels]);
  // Processors differ in their last bits, which can tip the clamping of a few pixels.
  expect(a.adu.filter((value, at) => Math.abs(value - b.adu[at]!) > 1).length).toBeLessThan(a.adu.length / 500);
}

test("a recipe of version 1 with calibration, demosaicing and a warp", async () => {
  const scratch = copyOf("recipe-1");
  await scratch.script("load r_pp_light_00002", "save found");
  expectSamePicture(scratch, "found.fit", "wanted.fit");
});

test("a live-stack journal and state of version 1", async () => {
  const scratch = copyOf("live-1");
  await scratch.script("start_ls -resume");
  expectSamePicture(scratch, "live_stack_00001.fit", "wanted.fit");
  expect(await scratch.script("start_ls -resume", "livestack third.fit")).toContain("Stacked image 3");
});

test.each(["live-1-split", "live-2"])("the two stacks of %s, which stay apart", async (folder) => {
  const scratch = copyOf(folder);
  await scratch.script("start_ls -resume");
  for (const number of [1, 2]) expectSamePicture(scratch, `live_stack_0000${number}.fit`, `wanted_${number}.fit`);
  expect(await scratch.script("start_ls -resume", "livestack next.fit")).toContain("into live_stack_00002.fit");
  expect(scratch.readFits("live_stack_00002.fit").card("STACKCNT")).toBe(2);
});

test("a live state of version 2, with its surveys and the sensor's pattern", async () => {
  const scratch = copyOf("live-state-2");
  expect(await scratch.script("start_ls -resume")).not.toContain("Warning");
  expectSamePicture(scratch, "live_stack_00001.fit", "wanted.fit");
  expect(await scratch.script("start_ls -resume", "livestack next.fit")).toContain("Stacked image 10");
});

test("a spline file of version 1, and recipes that drizzle through its splines", async () => {
  const scratch = copyOf("recipe-1-bent");
  const again = ["seqapplyreg a -drizzle -pixfrac=0.8 -prefix=s_", "stack s_a mean none -out=again"];
  await scratch.script("stack r_a mean none -out=found", ...again);
  expectSamePicture(scratch, "found.fit", "wanted.fit");
  expectSamePicture(scratch, "again.fit", "wanted.fit");
});

test.each(["flat", "dark"])("a recipe whose step has lost its %s is refused by name", async (field) => {
  const [scratch, name] = [copyOf("recipe-1"), "r_pp_light_00002.recipe"];
  const step = JSON.stringify({ kind: field === "flat" ? "divide" : "repair" });
  scratch.write(name, scratch.read(name).replace('"steps":[', `"steps":[${step},`));
  expect(await scratch.failure(`load ${name}`)).toContain(`${name} is not a valid recipe: bad recipe.steps.0`);
});

test("a list of found names of version 1", async () => {
  const scratch = copyOf("names-1");
  scratch.writeFits("a.fit", photograph(CAMERA, [], solvedCards(CAMERA)));
  const log = await scratch.script("offline", "set astrometry.names_dir=.", "load a", "catsearch m42");
  expect(log).toContain("Found NAME Orion, the nebula: alpha: 05 35 12.000, delta: -05 24 00.000, mag: 4.00");
});

test("a list of found names of version 2, with a proper motion of an arcsecond a year", async () => {
  const scratch = copyOf("names-2");
  scratch.writeFits("a.fit", photograph(CAMERA, [], { ...solvedCards(CAMERA), "DATE-OBS": "2020-01-01T12:00:00" }));
  const log = await scratch.script("offline", "set astrometry.names_dir=.", "load a", "catsearch m42");
  expect(log).toContain("alpha: 05 35 12.000, delta: -05 23 40.000");
});

test("a record of copies of version 1 lets a second run replace its film", async () => {
  const scratch = copyOf("copies-1");
  scratch.writeSequence("in/a", [image(700), image(700)]);
  await scratch.script("cd in", "convert film -ser -out=..", "load ../film.ser", "save ../first");
  expect(scratch.readFits("first.fit").adu[0]).toBe(700);
  expect(scratch.list().filter((name) => name.includes("kept"))).toEqual([]);
});

test("records of version 1 let autostack use its master again, and know its own results", async () => {
  const scratch = copyOf("autostack-1");
  const log = await scratch.script("autostack . -nopictures");
  expect(log).toMatch(/Master dark .* is kept from an earlier run/);
  expect(log).toMatch(/leak.fit is left out: light has leaked in/);
  expect(log).toContain("like stacks: it holds the results of autostack");
  expect(scratch.list("stacks").filter((name) => name.includes(".fit"))).toEqual(["M_1.fit"]);
});
