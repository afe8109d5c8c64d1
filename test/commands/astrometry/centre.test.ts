import { expect, test } from "vitest";
import { Scratch } from "../../support/index.js";
import { CAMERA, photograph, pixelOf, solvedCards } from "./sky.js";

test("a crop moves the stated centre of a solved image, but not a mount's pointing", async () => {
  const scratch = new Scratch();
  const cards = { ...solvedCards(CAMERA), RA: CAMERA.ra, DEC: CAMERA.dec };
  scratch.writeFits("pointed.fit", photograph(CAMERA, [], cards));
  const crop = "crop 10 20 101 51";
  await scratch.script("load pointed", "update_key PLTSOLVD T", crop, "save a", "load pointed", crop, "save b");
  const [ra, dec] = ["RA", "DEC"].map(scratch.readFits("a.fit").card).map(Number);
  const [x, y] = pixelOf(CAMERA, { ra: ra!, dec: dec! });
  expect(x).toBeCloseTo(60, 2);
  expect(y).toBeCloseTo(CAMERA.height - 1 - 45, 2);
  expect(["RA", "DEC"].map(scratch.readFits("b.fit").card)).toEqual([CAMERA.ra, CAMERA.dec]);
});
