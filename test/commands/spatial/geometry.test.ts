import { expect, test } from "vitest";
import { expectPixels, image, ramp, Scratch, type Fits, type Pixel } from "../../support/index.js";
import { results } from "../tones/tones.js";

test("crops, reflections, quarter turns and bins take the right pixels", async () => {
  const cases: [commands: string, width: number, height: number, pixel: Pixel][] = [
    ["crop 3 1 9 5", 9, 5, (x, y, c) => ramp(x + 3, y + 10, c)],
    ["boxselect 2 1 20 12; crop 0 0 1 1; crop 1 0 5 5", 5, 5, (x, y, c) => ramp(x + 3, y + 10, c)],
    ["mirrory", 24, 16, (x, y, c) => ramp(23 - x, y, c)],
    ["rotatePi; mirrorx; mirrory; rotate -180", 24, 16, (x, y, c) => ramp(23 - x, 15 - y, c)],
    ["rotate 90 -nocrop", 16, 24, (x, y, c) => ramp(23 - y, x, c)],
    ["rotate -90 -nocrop", 16, 24, (x, y, c) => ramp(y, 15 - x, c)],
    ["rotate 90", 24, 16, (x, y, c) => (x < 4 || x > 19 ? 0 : ramp(19 - y, x - 4, c))],
    ["boxselect 4 4 6 4; rotate 90 -nocrop", 6, 4, (x, y, c) => ramp(8 - y, 7 + x, c)],
    ["binxy 5", 4, 3, (x, y, c) => ramp(5 * x + 2, 5 * y + 2, c)],
    ["binxy 2 -sum", 12, 8, (x, y, c) => Math.min(4 * ramp(2 * x + 0.5, 2 * y + 0.5, c), 65535)],
    ["resample 2 -interp=nearest", 48, 32, (x, y, c) => ramp(x >> 1, y >> 1, c)],
  ];
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp, { channels: 3 }));
  const found = await results(
    scratch,
    cases.map(([commands]) => `load a; ${commands}`),
  );
  for (const [index, [commands, width, height, pixel]] of cases.entries()) {
    expect(found[index], commands).toMatchObject({ width, height, bitpix: 16 });
    expectPixels(found[index]!, pixel);
  }
});

test("area resampling shares a pixel's light by overlap, also in a sequence", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image((x, y) => (x === 4 && y === 4 ? 9100 : 100), { width: 24, height: 12 })]);
  await scratch.script(
    "load a_00001",
    "resample -width=16 -interp=area",
    "save o",
    "seqresample a -height=8 -interp=ar",
  );
  for (const name of ["o.fit", "scaled_a_00001.fit"])
    expectPixels(scratch.readFits(name), (x, y) => (x >> 1 === 1 && y >> 1 === 1 ? 1100 : 100));
});

const SIP = { A_ORDER: 3, B_ORDER: 2, A_2_0: 2e-3, A_1_2: 1e-4, B_1_1: -3e-3, B_0_2: 1e-3 };
const SOLUTIONS = {
  CD: { CD1_1: -2, CD1_2: 0.5, CD2_1: 0.4, CD2_2: 2.1, ...SIP },
  PC: { CDELT1: -2, CDELT2: 3, PC1_1: 0.8, PC1_2: 0.6, PC2_1: -0.6, PC2_2: 0.8, ...SIP },
  CROTA: { CDELT1: -2, CDELT2: 3, CROTA2: 25 },
};

/** Where a header puts a pixel on the tangent plane, by the FITS and SIP conventions. */
function onPlane(fits: Fits, x: number, y: number): number[] {
  const card = (key: string, otherwise = 0): number => Number(fits.card(key) ?? otherwise);
  const [u, v] = [x + 1 - card("CRPIX1"), y + 1 - card("CRPIX2")];
  const powers = [0, 1, 2, 3].flatMap((p) => [0, 1, 2, 3].map((q) => [p, q] as const));
  const bend = (name: string): number =>
    powers
      .filter(([p, q]) => p + q <= card(`${name}_ORDER`))
      .reduce((sum, [p, q]) => sum + card(`${name}_${p}_${q}`) * u ** p * v ** q, 0);
  const angle = (card("CROTA2") * Math.PI) / 180;
  const cell = (i: number, j: number): number => {
    if (fits.card("CD1_1") !== null) return card(`CD${i}_${j}`);
    if (fits.card("PC1_1") !== null) return card(`CDELT${i}`) * card(`PC${i}_${j}`);
    return card(`CDELT${j}`) * (i === j ? Math.cos(angle) : (i - j) * Math.sin(angle));
  };
  return [1, 2].map((i) => cell(i, 1) * (u + bend("A")) + cell(i, 2) * (v + bend("B")));
}

test.each(Object.entries(SOLUTIONS))("a plate solution with %s follows the pixels", async (_, solution) => {
  const scratch = new Scratch();
  const cards = { CRPIX1: 9, CRPIX2: 30, XPIXSZ: 3, YPIXSZ: 3, ...solution };
  // The first two channels tell where a pixel came from.
  scratch.writeFits(
    "a.fit",
    image((x, y, c) => 1000 + 1000 * (c ? y : x), { width: 48, height: 40, channels: 3, cards }),
  );
  const pixelSizes = {
    "crop 3 1 30 25": 3,
    mirrory: 3,
    rotatePi: 3,
    "rotate 90 -nocrop": 3,
    "rotate 31 -nocrop -interp=linear": 3,
    "boxselect 4 4 30 20; rotate 200 -interp=li": 3,
    "binxy 3": 9,
    "resample 1.5 -interp=linear; rotate 270; mirrory": 2,
  };
  const original = scratch.readFits("a.fit");
  const found = await results(
    scratch,
    Object.keys(pixelSizes).map((commands) => `load a; ${commands}`),
  );
  for (const [index, [commands, size]] of Object.entries(pixelSizes).entries()) {
    const moved = found[index]!;
    const [x, y] = [(moved.width >> 1) + 5, (moved.height >> 1) - 3];
    const [oldX, oldY] = [0, 1].map((c) => moved.adu[(c * moved.height + y) * moved.width + x]! / 1000 - 1);
    const wanted = onPlane(original, oldX!, oldY!).map((place) => expect.closeTo(place, 1) as number);
    expect([...onPlane(moved, x, y), moved.card("XPIXSZ")], commands).toEqual([...wanted, size]);
  }
});

test("the planes of a mosaic keep its plate solution", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp, { cards: { BAYERPAT: "GRBG", CRPIX1: 9, CRPIX2: 30, ...SOLUTIONS.CD } }));
  await scratch.script("load a", "extract_Ha");
  const wanted = onPlane(scratch.readFits("a.fit"), 11, 6).map((place) => expect.closeTo(place, 6) as number);
  expect(onPlane(scratch.readFits("Ha_a.fit"), 5, 3)).toEqual(wanted);
});

test.each([
  ["RGGB", "TOP-DOWN"],
  ["GBRG", "BOTTOM-UP"],
  ["GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG", "BOTTOM-UP"],
])("the colour pattern %s, %s, follows the pixels", async (BAYERPAT, ROWORDER) => {
  const side = Math.sqrt(BAYERPAT.length);
  const filters =
    (pattern: string, height: number): Pixel =>
    (x, y) => {
      const row = ROWORDER === "BOTTOM-UP" ? height - 1 - y : y;
      return pattern.charCodeAt((row % side) * side + (x % side));
    };
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(filters(BAYERPAT, 17), { height: 17, cards: { BAYERPAT, ROWORDER } }));
  const lists = ["rotate 10", "binxy 2", "rotate 90", "crop 3 2 11 9", "mirrory", "rotatePi", "rotate 90 -nocrop"];
  const found = await results(
    scratch,
    lists.map((commands) => `load a; ${commands}`),
  );
  expect(found.slice(0, 3).map((fits) => fits.card("BAYERPAT"))).toEqual([null, null, null]);
  for (const fits of found.slice(3)) expectPixels(fits, filters(String(fits.card("BAYERPAT")), fits.height));
});

test("boxselect reports, checks and clears the selection", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp));
  const log = await scratch.script("load a", "boxselect 1 2 3 4", "boxselect", "boxselect -clear", "boxselect");
  expect(log).toMatch(/(Current selection \[x, y, w, h\]: 1 2 3 4[^]*){2}No current selection/);
  expect(await scratch.failure("load a", "boxselect 20 0 5 5")).toContain("reaches beyond a.fit, of 24x16");
  expect(await scratch.failure("load a", "crop 1 2 3")).toContain("four numbers");
  expect(await scratch.failure("load a", "resample 2 -width=5")).toContain("give one of");
});
