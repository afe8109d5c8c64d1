import { lstatSync, readFileSync, symlinkSync } from "node:fs";
import { PNG } from "pngjs";
import { describe, expect, test } from "vitest";
import { encodeFits, median } from "../../night/index.js";
import { Daemon, expectPixels, image, noise, type Pixel, ramp, Scratch } from "../../support/index.js";

const sky =
  (levels: number[]): Pixel =>
  (x, y, channel) =>
    levels[channel]! + noise(20)(x, y, channel);

describe("load and save", () => {
  const small: Pixel = (x, y) => x + 10 * y;
  const fraction: Pixel = (x, y) => (x - 2 + y) / 32;

  test.each([
    ["8 bits", image(small, { bits: 8 }), 8, (x, y) => 257 * small(x, y, 0)],
    ["16 bits", image((x, y) => 65535 - x * y * 189), 16, (x, y) => 65535 - x * y * 189],
    ["signed 16 bits", image(ramp, { cards: { BZERO: undefined } }), 16, ramp],
    ["colour", image(ramp, { channels: 3 }), 16, ramp],
    ["floats a little outside 0 to 1", image(fraction, { bits: 32 }), -32, (x, y) => 65535 * fraction(x, y, 0)],
    ["floats in ADU", image(ramp, { bits: 32 }), -32, ramp],
  ] satisfies [string, unknown, number, Pixel][])("keep %s", async (_, original, bitpix, adu) => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", original);
    const log = await scratch.script("load a", "save b");
    const what = `${original.channels} layer(s), 24x16 pixels, ${Math.abs(bitpix)} bits`;
    expect(log).toContain(`log: Reading FITS: file a.fit, ${what}`);
    expect(log).toContain(`log: Saving FITS: file b.fit, ${what}`);
    const saved = scratch.readFits("b.fit");
    expect(saved).toMatchObject({ width: 24, height: 16, channels: original.channels, bitpix });
    expectPixels(saved, adu);
  });

  test("stat and bg measure the selection", async () => {
    const scratch = new Scratch();
    scratch.writeFits(
      "a.fit",
      image((x, y) => (x < 4 && y >= 13 ? 700 : 100)),
    );
    expect(await scratch.script("load a", "boxselect 0 0 4 3", "stat", "bg")).toMatch(
      /Median: 700\.0, .* Min: 700\.0.*#0\): 700 /s,
    );
  });

  test("keep unknown cards, history and row order, and invent no ROWORDER", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fits", image(ramp, { cards: { ROWORDER: "TOP-DOWN", WHATEVER: 1.5, HISTORY: "taken" } }));
    scratch.writeFits("b.fts", image(ramp));
    await scratch.script("load a", "save c", "load b.fts", "save d.fit");
    const saved = scratch.readFits("c.fit");
    expect(["ROWORDER", "WHATEVER", "BZERO"].map(saved.card)).toEqual(["TOP-DOWN", 1.5, 32768]);
    expect([saved.card("PROGRAM"), saved.card("DATE")]).toEqual([expect.any(String), expect.stringMatching(/^\d{4}-/)]);
    expect(saved.history).toContain("taken");
    expectPixels(saved, ramp);
    expect(scratch.readFits("d.fit").card("ROWORDER")).toBeNull();
  });

  test("saving replaces a link, and never writes through it", async () => {
    const scratch = new Scratch();
    scratch.writeFits("only-copy.fit", image(ramp));
    symlinkSync("only-copy.fit", scratch.path("link.fit"));
    await scratch.script("load link", "mirrorx", "save link");
    expect(lstatSync(scratch.path("link.fit")).isFile()).toBe(true);
    expect(readFileSync(scratch.path("only-copy.fit"))).toEqual(encodeFits(image(ramp)));
  });

  test("a damaged file is named, and the loaded image stays until close", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(ramp));
    scratch.write("short.fit", encodeFits(image(1)).subarray(0, 3000));
    const daemon = await Daemon.start(scratch);
    await daemon.ask("load a");
    expect((await daemon.ask("load short")).join("\n")).toMatch(/short\.fit[^]*status: error load$/);
    await daemon.ask("save b");
    expectPixels(scratch.readFits("b.fit"), ramp);
    await daemon.ask("close");
    for (const line of ["save c", "stat", "bg", "bgnoise", "dumpheader", "mirrorx", "autostretch", "savepng c"]) {
      expect((await daemon.ask(line)).slice(-2).join("\n")).toMatch(/^log: .*image.*\nstatus: error/i);
    }
  });
});

describe("measuring", () => {
  test("stat gives the figures of each layer, and leaves out pixels without data", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", { width: 3, height: 2, data: [100, 200, 300, 400, 1000, 0] });
    scratch.writeFits(
      "rgb.fit",
      image((_x, _y, channel) => 100 * (channel + 1), { channels: 3 }),
    );
    const log = await scratch.script("load a", "stat", "stat main", "load rgb", "stat");
    expect(log).toMatch(
      /^log: B&W layer: Mean: (400\.0000|399\.9999)\d\d, Median: 300\.0, Sigma: 353\.553\d{3}, Min: 100\.0, Max: 1000\.0, bgnoise: \d+\.\d{6}$/m,
    );
    expect(log).toMatch(/Mean: 400\.0, Median: 300\.0, Sigma: 353\.6, .*avgDev: 220\.0, MAD: 100\.0, sqrt\(BWMV\): \d/);
    expect(log).toMatch(
      /Red layer: .*Median: 100\.0.*\n.*Green layer: .*Median: 200\.0.*\n.*Blue layer: .*Median: 300/,
    );
  });

  test("bg and bgnoise find the level and the noise of each layer", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(sky([1000, 2000, 3000]), { width: 200, height: 100, channels: 3 }));
    const log = await scratch.script("load a", "bg", "bgnoise");
    for (const channel of [0, 1, 2]) {
      const figure = (name: string) => Number(new RegExp(`${name} \\(channel: #${channel}\\): (\\S+)`).exec(log)?.[1]);
      expect(Math.abs(figure("Background value") - 1000 * (channel + 1))).toBeLessThanOrEqual(1);
      expect(figure("Background noise value")).toBeCloseTo(20, 0);
    }
  });
});

describe("mirroring", () => {
  const mirrored: Pixel = (x, y, channel) => ramp(x, 15 - y, channel);

  test.each([
    ["TOP-DOWN", "", "BOTTOM-UP", mirrored],
    ["BOTTOM-UP", "", "TOP-DOWN", mirrored],
    [undefined, "", "BOTTOM-UP", mirrored],
    ["TOP-DOWN", "-bottomup", "BOTTOM-UP", mirrored],
    ["BOTTOM-UP", "-bottomup", "BOTTOM-UP", ramp],
  ])("%s with mirrorx %s becomes %s", async (ROWORDER, option, after, pixel) => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(ramp, { channels: 3, cards: { ROWORDER } }));
    await scratch.script("load a", `mirrorx ${option}`, "save b");
    expect(scratch.readFits("b.fit").card("ROWORDER")).toBe(after);
    expectPixels(scratch.readFits("b.fit"), pixel);
  });

  test("mirrorx_single turns a file bottom-up, once", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(ramp, { cards: { ROWORDER: "TOP-DOWN" } }));
    await scratch.script("mirrorx_single a", "mirrorx_single a");
    expect(scratch.readFits("a.fit").card("ROWORDER")).toBe("BOTTOM-UP");
    expectPixels(scratch.readFits("a.fit"), mirrored);
  });
});

describe("pictures", () => {
  async function stretchedBackgrounds(command: string): Promise<number[]> {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(sky([1000, 1020, 1040]), { width: 100, height: 100, channels: 3 }));
    await scratch.script("load a", command, "save b");
    const { adu } = scratch.readFits("b.fit");
    return [0, 1, 2].map((channel) => median(adu.subarray(channel * 1e4, (channel + 1) * 1e4)) / 65535);
  }

  test.each([
    ["autostretch", 0.25],
    ["autostretch -2 0.4", 0.4],
  ])("%s brings each layer's background to %d", async (command, target) => {
    for (const background of await stretchedBackgrounds(command)) expect(background).toBeCloseTo(target, 2);
  });

  test("a linked stretch keeps the balance of the layers", async () => {
    const [red, green, blue] = await stretchedBackgrounds("autostretch -linked");
    expect(green).toBeCloseTo(0.25, 2);
    expect([red! < 0.22, blue! > 0.28]).toEqual([true, true]);
  });

  test.each([
    [8, 1, 8],
    [16, 3, 16],
    [32, 1, 16],
  ] as const)("savepng of %d bits and %d layers has the last row on top", async (bits, channels, depth) => {
    const scratch = new Scratch();
    const level: Pixel = (x, y, channel) => 1 + x + 10 * y + 30 * channel;
    const unit = { 8: 1, 16: 257, 32: 1 / 255 }[bits];
    scratch.writeFits(
      "a.fit",
      image((x, y, channel) => unit * level(x, y, channel), { bits, channels }),
    );
    await scratch.script("load a", "savepng a");
    const png = PNG.sync.read(readFileSync(scratch.path("a.png")));
    expect(png).toMatchObject({ width: 24, height: 16, depth, color: channels === 3 });
    const adu = image((x, y, channel) => png.data[4 * (24 * (15 - y) + x) + channel]!, { channels }).data;
    expectPixels({ width: 24, height: 16, channels, adu }, level);
  });
});
