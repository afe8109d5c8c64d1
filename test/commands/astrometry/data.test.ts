import { expect, test } from "vitest";
import { near, TaggedDaemon } from "../framework/results.js";
import { GAIA_PATH, gaiaFile } from "./catalogues.js";
import { CAMERA, Observatory, OPTICS, photograph, pixelOf, seenBy, solvedCards, starsAround } from "./sky.js";

const STARS = starsAround(CAMERA, 0.6, 400);
const POINTING = { RA: CAMERA.ra, DEC: CAMERA.dec + 0.05, ...OPTICS };
const FIELD = {
  ra: near(CAMERA.ra, 1e-4),
  dec: near(CAMERA.dec, 1e-4),
  scale: near(CAMERA.scale, 0.005),
  angle: near(CAMERA.angle, 0.05),
  parity: "normal",
  fieldWidth: near(0.6, 0.001),
};

function observatory(): Observatory {
  const scratch = new Observatory();
  scratch.write(GAIA_PATH, gaiaFile(STARS));
  return scratch;
}

test("a plate solution's data is that of the camera", async () => {
  const scratch = observatory();
  const cameras = [CAMERA, { ...CAMERA, mirrored: true }];
  scratch.writeSequence("a_", [
    ...cameras.map((camera) => photograph(camera, STARS, POINTING)),
    photograph(CAMERA, [], POINTING),
  ]);
  const daemon = await TaggedDaemon.start(scratch);

  await daemon.run("load a_00001");
  const solved = { ...FIELD, focalLength: near(OPTICS.FOCALLEN, 0.2), pixelSize: 4, flipped: false };
  expect(await daemon.data("platesolve")).toMatchObject({
    ...solved,
    distanceFromGuess: near(0.05, 1e-4),
    alreadySolved: false,
  });
  expect(await daemon.data("platesolve")).toMatchObject({ ...solved, distanceFromGuess: null, alreadySolved: true });
  expect(await daemon.data("disto")).toMatchObject({ order: 3, meanShift: near(0, 0.1) });

  await daemon.run("load a_00002");
  expect(await daemon.data("platesolve")).toMatchObject({
    ...FIELD,
    angle: near(CAMERA.angle + 180, 0.05),
    flipped: true,
  });
  expect((await daemon.data("seqplatesolve", "a_")).frames).toMatchObject([
    { number: 1, solution: FIELD, failure: null },
    { number: 2, solution: { ...FIELD, parity: "mirrored" } },
    { number: 3, solution: null, failure: expect.stringContaining("shows 0 stars") as unknown },
  ]);
});

test("catalogue commands give the planted stars and gains", async () => {
  const scratch = observatory();
  scratch.writeFits("a.fit", photograph(CAMERA, STARS, solvedCards(CAMERA), [0.5, 1, 0.8]));
  const daemon = await TaggedDaemon.start(scratch);
  await daemon.run("load a");

  const seen = seenBy(CAMERA, STARS);
  const brightest = seen[0]!;
  const [column, row] = pixelOf(CAMERA, brightest);
  const place = { x: near(column + 0.5, 0.01), y: near(CAMERA.height - 0.5 - row, 0.01) };
  const { objects, magnitudeLimit } = await daemon.data("conesearch", "14");
  expect([objects.length, magnitudeLimit]).toEqual([seen.length, 14]);
  expect(objects[0]).toMatchObject({ ...place, name: null, magnitude: near(brightest.mag, 0.001) });
  expect((await daemon.data("show", `it ${brightest.ra} ${brightest.dec}`)).objects).toMatchObject([
    { ...place, name: "it", magnitude: null },
  ]);
  expect((await daemon.data("show", "10 10")).objects).toMatchObject([{ ra: 10, x: null, y: null }]);

  expect((await daemon.data("pcc")).channels).toMatchObject(
    [1, 0.5, 0.625].map((gain, channel) => ({
      gain: near(gain, 0.02),
      background: near((1000 + 400 * channel) / 65535, 1e-4),
    })),
  );
});
