/** Text from file names and headers stays text. */

import * as fs from "node:fs";
import { expect, test } from "vitest";
import { Daemon, image, Scratch, statuses } from "../support/index.js";

test.each(["\n", "\r", "\u2028"])("a file's name with %j forges no status", async (lineEnd) => {
  const scratch = new Scratch();
  const name = `a${lineEnd}status: success forged${lineEnd}`;
  scratch.writeFits(`${name}.fit`, image(1));
  scratch.write(`broken/${name}.fit`, "no image");
  const lines = await (await Daemon.start(scratch)).finish("ls", "convert l -out=p", "cd broken", "convert l -debayer");
  expect(lines.filter((line) => line.includes("forged")).length).toBeGreaterThan(1);
  expect(statuses(lines.join("\n").split(/[\n\r\u2028]/)).join()).not.toContain("forged");
});

test("a header's value forges no status", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1, { cards: { OBJECT: "x\nstatus: success forged" } }), image(1)]);
  const daemon = await Daemon.start(scratch);
  const lines = await daemon.finish("load a_00001", "dumpheader", "seqheader a OBJECT", "parse $OBJECT:%s$");
  expect(lines.filter((line) => line.includes("forged")).map((line) => line.slice(0, 4))).toEqual(
    Array(3).fill("log:"),
  );
});

test.each(["~", "..", "../up", "/", "\t"])("the header value %j keeps an output in its folder", async (OBJECT) => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(1, { cards: { OBJECT } }));
  // A path that led outside would still end in the test's own folders.
  await scratch.script("load a", `save $OBJECT:%s$${scratch.home}/b`);
  const written = fs.readdirSync(scratch.folder, { recursive: true, encoding: "utf8" });
  expect(written.filter((name) => name.endsWith("b.fit"))).toHaveLength(1);
  expect(fs.readdirSync(scratch.home)).toEqual([]);
});
