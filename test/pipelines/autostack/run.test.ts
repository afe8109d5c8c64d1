// How a run of `autostack` ends, and what it does to the files around it.
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { Scratch, until } from "../../support/index.js";
import { autostack, Rig, writeSeries } from "./rig.js";

test("a target that fails ends no other, names are made safe, and no file of the user's is replaced", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const cards = { IMAGETYP: "Light", OBJECT: "../M 1: <Crab>", FILTER: "H/a*" };
  writeSeries(scratch, "in/crab#.fit", 2, () => rig.light({ cards }));
  writeSeries(scratch, "in/cloud#.fit", 2, () => rig.unlit({ ...cards, OBJECT: "Cloud" }, 1000));
  const given = scratch.list("in");
  scratch.write("M_1_Crab_H_a.fit", "mine");
  scratch.write("report.html", "mine too");

  const { stacks } = await autostack(scratch, ["in", "-out=."], 2);
  expect(stacks).toMatchObject([
    { file: scratch.path("M_1_Crab_H_a_2.fit"), failure: null },
    { file: null, failure: expect.stringContaining("stars") },
  ]);
  expect(scratch.readFits("M_1_Crab_H_a_2.fit").card("OBJECT")).toBe(cards.OBJECT);
  expect([scratch.read("M_1_Crab_H_a.fit"), scratch.read("report.html.kept")]).toEqual(["mine", "mine too"]);
  expect(scratch.list("in")).toEqual(given);

  const files = scratch.list();
  const again = await autostack(scratch, [".", "-out=.", "-only=../M 1: <Crab>"]);
  expect(again.passedOver).toContainEqual({ path: stacks[0]!.file, kind: "result", reason: "autostack wrote it" });
  expect(scratch.list()).toEqual(files);
});

test("lights of one name that show two fields give two stacks", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  writeSeries(scratch, "night/LIGHT/a#.fit", 4, () => rig.light({ field: 1, cards: { OBJECT: "M 1" } }));
  writeSeries(scratch, "night/LIGHT/b#.fit", 3, () => rig.light({ field: 2, cards: { OBJECT: "M 1" } }));
  const { stacks } = await autostack(scratch, ["night"]);
  expect(stacks.map(({ name, frames }) => [name, frames.length])).toEqual([
    ["M_1", 4],
    ["M_1-2", 3],
  ]);
  expect(scratch.readFits("stacks/M_1-2.fit").card("STACKCNT")).toBe(3);
});

test("a folder without lights is an error that leaves nothing", async () => {
  const scratch = new Scratch();
  scratch.writeFits("in/dark.fit", new Rig().unlit());
  const { code, stderr } = await scratch.run(["autostack", "in"]);
  expect([code, stderr]).toEqual([1, `starpipe: There are no lights to stack in ${scratch.path("in")}\n`]);
  expect(scratch.list()).toEqual(["in"]);
});

test("Ctrl-C keeps the stacks that are done, and leaves no temporary file", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  for (let target = 1; target <= 12; target++)
    writeSeries(scratch, `in/${target}_#.fit`, 2, () =>
      rig.light({ cards: { IMAGETYP: "Light", OBJECT: `M ${target}` } }),
    );
  const { child, output, ended } = scratch.start(["autostack", "in"]);
  await until(() => output.stdout.includes("Stack M_2:"));
  child.kill("SIGINT");
  expect((await ended).code).toBe(130);
  expect(scratch.readFits("stacks/M_1.fit").card("STACKCNT")).toBe(2);
  expect(readdirSync(scratch.folder, { recursive: true }).filter((name) => String(name).endsWith(".tmp"))).toEqual([]);
});
