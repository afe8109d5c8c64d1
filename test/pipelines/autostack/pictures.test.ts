import { expect, test } from "vitest";
import { blob, colourAt, levelsAt, SIZE, starlight } from "../../commands/pictures/scenes.js";
import { image, noise, type Pixel, Scratch } from "../../support/index.js";

/** Three lights through each filter, each of which shows a cloud at a place of its own. */
function writeLights(scratch: Scratch, clouds: Record<string, number>): void {
  for (const [filter, column] of Object.entries(clouds)) {
    for (const index of [0, 1, 2]) {
      const scene: Pixel = (x, y) => 2000 + starlight(x, y, 1) + 800 * blob(x - column, y - 120, 14);
      const pixel: Pixel = (x, y) => scene(x + index, y, 0) + noise(20, column + index)(x, y, 0);
      const cards = { IMAGETYP: "Light", OBJECT: "Cloud", FILTER: filter, EXPTIME: 60 };
      scratch.writeFits(`night/${filter}_${index}.fit`, image(pixel, { ...SIZE, cards }));
    }
  }
}

test("autostack leaves a picture of each stack, and of the palette that the filters allow", async () => {
  const scratch = new Scratch();
  writeLights(scratch, { Ha: 80, OIII: 240 });
  await scratch.script(
    "autostack night -tiff -nocrop",
    "load stacks/Cloud_HOO.tif",
    "save tiff",
    "load stacks/Cloud_HOO.jpg",
    "save jpeg",
  );
  const pictures = ["HOO", "Ha", "OIII"].flatMap((name) => [`Cloud_${name}.jpg`, `Cloud_${name}.tif`]);
  expect(
    scratch
      .list("stacks")
      .filter((name) => /\.(jpg|tif)$/.test(name))
      .sort(),
  ).toEqual(pictures);
  const tiff = scratch.readFits("tiff.fit");
  expect(tiff.bitpix).toBe(16);
  const [hydrogen, oxygen] = [levelsAt(tiff, 80, 120, 2), levelsAt(tiff, 240, 120, 2)];
  expect(hydrogen[0]).toBeGreaterThan(1.5 * hydrogen[2]!);
  expect(oxygen[2]).toBeGreaterThan(1.5 * oxygen[0]!);
  colourAt(scratch.readFits("jpeg.fit"), 80, 120).forEach((level, channel) => {
    expect(Math.abs(level - colourAt(tiff, 80, 120)[channel]!)).toBeLessThan(2000);
  });
});

test("a picture that cannot be finished costs neither its stack nor the other pictures", async () => {
  const scratch = new Scratch();
  writeLights(scratch, { Ha: 80, OIII: 240 });
  const log = await scratch.script("autostack night -balance=catalogue");
  expect(log).toMatch(/Warning: Cloud_HOO could not be finished: .* no plate solution/);
  const results = scratch.list("stacks").filter((name) => name.startsWith("Cloud") || name.startsWith(".Cloud"));
  expect(results.sort()).toEqual(["Cloud_Ha.fit", "Cloud_Ha.jpg", "Cloud_OIII.fit", "Cloud_OIII.jpg"]);
});
