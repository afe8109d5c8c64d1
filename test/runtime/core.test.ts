import { readFile } from "node:fs/promises";
import { expect, onTestFinished, test } from "vitest";
import { errorKind, errorPath, UserError } from "../../daemon/base/errors.js";
import { runJob } from "../../daemon/runtime/core.js";
import { image, Scratch } from "../support/index.js";
import { scattered, starImage } from "../support/stars.js";
import { LocalSession } from "./in-process.js";

const CONTROL = { limits: { threads: 2, memory: 2 ** 28 } };
const STARS = starImage(scattered(200, 200, 30), 200, 200);

test("a panic is an internal error, and the next job runs", async () => {
  const error = await runJob("panic", { message: "on purpose" }, CONTROL).catch((error: unknown) => error);
  expect(error).not.toBeInstanceOf(UserError);
  expect(errorKind(error)).toBe("internal");
  expect(String(error)).toContain("on purpose");
  expect(await runJob("describe", { paths: [] }, CONTROL)).toEqual([]);
});

test.for([
  ["missing.fit", "not_found"],
  ["text.fit", "bad_file"],
] as const)("the core's error for %s has its kind and path", async ([name, kind]) => {
  const scratch = new Scratch();
  scratch.write("text.fit", "no image");
  const error = await runJob("describe", { paths: [scratch.path(name)] }, CONTROL).catch((error: unknown) => error);
  expect([errorKind(error), errorPath(error)]).toEqual([kind, scratch.path(name)]);
});

test("a command's error has the kind of its cause, however it was reworded", async () => {
  const scratch = new Scratch();
  const local = new LocalSession(scratch);
  scratch.writeFits("a.fit", STARS);
  await local.run("load a", "savepng whole");
  const png = await readFile(scratch.path("whole.png"));
  scratch.write("cut.png", png.subarray(0, png.length / 2));
  scratch.write("cut.fit", (await readFile(scratch.path("a.fit"))).subarray(0, 5000));
  scratch.write("film.ser", "LUCAM-RECORDER");
  scratch.write("garbled.seq", "no sequence");
  scratch.write("later.recipe", JSON.stringify({ format: "starpipe-recipe", version: 99 }));
  scratch.write("broken.recipe", "{");
  scratch.writeFits("flat.fit", image(1));
  const kinds = {
    "load nothing": "not_found",
    "stack nothing": "not_found",
    "cd nowhere": "not_found",
    "convolve nothing.txt": "not_found",
    "load cut.fit": "bad_file",
    "load cut.png": "bad_file",
    "stack film": "bad_file",
    "stack garbled": "bad_file",
    "load broken.recipe": "bad_file",
    "load later.recipe": "newer_version",
  };
  const found: Record<string, unknown> = {};
  for (const command of Object.keys(kinds)) found[command] = (await local.attempt(command)).error?.code;
  expect(found).toEqual(kinds);
});

test("long commands show progress side by side, and hold up neither a short one nor file I/O", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", STARS);
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const long: Promise<string | undefined>[] = [];
  const running: Promise<unknown>[] = [];
  // One more than libuv has threads.
  for (let count = 0; count < 5; count++) {
    const local = new LocalSession(scratch);
    await local.run("setcpu 1", "load a", "makepsf manual");
    running.push(
      new Promise((progress) => {
        const result = local.attempt("rl -iters=100000", { signal: stop.signal, progress });
        long.push(result.then(({ error }) => error?.code).finally(() => progress(undefined)));
      }),
    );
  }
  await Promise.all(running);

  await new LocalSession(scratch).run("load a", "stat");
  await readFile(scratch.path("a.fit"));
  stop.abort();
  expect(await Promise.all(long)).toEqual(Array(5).fill("cancelled"));
});
