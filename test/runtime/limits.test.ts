import * as fs from "node:fs";
import { expect, test } from "vitest";
import { COMMANDS } from "../../daemon/commands/index.js";
import { SETTINGS } from "../../daemon/model/settings/settings.js";
import { encodeFits } from "../night/index.js";
import { Daemon, EXECUTABLE, expectPixels, frameName, image, Scratch } from "../support/index.js";

test("5,000 frames stack with 256 descriptors, and rejection sees them all", async () => {
  const scratch = new Scratch();
  // Whole runs of frames are outliers, which rejection by batches would keep.
  const level = (number: number) => (number <= 200 ? 30_000 : 1000 + 10 * (number % 3));
  for (const value of [30_000, 1000, 1010, 1020]) scratch.writeFits(`level${value}.dat`, image(value));
  for (let number = 1; number <= 5000; number++)
    fs.symlinkSync(`level${level(number)}.dat`, scratch.path(frameName("f_", number)));
  const script = "requires 1.2.0\nstack f rej 3 3 -out=all\n";
  const { code, stdout } = await scratch.run(["-c", 'ulimit -n 256 && exec "$0" -s -', EXECUTABLE], script, {
    program: "sh",
  });
  expect(code, stdout).toBe(0);
  expect(scratch.readFits("all.fit").card("STACKCNT")).toBe(5000);
  expectPixels(scratch.readFits("all.fit"), 1010);
});

test("a result and masters too large for the budget give the same pixels", async () => {
  const scratch = new Scratch();
  const [width, height] = [2000, 1100];
  const frame = (seed: number) => ({
    width,
    height,
    data: new Uint16Array(width * height).map((_, at) => 900 + ((at * seed) % 251)),
  });
  scratch.writeSequence("f_", [3, 5, 7].map(frame));
  scratch.writeFits("flat.fit", frame(11));
  const commands = (out: string) => ["calibrate f -flat=flat", `stack pp_f med -output_norm -out=${out}`];
  await scratch.script(...commands("ample"), "set core.mem_mode=1", "set core.mem_amount=0.1", ...commands("tight"));
  const [ample, tight] = ["ample.fit", "tight.fit"].map((name) => Buffer.from(scratch.readFits(name).data.buffer));
  expect(ample!.equals(tight!)).toBe(true);
  expect(scratch.list().filter((name) => name.startsWith("."))).toEqual([]);
});

test("a job that will not fit on the disk says so before it starts", async () => {
  const scratch = new Scratch();
  // A sparse file of 20 GB takes no room, and a thousand debayered copies fit on no disk.
  const header = encodeFits(image(1, { cards: { BAYERPAT: "RGGB" } })).toString("latin1", 0, 2880);
  scratch.write(
    "huge.dat",
    header.replace(/(NAXIS[12] {2}=) +\d+/g, (_, key) => key + "100000".padStart(21)),
  );
  fs.truncateSync(scratch.path("huge.dat"), 2880 + 2e10);
  for (let number = 1; number <= 1000; number++) fs.symlinkSync("huge.dat", scratch.path(frameName("f_", number)));
  const log = await scratch.failure("calibrate f -debayer");
  expect(log).toMatch(/Not enough disk space in .*: 120000\.0 GB are needed and .* are free\. With --lean/);
  expect(log).not.toContain("progress:");
  expect(scratch.list()).toHaveLength(1001);
});

test("an image that the machine cannot hold is refused, and the loaded one stays", async () => {
  const scratch = new Scratch();
  const daemon = await Daemon.start(scratch);
  await daemon.ask("new 4 3 1");
  expect((await daemon.ask("new 100000 100000 3")).join()).toMatch(/Not enough memory .* 120\.0 GB are needed/);
  await daemon.ask("save kept");
  expect(scratch.readFits("kept.fit").width).toBe(4);
});

test("no command takes nan, inf or 1e999 for a number", () => {
  const schemas = COMMANDS.flatMap(({ name, words, options }) =>
    Object.entries({ ...words, ...options }).map(([key, schema]) => ({ name: `${name} ${key}`, schema })),
  );
  const all = [...schemas, ...Object.entries(SETTINGS).map(([name, { schema }]) => ({ name, schema }))];
  const isWild = (value: unknown) => [value].flat().some((part) => typeof part === "number" && !Number.isFinite(part));
  const words = ["nan", "NaN", "inf", "-Infinity", "1e999", "1e999,1e999"];
  const lax = all.filter(({ schema }) => words.some((word) => isWild(schema.safeParse(word).data)));
  expect(lax.map(({ name }) => name)).toEqual([]);
});
