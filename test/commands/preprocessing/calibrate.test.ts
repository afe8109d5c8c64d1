import { describe, expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, ramp, Scratch } from "../../support/index.js";

const bias: Pixel = (x) => 200 + x;
const dark: Pixel = (x, y) => 300 + x + (y % 3);
/** Its mean is 20,000, over the whole frame as over any part centred on it. */
const flat: Pixel = (x, y) => ((x + y) % 2 ? 25_000 : 15_000);
const light = (x: number, y: number) => ramp(x, y, 0);

function withMasters(): Scratch {
  const scratch = new Scratch();
  const cards = { OFFSET: 10, EXPTIME: 30, BAYERPAT: "RGGB" };
  scratch.writeSequence("l_", [image(ramp, { cards }), image(ramp, { cards })]);
  scratch.writeFits("bias.fit", image(bias));
  scratch.writeFits(
    "dark.fit",
    image((x, y) => dark(x, y, 0) / 65535, { bits: 32 }),
  );
  scratch.writeFits("flat.fit", image(flat));
  return scratch;
}

describe("arithmetic", () => {
  test.each([
    ["-bias=bias", (x, y) => light(x, y) - bias(x, y, 0)],
    ['-bias="=256"', (x, y) => light(x, y) - 256],
    ["-bias==64*$OFFSET", (x, y) => light(x, y) - 640],
    ["-bias==2000", (x, y) => light(x, y) - 2000],
    ["-dark=dark.fit", (x, y) => light(x, y) - dark(x, y, 0)],
    ["-flat=flat", (x, y) => (light(x, y) * 20_000) / flat(x, y, 0)],
    [
      "-flat=flat -dark=dark -bias=bias",
      (x, y) => ((light(x, y) - bias(x, y, 0) - dark(x, y, 0)) * 2e4) / flat(x, y, 0),
    ],
  ] satisfies [string, Pixel][])("%s", async (options, wanted) => {
    const scratch = withMasters();
    await scratch.script(`calibrate l ${options}`, `calibrate_single l_00001 ${options} -prefix=one_`);
    for (const name of ["pp_l_00001.fit", "pp_l_00002.fit", "one_l_00001.fit"]) {
      expectPixels(scratch.readFits(name), wanted);
    }
  });

  test("the output is a float sequence that keeps the header and tells its history", async () => {
    const scratch = withMasters();
    await scratch.script("calibrate l -bias=bias -flat=flat -prefix=c_");
    const result = scratch.readFits("c_l_00002.fit");
    expect([result.bitpix, result.card("EXPTIME"), result.card("BAYERPAT")]).toEqual([-32, 30, "RGGB"]);
    expect(result.history.join("\n")).toMatch(/bias[^]*\n.*flat/i);
    expect(scratch.read("c_l_.seq")).toMatch(/^S 'c_l_' 1 2 2 5 /m);
  });

  test("after set16bits it is rounded, and clipped at 0", async () => {
    const scratch = withMasters();
    await scratch.script("set16bits", "calibrate l -bias==1500", "set32bits", "calibrate l -bias==1500 -prefix=f_");
    expect(["pp_l_00001.fit", "f_l_00001.fit"].map((name) => scratch.readFits(name).bitpix)).toEqual([16, -32]);
    expectPixels(scratch.readFits("pp_l_00001.fit"), (x, y) => Math.max(0, light(x, y) - 1500));
  });

  test("the older names do the same", async () => {
    const scratch = withMasters();
    await scratch.script("preprocess l -bias=bias", "preprocess_single l_00001.fit -bias=bias -prefix=one_");
    for (const name of ["pp_l_00002.fit", "one_l_00001.fit"]) {
      expectPixels(scratch.readFits(name), (x, y) => light(x, y) - bias(x, y, 0));
    }
  });
});

describe("colour sensors", () => {
  const byFilter = (levels: number[]) => (x: number, y: number) => levels[(x % 2) + (y % 2)]!;
  const cards = { BAYERPAT: "RGGB" };

  test("-equalize_cfa keeps a tinted flat from tinting the frame", async () => {
    const scratch = new Scratch();
    scratch.writeFits("l.fit", image(byFilter([3000, 2000, 1000]), { cards }));
    scratch.writeFits("flat.fit", image(byFilter([10_000, 30_000, 20_000]), { cards }));
    const command = "calibrate_single l -flat=flat -cfa -debayer";
    await scratch.script(`${command} -equalize_cfa`, `${command} -prefix=tinted_`);
    const [equalised, tinted] = [scratch.readFits("pp_l.fit"), scratch.readFits("tinted_l.fit")];
    expect([equalised.channels, equalised.card("BAYERPAT")]).toEqual([3, null]);
    expectPixels(equalised, (_x, _y, channel) => [3000, 2000, 1000][channel]!);
    expectPixels(tinted, (_x, _y, channel) => [6750, 1500, 1125][channel]!);
  });

  describe("-cc=dark", () => {
    const isHot = (x: number, y: number) => (x === 10 && y === 6) || (x === 0 && y === 0);
    const isCold = (x: number, y: number) => x === 31 && y === 21;
    const current: Pixel = (x, y) => (isHot(x, y) ? 6000 : isCold(x, y) ? 1 : 2000 + noise(5)(x, y, 0));

    test.each([
      ["", 1000, { hot: false, cold: false }],
      ["-cc=dark", 1000, { hot: true, cold: false }],
      ["-cc=dark 3 0", 1000, { hot: false, cold: true }],
      ["-cc=dark 3 3", 1000, { hot: true, cold: true }],
      ["-cc=dark 3 3 -cfa", byFilter([3000, 2000, 1000]), { hot: true, cold: true }],
    ])("'%s' repairs only the pixels asked for", async (options, scene, repaired) => {
      const scratch = new Scratch();
      const size = { width: 60, height: 40, cards };
      const sky = (x: number, y: number) => (typeof scene === "number" ? scene : scene(x, y));
      // Bad pixels are erratic, so the dark does not take them out.
      const error = (x: number, y: number) => (isHot(x, y) ? 700 : isCold(x, y) ? -700 : 0);
      scratch.writeFits(
        "l.fit",
        image((x, y) => sky(x, y) + current(x, y, 0) + error(x, y), size),
      );
      scratch.writeFits("dark.fit", image(current, size));
      await scratch.script(`calibrate_single l -dark=dark ${options}`);
      const isRepaired = (x: number, y: number) => (isHot(x, y) ? repaired.hot : repaired.cold);
      expectPixels(scratch.readFits("pp_l.fit"), (x, y) => sky(x, y) + (isRepaired(x, y) ? 0 : error(x, y)));
    });
  });
});

describe("a dark of another exposure", () => {
  const size = { width: 120, height: 80 };
  const thermal: Pixel = (x, y) => 400 + 4 * noise(10, 1)(x, y, 0) + ((x * 7 + y * 13) % 97 === 0 ? 4000 : 0);
  const sky: Pixel = (x, y) => 1000 + 3 * x + Math.round(20_000 * Math.exp(-((x - 50) ** 2 + (y - 40) ** 2) / 4));

  function withShortLights(): Scratch {
    const scratch = new Scratch();
    const exposed = (seconds: number, scene: Pixel, cards = {}) =>
      image((x, y) => 500 + scene(x, y, 0) + (thermal(x, y, 0) * seconds) / 60, {
        ...size,
        cards: { EXPTIME: seconds, ...cards },
      });
    scratch.writeSequence(
      "l_",
      [15, 30].map((seconds) => exposed(seconds, sky, { GAIN: 100, XBINNING: 1 })),
    );
    scratch.writeFits(
      "dark.fit",
      exposed(60, () => -500, { GAIN: 100 }),
    );
    scratch.writeFits(
      "bias.fit",
      exposed(0, () => 0, { GAIN: 120, XBINNING: 2 }),
    );
    return scratch;
  }

  test.each([
    ["-bias=bias -opt", false],
    ["-bias==500 -opt", true],
    ["-bias=bias -opt=exp", true],
    ["-bias==500 -opt=exp", false],
  ])("is scaled for each frame by %s, with lean %s", async (options, lean) => {
    const scratch = withShortLights();
    const saves = [1, 2].flatMap((number) => [`load pp_l_0000${number}`, `save seen${number}`]);
    const log = await scratch.script(`set starpipe.lean=${lean}`, `calibrate l -dark=dark ${options}`, ...saves);
    expect(log).toMatch(/k0=0.250\n.*k0=0.500/);
    expect(log).not.toMatch(/Warning.*EXPTIME/);
    for (const name of ["seen1.fit", "seen2.fit"]) expectPixels(scratch.readFits(name), sky, 1);
  });

  test("gets one warning, as does another gain or binning", async () => {
    const log = await withShortLights().script("calibrate l -dark=dark -bias=bias");
    expect(log.match(/Warning: .*/g)).toEqual([
      "Warning: the bias bias.fit has GAIN 120, but l_00001.fit has 100",
      "Warning: the bias bias.fit has XBINNING 2, but l_00001.fit has 1",
      "Warning: the dark dark.fit has EXPTIME 60, but l_00001.fit has 15",
    ]);
  });
});

test.each([
  ["-dark=dark -bias=bias -opt=exp", /dark.fit has no EXPTIME/],
  ["-dark=dark -bias=bias -opt=fast", /-opt takes no value, or exp/],
  ["-cc=bpm", /list after -cc=bpm is missing/],
  ["-dark=nope", /nope/],
  ["-dark=small", /24x16|small/],
  ["-cc=dark", /dark/],
  ["-bias==10*$NOPE", /NOPE/],
  ["-bias=bias -frobnicate", /-frobnicate/],
])("%s is refused with its reason, and writes nothing", async (options, reason) => {
  const scratch = withMasters();
  scratch.writeFits("small.fit", image(1, { width: 8 }));
  const before = scratch.list();
  expect(await scratch.failure(`calibrate l ${options}`)).toMatch(reason);
  expect(scratch.list().filter((name) => name !== "l_.seq")).toEqual(before);
});
