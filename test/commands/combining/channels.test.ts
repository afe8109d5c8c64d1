import { expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";
import { floats } from "../fourier/scenes.js";
import { blob, colourAt, levelsAt, SIZE, starlight, STARS } from "../pictures/scenes.js";

test("rgbcomp warns of channels out of register, and -align -match gives stars their planted colours", async () => {
  const scratch = new Scratch();
  const channel = (name: string, index: number, gain: number, sky: number, [dx, dy]: [number, number]) =>
    scratch.writeFits(
      `${name}.fit`,
      floats((x, y) => sky + gain * starlight(x + dx, y + dy, index) + noise(10, sky)(x, y, 0), SIZE),
    );
  channel("r", 0, 0.5, 900, [0, 0]);
  channel("g", 1, 1, 2000, [2.5, -1]);
  channel("b", 2, 0.7, 1400, [0, 0]);
  channel("l", 1, 2, 5000, [0, 0]);
  const log = await scratch.script(
    "rgbcomp r g b",
    "rgbcomp r g b -align -match -out=rgb",
    "rgbcomp r g b -lum=l -align -match -out=lrgb",
  );
  expect(log.match(/Warning: .*/g)).toEqual([expect.stringContaining("g.fit lie 2.7 pixels from those of r.fit")]);
  for (const fits of [scratch.readFits("rgb.fit"), scratch.readFits("lrgb.fit")]) {
    const sky = levelsAt(fits, 160, 120);
    expect(Math.max(...sky) - Math.min(...sky)).toBeLessThan(4);
    for (const { x, y, peak, tint } of STARS.slice(8, 16)) {
      colourAt(fits, x, y).forEach((level, index) => {
        expect(Math.abs((level - sky[index]!) / (0.5 * peak) - tint ** (1 - index))).toBeLessThan(0.06);
      });
    }
  }
});

test("rgbcomp -palette maps lines by their order or their filters, and -match raises the weak ones", async () => {
  const scratch = new Scratch();
  const levels = { h: 3000, o: 2000, s: 1000 };
  const filters = { h: "H-alpha 7nm", o: "O3", s: "SII" };
  for (const line of ["h", "o", "s"] as const) {
    scratch.writeFits(`${line}.fit`, image(levels[line]));
    const pixel: Pixel = (x, y) =>
      900 + starlight(x, y, 1) + levels[line] * blob(x - 160, y - 120, 25) + noise(10)(x, y, 0);
    scratch.writeFits(`named_${line}.fit`, floats(pixel, SIZE, { FILTER: filters[line] }));
  }
  scratch.writeFits(
    "dual.fit",
    image((_, __, channel) => [5000, 900, 600][channel]!, { channels: 3 }),
  );
  const log = await scratch.failure(
    "rgbcomp h o s -palette=sho -out=sho",
    "rgbcomp dual -palette=HOO -out=hoo",
    "rgbcomp named_s named_h named_o -palette=SHO -out=named",
    "rgbcomp named_h named_o named_s -palette=SHO -match -out=matched",
    "rgbcomp h o -palette=SHO",
  );
  expect(log).toContain("needs an image of S II");
  expectPixels(scratch.readFits("sho.fit"), (_, __, channel) => [1000, 3000, 2000][channel]!);
  expectPixels(scratch.readFits("hoo.fit"), (_, __, channel) => (channel === 0 ? 5000 : 800));
  const nebula = (name: string) => {
    const fits = scratch.readFits(name);
    return levelsAt(fits, 160, 120, 1).map((level, channel) => level - levelsAt(fits, 8, 120)[channel]!);
  };
  expect(nebula("named.fit").map((level) => Math.round(level / 1000))).toEqual([1, 3, 2]);
  expect(nebula("matched.fit").map((level) => Math.round(level / 200))).toEqual([5, 5, 5]);
});
