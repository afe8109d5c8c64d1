import { describe, expect, test } from "vitest";
import { Scratch } from "../../support/index.js";
import { misplacements, type Place, scattered, starImage } from "../../support/stars.js";

const [WIDTH, HEIGHT] = [800, 600];
const SKY = scattered(WIDTH, HEIGHT, 32);
const INNER = SKY.filter(([x, y]) => Math.min(x, y, WIDTH - x, HEIGHT - y) > 45);

function night(...movements: ((place: Place) => Place)[]): Scratch {
  const scratch = new Scratch();
  scratch.writeSequence(
    "a_",
    movements.map((move, index) => starImage(SKY.map(move), WIDTH, HEIGHT, index)),
  );
  return scratch;
}

const worst = (scratch: Scratch, name: string, places = INNER) =>
  Math.max(...misplacements(scratch.readFits(name), places));

describe("-transf=spline", () => {
  const wavy = ([x, y]: Place): Place => [x + 5 + 3 * Math.sin(y / 110), y - 4 + 3 * Math.cos(x / 130 + y / 400)];

  test("leaves a smooth distortion of 3 pixels below 0.1 pixel, where a homography cannot", async () => {
    const scratch = night((place) => place, wavy);
    await scratch.script("setref a 1", "register a -prefix=h_", "register a -transf=spline");
    expect(worst(scratch, "h_a_00002.fit")).toBeGreaterThan(1);
    expect(worst(scratch, "r_a_00002.fit")).toBeLessThan(0.1);
  });

  test("is stored for seqapplyreg and stack, also as recipes, and goes with the next registration", async () => {
    const scratch = night((place) => place, wavy);
    await scratch.script("setref a 1", "register a -transf=spline", "seqapplyreg a -prefix=s_", "stack a mean none");
    const direct = scratch.readFits("r_a_00002.fit").data;
    const differences = (name: string) =>
      scratch.readFits(name).data.filter((value, at) => value !== direct[at]).length;
    expect(differences("s_a_00002.fit")).toBe(0);
    expect(worst(scratch, "a_stacked.fit")).toBeLessThan(0.1);
    await scratch.script("set starpipe.lean=true", "seqapplyreg a -prefix=l_", "load l_a_00002", "save lean");
    expect(differences("lean.fit")).toBe(0);

    const splines = scratch.read("a_.splines");
    await scratch.script("register a -noout");
    expect(scratch.exists("a_.splines")).toBe(false);
    scratch.write("a_.splines", splines);
    expect(await scratch.script("seqapplyreg a")).toContain("belongs to an earlier registration");
  });

  test("adds no error of its own to frames without distortion", async () => {
    const scratch = night(
      (place) => place,
      ([x, y]) => [x + 3.3, y - 2.6],
    );
    await scratch.script("setref a 1", "register a -transf=spline");
    expect(worst(scratch, "r_a_00002.fit")).toBeLessThan(0.06);
  });
});

describe("-disto", () => {
  const [CENTRE_X, CENTRE_Y, K] = [399.5, 299.5, 5e-8];
  /** The real place whose SIP correction, of K r² along the radius, gives the ideal one. */
  function lens([x, y]: Place): Place {
    const [u, v] = [x - CENTRE_X, y - CENTRE_Y];
    let factor = 1;
    for (let round = 0; round < 8; round++) factor = 1 / (1 + K * (u * u + v * v) * factor ** 2);
    return [CENTRE_X + u * factor, CENTRE_Y + v * factor];
  }
  // prettier-ignore
  const SOLUTION = {
    CTYPE1: "RA---TAN-SIP", CTYPE2: "DEC--TAN-SIP", CRPIX1: CENTRE_X + 1, CRPIX2: CENTRE_Y + 1, CRVAL1: 10, CRVAL2: 20,
    CD1_1: -1e-3, CD1_2: 0, CD2_1: 0, CD2_2: 1e-3, A_ORDER: 3, B_ORDER: 3, A_3_0: K, A_1_2: K, B_0_3: K, B_2_1: K,
  };
  function throughLens(): Scratch {
    const scratch = night(lens, ([x, y]) => lens([x + 25, y - 20]));
    scratch.writeFits("solved.fit", { ...starImage([], WIDTH, HEIGHT), cards: SOLUTION });
    return scratch;
  }

  test.each([
    ["file", ["register a -disto=file solved -noout"]],
    ["image", ["load solved", "register a -disto=image -noout", "close"]],
    ["master", ["set gui_prepro.disto_lib=solved.fit", "register a -disto=master -noout"]],
  ])("%s puts every star at its ideal place", async (_, commands) => {
    const scratch = throughLens();
    await scratch.script("setref a 1", ...commands, "seqapplyreg a");
    expect(scratch.read("a_.seq")).toMatch(/^D0 [23] \S+\nR0/m);
    for (const name of ["r_a_00001.fit", "r_a_00002.fit"]) expect(worst(scratch, name)).toBeLessThan(0.06);
  });

  test("a solution without distortion, or of another size, is refused", async () => {
    const scratch = throughLens();
    scratch.writeFits("small.fit", { ...starImage([], 80, 60), cards: SOLUTION });
    expect(await scratch.failure("register a -disto=file a_00001")).toContain("no plate solution with distortion");
    expect(await scratch.failure("register a -disto=file small")).toContain("is for 80x60 pixels");
  });

  test("a registered frame's own plate solution follows it", async () => {
    const scratch = night((place) => place);
    const shifted = SKY.map(([x, y]): Place => [x + 25, y - 20]);
    scratch.writeFits("a_00002.fit", { ...starImage(shifted, WIDTH, HEIGHT), cards: SOLUTION });
    await scratch.script("setref a 1", "register a");
    const result = scratch.readFits("r_a_00002.fit");
    expect(result.card("CRPIX1")).toBeCloseTo(CENTRE_X + 1 - 25, 1);
    expect(result.card("CRPIX2")).toBeCloseTo(CENTRE_Y + 1 + 20, 1);
  });
});

test("-scale resizes the frames and their pixel size, and -drizzle doubles RGB frames", async () => {
  const scratch = new Scratch();
  const mono = { ...starImage(SKY, WIDTH, HEIGHT), cards: { XPIXSZ: 3 } };
  scratch.writeSequence("a_", [mono, mono]);
  const small = starImage(SKY, 200, 150);
  const colour = { ...small, channels: 3, data: [0, 1, 2].flatMap(() => Array.from(small.data)) };
  scratch.writeSequence("c_", [colour, colour]);
  await scratch.script("register a -scale=1.5", "register c -drizzle");
  const result = scratch.readFits("r_a_00002.fit");
  expect([result.width, result.height, result.card("XPIXSZ")]).toEqual([1200, 900, 2]);
  const scaled = INNER.map(([x, y]): Place => [1.5 * x + 0.25, 1.5 * y + 0.25]);
  expect(worst(scratch, "r_a_00002.fit", scaled)).toBeLessThan(0.15);
  expect(scratch.readFits("r_c_00002.fit")).toMatchObject({ width: 400, height: 300, channels: 3 });
});

test("a mono frame stored with NAXIS3 = 1 registers beside plain ones", async () => {
  const scratch = night((place) => place);
  const shifted = SKY.map(([x, y]): Place => [x + 7.5, y - 2.25]);
  scratch.writeFits("a_00002.fit", { ...starImage(shifted, WIDTH, HEIGHT), cards: { NAXIS: 3, NAXIS3: 1 } });
  await scratch.script("setref a 1", "register a");
  expect(worst(scratch, "r_a_00002.fit")).toBeLessThan(0.06);
});
