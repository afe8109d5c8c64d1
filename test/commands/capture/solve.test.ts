import * as fs from "node:fs";
import { expect, test } from "vitest";
import { GAIA_PATH, gaiaFile } from "../astrometry/catalogues.js";
import { CAMERA, Observatory, OPTICS, photograph, pixelOf, starsAround } from "../astrometry/sky.js";
import { resultOf } from "./scenes.js";

test.each([false, true])("solve gives the centre and the way to the target (mirrored: %s)", async (mirrored) => {
  const scratch = new Observatory();
  const camera = { ...CAMERA, mirrored };
  const stars = starsAround(camera, 0.6, 400);
  scratch.write(GAIA_PATH, gaiaFile(stars));
  scratch.writeFits("a.fit", photograph(camera, stars, OPTICS));
  const before = fs.readFileSync(scratch.path("a.fit"));
  const target = { ra: camera.ra + 0.1, dec: camera.dec - 0.05 };
  const { data, files } = await resultOf(scratch, `solve a -target=${target.ra},${target.dec}`);
  const [x, y] = pixelOf(camera, target);
  expect(data).toMatchObject({
    ra: expect.closeTo(camera.ra, 3),
    dec: expect.closeTo(camera.dec, 3),
    scale: expect.closeTo(6, 2),
    angle: expect.closeTo(30, 1),
    parity: mirrored ? "mirrored" : "normal",
    blind: false,
    offset: {
      east: expect.closeTo(0.0995, 3),
      north: expect.closeTo(-0.05, 3),
      ra: expect.closeTo(0.1, 3),
      x: expect.closeTo(x + 0.5, 0),
      y: expect.closeTo(camera.height - 0.5 - y, 0),
    },
  });
  expect(files).toEqual([]);
  expect(fs.readFileSync(scratch.path("a.fit")).equals(before)).toBe(true);
});

test("without a position, or with a wrong one, the whole sky is searched", async () => {
  const scratch = new Observatory();
  const optics = { ...OPTICS, FOCALLEN: 13.75 };
  const cameras = [
    { ...CAMERA, scale: 60, ra: 359.5, dec: -41 },
    { ...CAMERA, scale: 60, ra: 140, dec: 88, mirrored: true },
  ];
  const stars = cameras.flatMap((camera, index) => starsAround(camera, 6, 400, index + 1));
  scratch.writeFits("0.fit", photograph(cameras[0]!, stars, optics));
  scratch.writeFits("1.fit", photograph(cameras[1]!, stars, { ...optics, RA: 200, DEC: 10 }));
  expect(await scratch.failure("solve 0")).toContain("only from a local catalogue");
  // A wide field is matched by bright stars.
  scratch.write(GAIA_PATH, gaiaFile(stars.map((star) => ({ ...star, mag: star.mag - 3 }))));
  for (const [index, { ra, dec }] of cameras.entries()) {
    const { data } = await resultOf(scratch, `solve ${index}`);
    expect(data).toMatchObject({ ra: expect.closeTo(ra, 1), dec: expect.closeTo(dec, 2), blind: true, offset: null });
  }
  scratch.writeFits("other.fit", photograph(cameras[0]!, starsAround(cameras[0]!, 6, 400, 9), optics));
  expect(await scratch.failure("solve other")).toContain("match none of Gaia DR3 astrometry anywhere");
});
