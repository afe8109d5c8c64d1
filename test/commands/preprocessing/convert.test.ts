import { readFileSync, readlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { type Cards, encodeFits } from "../../night/index.js";
import { expectPixels, frameName, image, type Pixel, Scratch } from "../../support/index.js";

describe.each(["convert", "link"])("%s", (command) => {
  test("links to the FITS files in natural order, and lists them", async () => {
    const scratch = new Scratch();
    const inputs = ["Z.fit", "img2.fits", "img10.fts"].map((name) => `in/${name}`);
    for (const name of inputs) scratch.writeFits(name, image(1));
    scratch.write("in/notes.txt", "clear night");
    await scratch.script("cd in", `${command} l -out=../p`);
    const outputs = [1, 2, 3].map((number) => frameName("l_", number));
    expect(scratch.list("p")).toEqual([...outputs, "l_conversion.txt"]);
    expect(outputs.map((name) => readlinkSync(scratch.path(`p/${name}`)))).toEqual(
      inputs.map((name) => scratch.path(name)),
    );
    expect(scratch.read("p/l_conversion.txt")).toBe(
      inputs.map((name, index) => `'${scratch.path(name)}' -> '../p/${outputs[index]}'\n`).join(""),
    );
  });

  test("starts at -start, and adds no second underscore", async () => {
    const scratch = new Scratch();
    for (const name of ["a.fit", "b.fit"]) scratch.writeFits(name, image(1));
    await scratch.script(`${command} l_ -start=41`);
    expect(scratch.list()).toEqual(["a.fit", "b.fit", "l_00041.fit", "l_00042.fit", "l_conversion.txt"]);
  });

  test("never loses an input that has an output's name", async () => {
    const scratch = new Scratch();
    const originals = { "a.fit": image(1), "l_00001.fit": image(2), "l_00002.fit": image(3) };
    for (const [name, original] of Object.entries(originals)) scratch.writeFits(name, original);
    await scratch.attempt([`${command} l`]);
    const contents = scratch.list().map((name) => readFileSync(scratch.path(name)));
    for (const original of Object.values(originals)) expect(contents).toContainEqual(encodeFits(original));
  });

  test("fails in a folder without images", async () => {
    expect(await new Scratch().failure(`${command} l`)).toMatch(/no .*(files|images)/i);
  });
});

describe("debayering", () => {
  const LEVELS = [3000, 2000, 1000];
  const colour: Pixel = (_x, _y, channel) => LEVELS[channel]!;
  /** A flat colour behind a pattern, which is given in stored order. */
  const mosaic = (stored: string, cards: Cards, height = 16) =>
    image((x, y) => LEVELS["RGB".indexOf(stored[2 * (y % 2) + (x % 2)]!)]!, { height, cards });

  test("follows BAYERPAT, ROWORDER, the height and the offsets", async () => {
    const cases: [stored: string, cards: Cards, height?: number][] = [
      ["RGGB", { BAYERPAT: "RGGB" }],
      ["BGGR", { BAYERPAT: "BGGR", ROWORDER: "TOP-DOWN" }],
      ["GRBG", { BAYERPAT: "GRBG", ROWORDER: "TOP-DOWN" }, 15],
      ["GBRG", { BAYERPAT: "GBRG" }],
      ["GBRG", { BAYERPAT: "RGGB", ROWORDER: "BOTTOM-UP" }],
      ["BGGR", { BAYERPAT: "GRBG", ROWORDER: "BOTTOM-UP" }],
      ["RGGB", { BAYERPAT: "RGGB", ROWORDER: "BOTTOM-UP" }, 15],
      ["GRBG", { BAYERPAT: "RGGB", XBAYROFF: 1 }],
      ["GBRG", { BAYERPAT: "RGGB", YBAYROFF: 1 }],
      ["BGGR", { BAYERPAT: "RGGB", XBAYROFF: 3, YBAYROFF: -1 }],
      ["RGGB", { BAYERPAT: "RGGB", XBAYROFF: 2, YBAYROFF: 0 }],
      ["RGGB", { BAYERPAT: "RGGB", ROWORDER: "BOTTOM-UP", YBAYROFF: 1 }],
      ["BGGR", { BAYERPAT: "RGGB", ROWORDER: "BOTTOM-UP", XBAYROFF: 1 }],
      ["RGGB", {}],
    ];
    const scratch = new Scratch();
    scratch.writeSequence(
      "raw_",
      cases.map((arguments_) => mosaic(...arguments_)),
    );
    await scratch.script("convert rgb -debayer -out=out");
    cases.forEach(([, cards], index) => {
      const result = scratch.readFits(frameName("out/rgb_", index + 1));
      expect(result).toMatchObject({ channels: 3, bitpix: 16 });
      expect(
        [0, 1, 2].map((channel) => result.adu[channel * 24 * result.height]),
        JSON.stringify(cards),
      ).toEqual(LEVELS);
      expectPixels(result, colour);
      expect(["BAYERPAT", "XBAYROFF", "YBAYROFF"].map(result.card)).toEqual([null, null, null]);
      expect(result.card("ROWORDER")).toBe(cards.ROWORDER ?? null);
    });
  });

  test("settings can overrule the header", async () => {
    const scratch = new Scratch();
    scratch.writeFits("raw.fit", mosaic("BGGR", { BAYERPAT: "RGGB" }));
    await scratch.script(
      "set debayer.use_bayer_header=false",
      "set debayer.pattern=1",
      "calibrate_single raw -debayer",
    );
    expectPixels(scratch.readFits("pp_raw.fit"), colour);
  });

  test("replaces the links of an earlier conversion, and leaves the originals alone", async () => {
    const scratch = new Scratch();
    const original = mosaic("RGGB", { BAYERPAT: "RGGB" });
    scratch.writeFits("raw.fit", original);
    await scratch.script("convert l -out=p", "convert l -out=p -debayer");
    expect(scratch.readFits("p/l_00001.fit").channels).toBe(3);
    expect(readFileSync(scratch.path("raw.fit"))).toEqual(encodeFits(original));
  });
});
