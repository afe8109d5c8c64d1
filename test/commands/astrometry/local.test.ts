import { describe, expect, test } from "vitest";
import { GAIA_PATH, gaiaFile, indexFile, kstarsFile, trixelOf } from "./catalogues.js";
import {
  CAMERA,
  Observatory,
  OPTICS,
  photograph,
  pixelOf,
  seenBy,
  solvedCards,
  starsAround,
  type Vector,
} from "./sky.js";

const STARS = starsAround(CAMERA, 0.6, 400);

describe("pcc", () => {
  const gains: Vector = [0.55, 1, 0.8];

  test.each([
    ["temperatures", GAIA_PATH, gaiaFile, solvedCards(CAMERA), "pcc -bgtol=-2,2"],
    [
      "B-V, and solves first",
      "share/kstars/USNO-NOMAD-1e8.dat",
      (stars: typeof STARS) => kstarsFile(stars, "short"),
      OPTICS,
      "pcc 83.8,-5.4",
    ],
  ])("recovers planted gains from %s", async (_, path, write, cards, command) => {
    const scratch = new Observatory();
    // A tenth of the catalogue's colours are wrong.
    scratch.write(path, write(STARS.map((star, index) => (index % 10 === 0 ? { ...star, kelvins: 4000 } : star))));
    scratch.writeFits("a.fit", photograph(CAMERA, STARS, cards, gains));
    const log = await scratch.script("load a", command, "save b");
    const found = [...log.matchAll(/^log: K\d: ([\d.]+)\t/gm)].map((match) => Number(match[1]));
    const [before, after] = [scratch.readFits("a.fit").adu, scratch.readFits("b.fit").adu];
    const size = CAMERA.width * CAMERA.height;
    const [x, y] = pixelOf(CAMERA, seenBy({ ...CAMERA, width: 300, height: 200 }, STARS)[5]!).map(Math.round) as [
      number,
      number,
    ];
    gains.forEach((gain, channel) => {
      expect(Math.abs((found[channel]! * gain) / 0.55 - 1)).toBeLessThan(0.02);
      const plane = after.slice(channel * size, (channel + 1) * size).sort();
      expect(Math.abs(plane[size / 2]! - 1400)).toBeLessThan(3);
      const at = channel * size + y * CAMERA.width + x;
      expect((after[at]! - 1400) / (before[at]! - 1000 - 400 * channel)).toBeCloseTo(0.55 / gain, 1);
    });
  });

  test("needs stars of known colour", async () => {
    const scratch = new Observatory();
    scratch.write(GAIA_PATH, gaiaFile(STARS));
    scratch.writeFits("a.fit", photograph(CAMERA, [], solvedCards(CAMERA), gains));
    expect(await scratch.failure("load a", "pcc")).toContain("in a.fit, 0 can be measured; pcc needs 3");
  });
});

describe("conesearch", () => {
  test.each([
    ["Siril's", GAIA_PATH, gaiaFile, "ra,dec,pmra,pmdec,mag,teff"],
    [
      "KStars'",
      "share/kstars/unnamedstars.dat",
      (stars: typeof STARS) => kstarsFile(stars, "long"),
      "ra,dec,pmra,pmdec,mag,bmag",
    ],
    ["astrometry.net's", "share/astrometry/index-1.fits", indexFile, "ra,dec,mag"],
  ])("lists exactly the stars in the image, anywhere on the sky, from %s format", async (_, path, write, columns) => {
    const scratch = new Observatory();
    const places = [
      [0, 0],
      [45, 41.8],
      [200, 88],
      [130, -42],
      [300, -80],
      [270, 10],
    ] as const;
    const cameras = places.map(([ra, dec]) => ({ ra, dec, width: 12, height: 10, scale: 4000, angle: ra }));
    const stars = cameras.flatMap((camera, seed) => starsAround(camera, 12, 150, seed)).sort((a, b) => a.mag - b.mag);
    scratch.write(path, write(stars));
    scratch.writeSequence(
      "a",
      cameras.map((camera) => photograph(camera, [], solvedCards(camera))),
    );
    await scratch.script(
      ...cameras.flatMap((_, index) => [`load a0000${index + 1}`, `conesearch 11.705 -out=${index}.csv`]),
    );
    cameras.forEach((camera, index) => {
      const [header, ...rows] = scratch.read(`${index}.csv`).trimEnd().split("\n");
      const wanted = seenBy(camera, stars).filter(({ mag }) => mag < 11.705);
      const found = rows.map((row) => row.split(",").map(Number));
      expect([header, found.length]).toEqual([columns, wanted.length]);
      expect(wanted.filter(({ ra, dec }) => !found.some(([a, d]) => Math.hypot(a! - ra, d! - dec) < 2e-5))).toEqual([]);
    });
  });

  test("nomad and -trix take KStars' stars", async () => {
    const scratch = new Observatory();
    scratch.write("share/kstars/namedstars.dat", kstarsFile(STARS, "long"));
    scratch.write("share/astrometry/index-1.fits", indexFile(starsAround(CAMERA, 0.6, 200, 5)));
    scratch.writeFits("a.fit", photograph(CAMERA, [], solvedCards(CAMERA)));
    const log = await scratch.script("load a", "nomad -plot=chart", "conesearch -trix=32", "conesearch -trix=300");
    const counts = [...log.matchAll(/(\d+) objects found in the image \(mag limit 13.00\) using KStars/g)].map(
      (match) => Number(match[1]),
    );
    const seen = seenBy(CAMERA, STARS);
    expect(counts).toEqual([seen.length, seen.filter((star) => trixelOf(star) === 32).length, 0]);
    expect(scratch.read("chart.png")).toContain("PNG");
  });
});

test("show and catsearch say where places are in the image", async () => {
  const scratch = new Observatory();
  scratch.writeFits("a.fit", photograph(CAMERA, [], solvedCards(CAMERA)));
  scratch.write(
    "share/siril/catalogue/messier.csv",
    "name,ra,dec,diameter,mag,alias\nM42,83.8,-5.4,66,4,Orion nebula/NGC1976\n",
  );
  scratch.write("list.csv", "Name;RA;Dec\nfar;10,5;20\npasted;05h 35m 17s;−25° 23′ 28″\n");
  const [x, y] = pixelOf(CAMERA, { ra: 83.75, dec: -5.5 });
  const log = await scratch.script(
    "load a",
    'show "my star" 05:35:00 -05:30:00',
    "show -list=list.csv -plot=marks.png",
    "show -clear",
    "catsearch ngc 1976",
  );
  expect(log).toContain(
    `my star: alpha: 05 35 00.000, delta: -05 30 00.000, x: ${(x + 0.5).toFixed(2)}, y: ${(279.5 - y).toFixed(2)}`,
  );
  expect(log).toContain("far: alpha: 00 42 00.000, delta: +20 00 00.000, outside the image");
  expect(log).toContain("pasted: alpha: 05 35 17.000, delta: -25 23 28.000");
  expect(log).toContain("Found M42: alpha: 05 35 12.000, delta: -05 24 00.000, mag: 4.00, x: 180.00, y: 140.00");
  expect(scratch.exists("marks.png")).toBe(true);

  // What INDI writes from the mount's position is no solution.
  const guessed = { ...solvedCards(CAMERA), CD1_1: undefined, CD1_2: undefined, CD2_1: undefined, CD2_2: undefined };
  scratch.writeFits("indi.fit", photograph(CAMERA, [], { ...guessed, CDELT1: 0.001, CDELT2: 0.001, CROTA2: 30 }));
  expect(await scratch.failure("load indi", "show 83.8 -5.4")).toContain("indi.fit has no plate solution");
});
