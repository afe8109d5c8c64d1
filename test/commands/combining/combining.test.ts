import { describe, expect, test } from "vitest";
import { expectPixels, image, ramp, Scratch } from "../../support/index.js";

function planes(): Scratch {
  const scratch = new Scratch();
  for (const [channel, name] of [..."rgb"].entries()) {
    const cards = { EXPTIME: 10, FILTER: name };
    scratch.writeFits(
      `${name}.fit`,
      image((x, y) => ramp(x, y, channel), { cards }),
    );
  }
  scratch.writeFits("rgb.fit", image(ramp, { channels: 3 }));
  return scratch;
}

describe("rgbcomp", () => {
  test("joins three images, and adds up their exposure unless told not to", async () => {
    const scratch = planes();
    await scratch.script("rgbcomp r g b", "rgbcomp r g b -nosum -out=o");
    const result = scratch.readFits("composed_rgb.fit");
    expect(["NAXIS3", "STACKCNT", "LIVETIME"].map(result.card)).toEqual([3, 3, 30]);
    expectPixels(result, ramp);
    expect(scratch.readFits("o.fit").card("LIVETIME")).toBeNull();
  });

  test.each(["r g b", "rgb"])("-lum with %s keeps hue and saturation", async (colours) => {
    const scratch = planes();
    scratch.writeFits("l.fit", image(5000));
    await scratch.script(`rgbcomp -lum=l ${colours}`);
    expectPixels(scratch.readFits("composed_lrgb.fit"), (x, y, c) => (5000 * ramp(x, y, c)) / ramp(x, y, 1));
  });
});

describe("pm", () => {
  const [r, g] = [0, 1].map((channel) => (x: number, y: number) => ramp(x, y, channel) / 65535) as [Value, Value];
  type Value = (x: number, y: number) => number;

  test.each<[string, Value]>([
    ['"$r$ * 0.5 + $g$ / 4 - 1e-2"', (x, y) => r(x, y) / 2 + g(x, y) / 4 - 0.01],
    [
      '"iif($r$ > 0.03 && !($g$ == 0), ~$g$, min($r$, $g$) ^ 2)"',
      (x, y) => (r(x, y) > 0.03 ? 1 - g(x, y) : r(x, y) ** 2),
    ],
    ["$r$-median($r$)+max($g$)+1/width($r$)", (x, y) => r(x, y) - r(11.5, 7.5) + g(23, 15) + 1 / 24],
    ['"mtf($r$, $r$) * sin(pi / 2) * log(10)"', () => 0.5],
    ['"-2^2/10 + 2^3^2/1000 + 5%3/10"', () => 0.664],
    ['"$T*2-$g$"', g],
    ['"sqrt(-$r$)"', () => 0],
    ['"$r$ - min($r$)" -rescale 0.1 0.9', (x, y) => 0.1 + (0.8 * (x + 100 * y)) / 1523],
  ])("%s", async (words, value) => {
    const scratch = planes();
    await scratch.script("load g", `pm ${words}`, "save o");
    expectPixels(scratch.readFits("o.fit"), (x, y) => 65535 * value(x, y));
  });

  test("statistics are each channel's own, and lean frames can be read", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(ramp, { channels: 3 })]);
    const expression = "$cropped_a_00001$-min($cropped_a_00001$)";
    await scratch.script("set starpipe.lean=true", "seqcrop a 1 1 9 9", `pm ${expression}`, "save o");
    expectPixels(scratch.readFits("o.fit"), (x, y) => x + 100 * y);
  });
});

test.each([
  ["rgbcomp r g", /three grey images/],
  ["rgbcomp r g rgb", /rgb.fit has 3 layer/],
  ["rgbcomp -lum=g r", /r.fit has 1 layer/],
  ["pm $r$+", /the end where a value should be/],
  ["pm ($r$", /the end where '\)' should be/],
  ["pm constructor($r$)", /no function 'constructor'/],
  ["pm median(2)", /'2' where an image should be/],
  ["pm $r$+$rgb$", /rgb.fit has 3 layer/],
  ["pm $nothing$", /nothing: file not found/],
  ["pm 1", /names no image/],
  ["pm $r$ -rescale 0.5", /HIGH must be above LOW/],
  [`pm ${"(".repeat(70)}$r$${")".repeat(70)}`, /nested more than 64 deep/],
])("'%s' is refused with its reason", async (command, reason) => {
  expect(await planes().failure(command)).toMatch(reason);
});

test("pm counts the exposure only of images whose pixels it uses", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(100, { cards: { LIVETIME: 100, FILTER: "a" } }));
  scratch.writeFits("b.fit", image(200, { cards: { LIVETIME: 30, FILTER: "b" } }));
  await scratch.script("pm iif(1,median($b$)*$a$,0)", "save c");
  expect(["LIVETIME", "FILTER"].map(scratch.readFits("c.fit").card)).toEqual([100, "a"]);
});

test.each([
  [["pm $late$+$early$"], 2],
  [["pm $late$+$early$ -nosum"], null],
  [["rgbcomp -lum=late early late early -out=c", "load c"], 4],
])("%s gives the first date, the whole period and the mean exposure time", async (commands, count) => {
  const scratch = new Scratch();
  const late = { "DATE-OBS": "2026-01-03T00:00:00", EXPTIME: 30, EXPSTART: 2461043.5, EXPEND: 2461043.75 };
  const early = { "DATE-OBS": "2026-01-01T00:00:00", EXPTIME: 10, EXPSTART: 2461041.5, EXPEND: 2461041.75 };
  scratch.writeFits("late.fit", image(100, { cards: late }));
  scratch.writeFits("early.fit", image(200, { cards: early }));
  await scratch.script(...commands, "save c");
  const cards = ["DATE-OBS", "EXPTIME", "EXPSTART", "EXPEND", "STACKCNT"].map(scratch.readFits("c.fit").card);
  expect(cards).toEqual(["2026-01-01T00:00:00.000", 20, 2461041.5, 2461043.75, count]);
});
