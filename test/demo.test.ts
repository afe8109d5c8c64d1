import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { Scratch } from "./support/index.js";

const DEMO = [createRequire(import.meta.url).resolve("tsx/cli"), fileURLToPath(new URL("demo.ts", import.meta.url))];
const demo = (scratch: Scratch) => scratch.run(DEMO, "", { program: process.execPath });

test("the demo replaces an earlier one's files with a stack and a picture, and says where", async () => {
  const scratch = new Scratch();
  for (const name of [".starpipe-demo", "night/lights/stale.fit", "notes.txt"]) scratch.write(`demo/${name}`, "");
  expect(await demo(scratch)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(scratch.path("demo/stacks/Nebula_L.jpg")),
  });
  expect(scratch.readFits("demo/stacks/Nebula_L.fit").card("STACKCNT")).toBe(13);
  const names = ["stacks/Nebula_L.jpg", "stacks/report.html", "notes.txt", "night/lights/stale.fit"];
  expect(names.map((name) => scratch.exists(`demo/${name}`))).toEqual([true, true, true, false]);
});

test("the demo leaves alone a folder that it did not make", async () => {
  const scratch = new Scratch();
  scratch.write("demo/lights/only-copy.fit", "");
  expect((await demo(scratch)).code).toBe(1);
  expect(scratch.list("demo/lights")).toEqual(["only-copy.fit"]);
});
