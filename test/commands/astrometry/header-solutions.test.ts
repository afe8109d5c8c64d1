import { expect, test } from "vitest";
import { image } from "../../support/index.js";
import { GAIA_PATH, gaiaFile, indexFile } from "./catalogues.js";
import { CAMERA, Observatory, OPTICS, photograph, starsAround, worstError } from "./sky.js";

const SOLVED = {
  ...{ CTYPE1: "RA---TAN", CTYPE2: "DEC--TAN", CRPIX1: 50.5, CRPIX2: 50.5, CRVAL1: 83.8, CRVAL2: 65.4 },
  ...{ CD1_1: -0.004, CD1_2: 0.001, CD2_1: 0.001, CD2_2: 0.004 },
};

/** Cards beside those, and where astropy then puts column 85 and row 70, in ICRS. */
const PLACES: [Record<string, string | number>, number, number][] = [
  [{ LONPOLE: 150 }, 83.4054917, 65.4404945],
  [{ CRVAL2: 90 }, 129.7588357, 89.8309783],
  [{ EQUINOX: 2026 }, 82.858197, 65.5000423],
  [{ RADESYS: "ICRS", EQUINOX: 2026 }, 83.506819, 65.5172169],
  [{ EQUINOX: 1950 }, 84.7558491, 65.5456667],
  [{ RADESYS: "FK4", EQUINOX: 1975 }, 84.131134, 65.532186],
  [{ CUNIT1: "arcmin", CUNIT2: "arcmin", CD1_1: -0.2, CD2_2: 0.2 }, 1.2786511, 1.1589225],
  [
    {
      CTYPE1: "RA---TPV",
      CTYPE2: "DEC--TPV",
      LONPOLE: 170,
      PV1_0: 0.001,
      PV1_1: 1.01,
      PV1_2: 0.02,
      PV1_5: 0.05,
      PV1_8: 0.3,
      PV2_1: 0.99,
      PV2_4: 0.04,
      PV2_10: -0.2,
      PV2_13: 0.5,
    },
    83.4670974,
    65.4942316,
  ],
];

const blank = (cards: Record<string, string | number>) =>
  image(() => 500, { width: 100, height: 100, cards: { ...SOLVED, ...cards } });

test("the pole, equinox, units and TPV terms of a solution are honoured, also after a mirror", async () => {
  const scratch = new Observatory();
  const commands = PLACES.flatMap(([cards, ra, dec], index) => {
    scratch.writeFits(`${index}.fit`, blank(cards));
    return [`load ${index}`, `show -clear star ${ra} ${dec}`, "mirrory", `show -clear star ${ra} ${dec}`];
  });
  const log = await scratch.script(...commands);
  const found = [...log.matchAll(/x: (\S+), y: (\S+)/g)].map(([, x, y]) => [Number(x), Number(y)]);
  const wanted = [85.5, 14.5].map((x) => [expect.closeTo(x, 1) as number, expect.closeTo(29.5, 1) as number]);
  expect(found).toEqual(PLACES.flatMap(() => wanted));
});

test.each([
  [{ RADESYS: "GAPPT" }, "RADESYS = 'GAPPT"],
  [{ PV1_1: 1, PV2_1: 1, PV2_3: 0.01 }, "PV2_3 = 0.01"],
  [{ CTYPE1: "RA---SIN" }, "CTYPE1 = 'RA---SIN"],
])("a solution with %o is refused by that card", async (cards, card) => {
  const scratch = new Observatory();
  scratch.writeFits("a.fit", blank(cards));
  expect(await scratch.failure("load a", "show star 83.8 65.4")).toContain(`a.fit has ${card}`);
});

test("the pointing is read as capture programs write it, or named as unreadable", async () => {
  const scratch = new Observatory();
  const stars = starsAround(CAMERA, 0.8, 800);
  scratch.write(GAIA_PATH, gaiaFile(stars));
  const pointings: Record<string, string | number>[] = [
    { FOVRA: 83.8, FOVDEC: -5.4 },
    { RA: "83,8", DEC: "-5,4" },
    { OBJCTRA: "05H 35M 12,0S", OBJCTDEC: "-05*24:00" },
    { RA: "83d48m00s", DEC: "-5d24m00s" },
  ];
  const commands = pointings.flatMap((cards, index) => {
    scratch.writeFits(`${index}.fit`, photograph(CAMERA, stars, { ...cards, ...OPTICS }));
    return [`load ${index}`, "platesolve -radius=0", `save ${index}`];
  });
  scratch.writeFits("bad.fit", photograph(CAMERA, [], { RA: "parked", DEC: 5, ...OPTICS }));
  expect(await scratch.failure(...commands, "load bad", "platesolve")).toContain(
    "RA = 'parked', DEC = '5' is unreadable",
  );
  for (const index of pointings.keys())
    expect(worstError(scratch.readFits(`${index}.fit`), CAMERA, stars)).toBeLessThan(0.1);
});

test("an index without magnitudes solves by its sweeps, and lists no made-up magnitude", async () => {
  const scratch = new Observatory();
  const stars = starsAround(CAMERA, 0.8, 800);
  scratch.writeFits("a.fit", photograph(CAMERA, stars, { RA: 83.8, DEC: -5.4, ...OPTICS }));
  scratch.write("share/astrometry/index-5206-00.fits", indexFile(stars, "sweeps"));
  const log = await scratch.script("load a", "platesolve", "save b", "conesearch -out=list.csv");
  expect(worstError(scratch.readFits("b.fit"), CAMERA, stars)).toBeLessThan(0.1);
  expect(log).toContain("index has no magnitudes");
  expect(scratch.read("list.csv")).toMatch(/^ra,dec,mag\n([\d.]+,-[\d.]+,\n)+$/);
});
