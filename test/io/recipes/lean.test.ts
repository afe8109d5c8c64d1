/** Recipes in place of intermediate frames, and the shortcuts that are taken when the frames are real. */

import * as fs from "node:fs";
import { expect, test } from "vitest";
import { nightCommands, Random, writeNight } from "../../night/index.js";
import { Scratch, until } from "../../support/index.js";

const LEAN = "set starpipe.lean=true";
const RESTACK = "stack r_pp_light rej 3 3 -norm=addscale -output_norm -32b -rgb_equal -out=../result";

function night(colour = true): Scratch {
  const scratch = new Scratch();
  writeNight(scratch.folder, { width: 320, height: 240, lights: 6, calibration: 3, rotation: 20, flip: true, colour });
  return scratch;
}

const pixels = (scratch: Scratch, name: string) => Buffer.from(scratch.readFits(name).data.buffer).toString("base64");

async function leanNight(): Promise<{ scratch: Scratch; wanted: string }> {
  const scratch = night();
  expect((await scratch.attempt(nightCommands(true).slice(0, -1), ["--lean"])).code).toBe(0);
  const wanted = pixels(scratch, "result.fit");
  fs.rmSync(scratch.path("result.fit"));
  return { scratch, wanted };
}

test.each([
  { colour: true, depth: "set32bits" },
  { colour: true, depth: "set16bits" },
  { colour: false, depth: "set32bits" },
])("the stack is the same to the bit with recipes, shortcuts or files (%o)", async ({ colour, depth }) => {
  const [lean, full] = [night(colour), night(colour)];
  const commands = nightCommands(colour).slice(0, -1);
  await lean.script(LEAN, depth, ...commands);
  await full.script(depth, ...commands);
  expect(pixels(lean, "result.fit") === pixels(full, "result.fit")).toBe(true);
  // A new process knows no shortcuts, and reads the files.
  await full.script(
    "cd work",
    depth,
    commands.find((line) => line.startsWith("stack r_"))!,
  );
  expect(pixels(lean, "result.fit") === pixels(full, "result.fit")).toBe(true);
  expect(lean.list("work").filter((name) => /^(r_)?pp_.*\d\.fit$/.test(name))).toEqual([]);
  expect(lean.list("work")).toContain("r_pp_light_00006.recipe");

  await lean.script("cd work", "load r_pp_light_00004", "save ../loaded", "materialize r_pp_light");
  for (const name of ["loaded.fit", "work/r_pp_light_00004.fit"]) {
    expect(pixels(lean, name) === pixels(full, "work/r_pp_light_00004.fit")).toBe(true);
  }
  expect(lean.list("work").filter((name) => /^r_.*recipe$/.test(name))).toEqual([]);
});

test("recipes outlive the earlier intermediates, the masters' names, and a move or a copy of the folder", async () => {
  const { scratch, wanted } = await leanNight();
  for (const name of scratch.list("work").filter((name) => !/^(r_|\.starpipe$)/.test(name)))
    fs.rmSync(scratch.path(`work/${name}`));
  fs.mkdirSync(scratch.path("moved"));
  for (const name of ["lights", "work"]) fs.renameSync(scratch.path(name), scratch.path(`moved/${name}`));
  await scratch.script("cd moved/work", RESTACK);
  expect(pixels(scratch, "moved/result.fit") === wanted).toBe(true);

  // A copy has new dates.
  fs.cpSync(scratch.path("moved"), scratch.path("copy"), { recursive: true });
  for (const name of ["moved", "copy/result.fit"]) fs.rmSync(scratch.path(name), { recursive: true });
  await scratch.script("cd copy/work", RESTACK);
  expect(pixels(scratch, "copy/result.fit") === wanted).toBe(true);
});

test("a source that changed or vanished, and a damaged or newer recipe, are errors that name the file", async () => {
  const { scratch } = await leanNight();
  const light = fs.readFileSync(scratch.path("lights/light_0003.fit"));
  light[50_000]! ^= 1;
  scratch.write("lights/light_0003.fit", light);
  expect(await scratch.failure("cd work", RESTACK)).toMatch(/lights\/light_0003.fit has changed/);
  fs.rmSync(scratch.path("lights/light_0003.fit"));
  expect(await scratch.failure("cd work", RESTACK)).toMatch(/lights\/light_0003.fit has vanished/);

  const recipe = scratch.read("work/r_pp_light_00001.recipe");
  const damages = {
    "not a valid recipe": recipe.slice(0, 200),
    "needs a newer": recipe.replace('"version":1', '"version":2'),
  };
  for (const [reason, text] of Object.entries(damages)) {
    scratch.write("work/odd.recipe", text);
    expect(await scratch.failure("load work/odd")).toMatch(new RegExp(`odd.recipe.*${reason}`));
  }
  expect(scratch.exists("result.fit")).toBe(false);
});

test("files and recipes of one name replace each other, and kept masters go with their last recipe", async () => {
  const { scratch } = await leanNight();
  expect(scratch.list("work/.starpipe")).toHaveLength(3);
  await scratch.script("cd work", "calibrate light -dark=dark_stacked", "register pp_light", "materialize pp_flat");
  expect(scratch.list("work").filter((name) => /recipe|starpipe/.test(name))).toEqual([]);
  await scratch.script("cd work", LEAN, "calibrate light");
  expect(scratch.list("work").filter((name) => name.startsWith("pp_light_00001"))).toEqual(["pp_light_00001.recipe"]);
});

test("a shortcut is not taken once its file or a source has changed", async () => {
  const scratch = night();
  await scratch.script(
    ...[
      "cd lights",
      "convert light -out=../work",
      "cd ../work",
      "stack light min -out=dark",
      "calibrate light -dark=dark -debayer",
    ],
    ...["stack pp_light max -out=before", "stack light max -out=dark", "stack pp_light max -out=after"],
    ...[
      "load pp_light_00002",
      "autostretch",
      "calibrate light -debayer",
      "save pp_light_00002",
      "stack pp_light max -out=edited",
    ],
  );
  expect(pixels(scratch, "work/after.fit") === pixels(scratch, "work/before.fit")).toBe(true);
  await scratch.script("cd work", "stack pp_light max -out=read");
  expect(pixels(scratch, "work/edited.fit") === pixels(scratch, "work/read.fit")).toBe(true);
});

test("register -2pass writes no frame, and seqapplyreg then gives what stack computes", async () => {
  const scratch = night(false);
  const stack = (name: string) => `stack ${name} rej 3 3 -norm=addscale -out=of_${name}`;
  await scratch.script(
    "cd lights",
    "convert l -out=../work",
    "cd ../work",
    "calibrate l",
    "register pp_l -2pass",
    stack("pp_l"),
  );
  expect(scratch.list("work").filter((name) => name.startsWith("r_"))).toEqual([]);
  await scratch.script("cd work", "seqapplyreg pp_l", stack("r_pp_l"));
  expect(pixels(scratch, "work/of_pp_l.fit") === pixels(scratch, "work/of_r_pp_l.fit")).toBe(true);
  expect(await scratch.failure("cd work", "seqapplyreg l")).toContain("no registration data");
});

/** Three noisy raw frames, stored top-down, whose level rises with the row. */
function rawFrames(bits: 16 | 32 = 16): Scratch {
  const scratch = new Scratch();
  const random = new Random(1);
  const level = (index: number) => 1000 + 100 * Math.floor(index / 96) + 5 * random.normal();
  const frames = [1, 2, 3].map(() => {
    const counts = Array.from({ length: 96 * 64 }, (_, index) => level(index));
    const data = counts.map((count) => (bits === 16 ? Math.round(count) : count / 65535));
    return { width: 96, height: 64, bits, data, cards: { BAYERPAT: "RGGB", ROWORDER: "TOP-DOWN" } };
  });
  scratch.writeSequence("l_", frames);
  return scratch;
}

test.each([
  { bits: 32, making: ["set16bits", "calibrate l"], reading: [] },
  { bits: 16, making: ["setcompress 1 -type=rice 16", "calibrate l -bias==100"], reading: ["setcompress 0"] },
  { bits: 16, making: ["calibrate l -debayer"], reading: ["sethints in up-bottom"] },
  { bits: 16, making: ["calibrate l -prefix=a_", "seqsubsky a_l 1 -samples=6"], reading: [] },
] as const)("recipes give what their files give after $making and $reading", async ({ bits, making, reading }) => {
  const [lean, full] = [rawFrames(bits), rawFrames(bits)];
  const stack = `stack ${making.at(-1)!.startsWith("seqsubsky") ? "bkg_a_l" : "pp_l"} rej n -32b`;
  await Promise.all([
    lean.script(LEAN, ...making, ...reading, `${stack} -out=lean`),
    full.script(...making, ...reading, `${stack} -out=remembered`),
  ]);
  await full.script(...reading, `${stack} -out=read`);
  expect(pixels(lean, "lean.fit") === pixels(full, "read.fit")).toBe(true);
  expect(pixels(full, "remembered.fit") === pixels(full, "read.fit")).toBe(true);
});

/** Overwrites some pixels in place, and gives the file its modification time back. */
function editUnseen(path: string): void {
  const { mtime } = fs.statSync(path);
  const bytes = fs.readFileSync(path);
  fs.writeFileSync(path, bytes.fill(0x3f, 8640, 9640));
  fs.utimesSync(path, mtime, mtime);
}

test("an edit that keeps a source's modification time is noticed, by recipes and by shortcuts", async () => {
  const scratch = rawFrames();
  // A whole second can be set back exactly.
  fs.utimesSync(scratch.path("l_00002.fit"), 1e9, 1e9);
  const { child, output, ended } = scratch.start(["-s", "-"]);
  const lines = [
    "requires 1.2.0",
    LEAN,
    "calibrate l -prefix=lean_",
    "set starpipe.lean=false",
    "calibrate l -debayer",
  ];
  child.stdin.write([...lines, "pwd", ""].join("\n"));
  await until(() => output.stdout.includes("command: pwd"));
  editUnseen(scratch.path("l_00002.fit"));
  child.stdin.end("stack pp_l max -out=remembered\nstack lean_l max\n");
  expect((await ended).stdout).toMatch(/l_00002.fit has changed since .*lean_l_00002.recipe/);
  await scratch.script("stack pp_l max -out=read");
  expect(pixels(scratch, "remembered.fit") === pixels(scratch, "read.fit")).toBe(true);
});

test.each(["sequpdate_key pp_l OBJECT M31", "materialize pp_l"])("%s does not store what hints did", async (edit) => {
  const scratch = rawFrames();
  await scratch.script(
    ...[LEAN, "calibrate l", "stack pp_l max -out=before"],
    ...["sethints in up-bottom", edit, "sethints in", "stack pp_l max -out=after"],
  );
  expect(pixels(scratch, "after.fit") === pixels(scratch, "before.fit")).toBe(true);
});
