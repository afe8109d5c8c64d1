/** Text files as editors and spreadsheets save them give the clean file's result. */

import { expect, test } from "vitest";
import { expectPixels, image, Scratch } from "../support/index.js";

const SAVED: Record<string, (text: string) => Buffer> = {
  "a byte-order mark": (text) => Buffer.from(`\uFEFF${text}`),
  "UTF-16": (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  "big-endian UTF-16": (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  "Windows-1252 and CRLF": (text) => Buffer.from(text.replaceAll("\n", "\r\n"), "latin1"),
  "bare carriage returns and empty rows": (text) => Buffer.from(text.replaceAll("\n", "\r\r")),
};

test.each(Object.entries(SAVED))("a script, settings and a bad-pixel list with %s", async (_, saved) => {
  const scratch = new Scratch();
  scratch.writeFits(
    "hot.fit",
    image((x, y) => (x === 3 && y === 10 ? 9000 : 100)),
  );
  scratch.write("night.ssf", saved("# Nébuleuse\nrequires 1.2.0\nload hot\ncosme bad.lst\nsave clean\n"));
  scratch.write("my.ini", saved("# Réglages\n[core]\nextension=.fits\n"));
  scratch.write("bad.lst", saved("# Défauts\nP 3 5 H\n"));
  const { code, stdout } = await scratch.run(["-i", "my.ini", "-s", "night.ssf"]);
  expect([code, stdout.match(/Warning.*/)]).toEqual([0, null]);
  expectPixels(scratch.readFits("clean.fits"), 100);
});

test("a list from a spreadsheet is read, and what is ambiguous is named", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "hot.fit",
    image((x, y) => (x === 3 && y === 10 ? 9000 : 100)),
  );
  scratch.write("bad.lst", '"P";3;5;"h"\n;;;\n');
  scratch.write("titled.lst", "Bad pixels\nP 3 5 H\n");
  await scratch.script("load hot", "cosme bad.lst", "save clean");
  expectPixels(scratch.readFits("clean.fit"), 100);
  expect(await scratch.failure("load hot", "cosme titled.lst")).toContain("titled.lst: line 1 is not like");
  expect(await scratch.failure("setmem 0,5")).toContain("must be a number from 0.05 to 4, not '0,5'");
  scratch.write("night.ssf", Buffer.from("requires 1.2.0\ncd Nébuleuse\n", "latin1"));
  expect((await scratch.run(["-s", "night.ssf"])).stdout).toMatch(/line 2 .* which code page .* save it as UTF-8/);
});

test("a kernel may have semicolons and decimal commas", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x) => (x === 5 ? 1100 : 100)),
  );
  scratch.write("kernel.csv", "0,25;0,5;0,25\r\n");
  await scratch.script("load a", "convolve kernel.csv", "save b");
  expectPixels(scratch.readFits("b.fit"), (x) => 100 + ([500, 250][Math.abs(x - 5)] ?? 0));
});
