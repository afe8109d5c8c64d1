// How a run of `autostack` ends, and what it does to the files around it.
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { Daemon, image, Scratch, until } from "../../support/index.js";
import { autostack, Rig, writeSeries } from "./rig.js";

test("a target that fails ends no other, names are made safe, and no file of the user's is replaced", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const cards = { IMAGETYP: "Light", OBJECT: "../M 1: <Crab>", FILTER: "H/a*" };
  writeSeries(scratch, "in/crab#.fit", 2, () => rig.light({ cards }));
  writeSeries(scratch, "in/cloud#.fit", 2, () => rig.unlit({ ...cards, OBJECT: "Cloud" }, 1000));
  // Colour frames cannot be drizzled, which must not cost the target's other stack.
  const { data, ...size } = rig.light({ cards });
  scratch.writeFits(
    "in/rgb.fit",
    image((x, y) => data[y * size.width + x]!, { ...size, channels: 3 }),
  );
  scratch.writeFits("in/starless.fit", rig.unlit({ ...cards, FILTER: "O" }, 1000));
  const given = scratch.list("in");
  scratch.write("M_1_Crab_H_a.fit", "mine");
  scratch.write("report.html", "mine too");

  const starless = { leftOut: expect.stringContaining("too few stars") };
  const { stacks } = await autostack(scratch, ["in", "-out=.", "-drizzle=on"], 2);
  expect(stacks).toMatchObject([
    { file: scratch.path("M_1_Crab_H_a_2.fit"), failure: null },
    { file: null, failure: expect.stringContaining("cannot be drizzled") },
    { file: null, failure: "all of its frames are left out, because too few stars stand out from the noise" },
    { file: null, failure: expect.stringContaining("stars"), frames: [starless, starless] },
  ]);
  expect(scratch.readFits("M_1_Crab_H_a_2.fit").card("OBJECT")).toBe(cards.OBJECT);
  expect([scratch.read("M_1_Crab_H_a.fit"), scratch.read("report.html.kept")]).toEqual(["mine", "mine too"]);
  expect(scratch.list("in")).toEqual(given);

  const files = scratch.list();
  const again = await autostack(scratch, [".", "-out=.", "-only=../M 1: <Crab>", "-drizzle=on"], 2);
  expect(again.passedOver).toContainEqual({ path: stacks[0]!.file, kind: "result", reason: "autostack wrote it" });
  expect(scratch.list()).toEqual(files);
});

test("lights of one name that show two fields give two stacks", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  writeSeries(scratch, "night/LIGHT/a#.fit", 4, () => rig.light({ field: 1, cards: { OBJECT: "M 1" } }));
  writeSeries(scratch, "night/LIGHT/cloud#.fit", 5, () => rig.unlit({ OBJECT: "M 1" }, 1000));
  writeSeries(scratch, "night/LIGHT/b#.fit", 3, () => rig.light({ field: 2, cards: { OBJECT: "M 1" } }));
  const { stacks } = await autostack(scratch, ["night"]);
  expect(stacks.map(({ name, frames }) => [name, frames.length])).toEqual([
    ["M_1", 9],
    ["M_1-2", 3],
  ]);
  expect(stacks[0]!.warnings).toContainEqual(expect.stringMatching(/^5 of its 9 frames are left out, because too few/));
  expect(scratch.readFits("stacks/M_1-2.fit").card("STACKCNT")).toBe(3);
});

test("contradictory options and a folder without lights are errors that leave nothing", async () => {
  const scratch = new Scratch();
  scratch.writeFits("in/dark.fit", new Rig().unlit());
  const refusals = {
    "": `There are no lights to stack in ${scratch.path("in")}`,
    "-comet -norm=local": "would take a comet for cloud",
    "-comet-rate=1,1 -comet-at=1,1,2,2": "cannot be used together",
    "-rejection=local -weight=noise": "needs local weights",
    "-pixfrac=1 -demosaic=rcd": "rule out",
    "-lucky=on -scale=2": "-scale does not go with -lucky=on",
    "-lucky=off -keep=5": "-keep does not go with -lucky=off",
    "-nopictures -denoise=0": "-denoise does not go with -nopictures",
  };
  const daemon = await Daemon.start(scratch);
  const before = scratch.list();
  for (const [options, message] of Object.entries(refusals))
    expect((await daemon.ask(`autostack in ${options}`)).join("\n")).toContain(message);
  expect(scratch.list()).toEqual(before);
  await daemon.finish();
});

test("a run has its folder to itself; Ctrl-C keeps the stacks that are done, and leaves no temporary file", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  for (let target = 1; target <= 12; target++)
    writeSeries(scratch, `in/${target}_#.fit`, 2, () =>
      rig.light({ cards: { IMAGETYP: "Light", OBJECT: `M ${target}` } }),
    );
  const { child, output, ended } = scratch.start(["autostack", "in"]);
  await until(() => output.stdout.includes("Stack M_2:"));
  child.kill("SIGSTOP");
  const second = await scratch.run(["autostack", "in"]);
  child.kill("SIGINT");
  child.kill("SIGCONT");
  expect([second.code, second.stderr]).toEqual([1, expect.stringContaining("Another autostack is writing")]);
  expect((await ended).code).toBe(130);
  expect(scratch.readFits("stacks/M_1.fit").card("STACKCNT")).toBe(2);
  expect(readdirSync(scratch.folder, { recursive: true }).filter((name) => String(name).endsWith(".tmp"))).toEqual([]);
});

test("-only gives a target the name that it has in a whole run", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  // Names are cut at 80 bytes.
  const names = ["East", "West"].map((side) => `${"x".repeat(80)} ${side}`);
  for (const name of names) writeSeries(scratch, `in/${name}/lights/#.fit`, 2, () => rig.light());
  const whole = await autostack(scratch, ["in", "-plan"]);
  const one = await autostack(scratch, ["in", "-plan", `-only=${names[1]}`]);
  expect(whole.stacks[1]!.name).toMatch(/x-2$/);
  expect(one.stacks.map(({ name }) => name)).toEqual([whole.stacks[1]!.name]);
});
