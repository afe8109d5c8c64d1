import { expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";

const PATTERN = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG";
const size = { width: 62, height: 40, cards: { BAYERPAT: PATTERN } };
const colourAt = (x: number, y: number) => "RGB".indexOf(PATTERN[6 * (y % 6) + (x % 6)]!);
const sensed =
  (scene: Pixel): Pixel =>
  (x, y) =>
    Math.round(scene(x, y, colourAt(x, y)));
const uniform =
  (levels: number[]): Pixel =>
  (_x, _y, channel) =>
    levels[channel]!;
const sky = uniform([3000, 2000, 1000]);

test.each([false, true])("a tinted flat and bad pixels of each colour leave no trace, with lean %s", async (lean) => {
  const scratch = new Scratch();
  const hot: Pixel = (x, y) => ([0, 2, 5].includes(x) && y === 12 ? 9000 : 0);
  const dark: Pixel = (x, y) => 500 + noise(3)(x, y, 0) + hot(x, y, 0);
  scratch.writeSequence("l_", [image((x, y) => sensed(sky)(x, y, 0) + dark(x, y, 0) + hot(x, y, 0), size)]);
  scratch.writeFits("dark.fit", image(dark, size));
  scratch.writeFits("flat.fit", image(sensed(uniform([10_000, 30_000, 20_000])), size));
  const calibrate = "calibrate l -dark=dark -flat=flat -cc=dark -cfa -equalize_cfa -debayer";
  await scratch.script(`set starpipe.lean=${lean}`, calibrate, "load pp_l_00001", "save seen");
  expectPixels(scratch.readFits("seen.fit"), sky);
});

test("a star keeps its shape and colour, also in a bottom-up file", async () => {
  const scratch = new Scratch();
  const scene: Pixel = (x, y, channel) =>
    sky(x, y, channel) * (1 + 3 * Math.exp(-((x - 30.3) ** 2 + (y - 20.6) ** 2) / 6));
  const flipped =
    (pixel: Pixel): Pixel =>
    (x, y, channel) =>
      pixel(x, size.height - 1 - y, channel);
  scratch.writeFits("a.fit", image(sensed(scene), size));
  scratch.writeFits(
    "b.fit",
    image(flipped(sensed(scene)), { ...size, cards: { BAYERPAT: PATTERN, ROWORDER: "BOTTOM-UP" } }),
  );
  await scratch.script("calibrate_single a -debayer", "calibrate_single b -debayer");
  // A tenth of the red peak; a pattern out of phase errs by thousands.
  expectPixels(scratch.readFits("pp_a.fit"), scene, 900);
  expectPixels(scratch.readFits("pp_b.fit"), flipped(scene), 900);
});

test.each(["split_cfa", "extract_Ha", "find_cosme_cfa 3 3"])("%s is refused", async (command) => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(sensed(sky), size));
  expect(await scratch.failure("load a", command)).toMatch(/a.fit is an X-Trans image/);
});
