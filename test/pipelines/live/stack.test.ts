import { expect, test } from "vitest";
import { BIAS, Camera, median, nightCommands, planNight, scoreStack, writeNight } from "../../night/index.js";
import { frameName, Scratch } from "../../support/index.js";
import { pixelsOf, RESULT, withCards, writeLights } from "./night.js";

test("through a meridian flip, cloud and satellites, it is as deep as the batch stack", async () => {
  const scratch = new Scratch();
  const truth = writeNight(scratch.folder, {
    lights: 16,
    calibration: 9,
    flip: true,
    rotation: 3,
    clouded: [5],
    trails: 3,
  });
  const lights = scratch.list("lights").map((file) => `livestack lights/${file}`);
  await scratch.script(
    ...nightCommands(true),
    "start_ls -dark=work/dark_stacked -flat=work/pp_flat_stacked",
    ...lights,
  );
  const batch = scoreStack(scratch.readFits("result.fit"), truth, { mirrored: true });
  const live = scoreStack(scratch.readFits(RESULT), truth);
  expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(15);
  expect(live.depth).toBeGreaterThan(0.95 * batch.depth);
  expect(live.fwhm).toBeLessThan(1.02 * batch.fwhm);
  expect(live.positionError).toBeLessThan(0.03);
  expect(live.trailResidue).toBeLessThan(0.5);
});

test.each([0, 1])("a trail in frame %i is gone once there are two frames", async (frame) => {
  const scratch = new Scratch();
  const truth = planNight({ lights: 2, colour: false, trails: 1 });
  truth.trails[0]!.frame = frame;
  const camera = new Camera(truth);
  scratch.writeSequence("f", [camera.light(0), camera.light(1)]);
  await scratch.script("start_ls", `livestack ${frameName("f", 1)}`, `livestack ${frameName("f", 2)}`);
  expect(scoreStack(camera.light(frame), truth, { reference: frame }).trailResidue).toBeGreaterThan(5);
  expect(scoreStack(scratch.readFits(RESULT), truth).trailResidue).toBeLessThan(0.5);
});

test.each([false, true])("hot pixels go from the first frame without a dark (colour: %s)", async (colour) => {
  const scratch = new Scratch();
  const { truth, camera, lines } = writeLights(scratch, { lights: 1, colour, hotPixelsPerMegapixel: 500 });
  await scratch.script("start_ls", lines[0]!);
  const [{ adu, width, height, channels }, raw] = [scratch.readFits(RESULT), camera.light(0).data];
  const lone = truth.hotPixels.filter(
    (hot) => hot.level > 500 && truth.stars.every((star) => Math.hypot(star.x - hot.x, star.y - hot.y) > 10),
  );
  expect(lone.length).toBeGreaterThan(20);
  for (const { x, y, level } of lone) {
    const channel = channels === 3 ? (x % 2) + (y % 2) : 0;
    expect(raw[y * width + x]! - adu[(channel * height + y) * width + x]!).toBeGreaterThan(0.95 * level - 150);
  }
});

test("a noisy frame gets less weight, and a bias level is subtracted", async () => {
  const scratch = new Scratch();
  const { truth, camera, files, lines } = writeLights(scratch, { lights: 4 });
  await scratch.script("start_ls", ...lines.slice(0, 3));
  const three = scratch.readFits(RESULT);
  // A sky this bright is noisier by several times, and would ruin an unweighted mean.
  truth.frames[3]!.sky *= 30;
  scratch.writeFits(files[3]!, camera.light(3));
  await scratch.script(`start_ls -maxbg=off -minstars=off -bias==${BIAS}`, ...lines);
  const four = scratch.readFits(RESULT);
  expect(four.card("STACKCNT")).toBe(4);
  expect(scoreStack(four, truth).depth).toBeGreaterThan(0.98 * scoreStack(three, truth).depth);
  expect(median(three.adu) - median(four.adu)).toBeCloseTo(BIAS, -1);
});

test("the sky has no step where frames with another level and slope end", async () => {
  const scratch = new Scratch();
  const { camera, files, lines } = writeLights(scratch, { width: 640, height: 480, dither: 60, lights: 8 });
  files.slice(1).forEach((file, index) => {
    const light = camera.light(index + 1);
    scratch.writeFits(file, { ...light, data: Array.from(light.data, (value, at) => value + 300 + (at % 640) / 5) });
  });
  await scratch.script("start_ls", ...lines);
  const [stack, first] = [scratch.readFits(RESULT).adu, camera.light(0).data];
  const column = (data: ArrayLike<number>, x: number) =>
    median(Array.from({ length: 480 * 4 }, (_, at) => data[(at >> 2) * 640 + x + (at % 4)]!));
  const excess = (x: number) => column(stack, x) - column(first, x);
  const slope = (excess(480) - excess(160)) / 320;
  for (let x = 0; x < 640; x += 12) expect(Math.abs(excess(x) - excess(160) - slope * (x - 160))).toBeLessThan(5);
});

test("each gate skips its kind of frame and says why, and can be set", async () => {
  const scratch = new Scratch();
  const { truth, camera, lines } = writeLights(scratch, { lights: 3 });
  const good = camera.light(2);
  scratch.writeFits("soft.fit", new Camera({ ...truth, options: { ...truth.options, fwhm: 7 } }).light(2));
  scratch.writeFits("dawn.fit", { ...good, data: Array.from(good.data, (value) => value + 9000) });
  const smear = (at: number) => [0, 1, 2, 3, 4, 5, 6].reduce((sum, dx) => sum + (good.data[at + dx] ?? 0), 0) / 7;
  scratch.writeFits("trailed.fit", { ...good, data: Array.from(good.data, (_, at) => smear(at)) });
  const odd = ["livestack soft.fit", "livestack dawn.fit", "livestack trailed.fit"];

  const log = await scratch.script("start_ls", ...lines.slice(0, 2), ...odd);
  expect(log).toMatch(/skipped: soft.fit: FWHM of [67]\.\d+ px, above 5\.\d+ \(-maxfwhm\)/);
  expect(log).toMatch(/skipped: dawn.fit: background of \d+, above \d+ \(-maxbg\)/);
  expect(log).toMatch(/skipped: trailed.fit: roundness of 0\.\d+, below 0\.6\d \(-minround\)/);
  expect(await scratch.script("start_ls -maxfwhm=9 -maxbg=off -minround=0", ...lines.slice(0, 2), ...odd)).toContain(
    "Stacked image 5",
  );
  expect(await scratch.script("start_ls -minstars=500", lines[0]!)).toMatch(/\d+ stars, where 500 are needed/);
});

test("-transf=shift stacks shifted frames, and skips one that has turned", async () => {
  const scratch = new Scratch();
  const { truth, lines } = writeLights(scratch, { lights: 4, rotation: 0, flip: true });
  const log = await scratch.script("start_ls -transf=shift", ...lines);
  expect(log.match(/-transf=shift leaves its stars/g)).toHaveLength(2);
  expect(scoreStack(scratch.readFits(RESULT), truth).positionError).toBeLessThan(0.1);
});

test("another size, filter or target is never mixed in, and with -split gets its own stack", async () => {
  const scratch = new Scratch();
  const { camera, lines } = writeLights(scratch, { lights: 3 });
  scratch.writeFits("red.fit", withCards(camera.light(1), { FILTER: "R" }));
  // Some programs put a frame number in OBJECT.
  scratch.writeFits("in/f2.fit", withCards(camera.light(1), { OBJECT: "Test field 2" }));
  const elsewhere = writeLights(scratch, { lights: 2, seed: 7 }, "elsewhere").lines;
  const small = writeLights(scratch, { lights: 1, width: 300 }, "small").lines;
  const mixed = [lines[0]!, lines[1]!, "livestack red.fit", ...elsewhere, ...small, lines[2]!];

  await scratch.script("start_ls", ...lines);
  const pure = pixelsOf(scratch);
  const log = await scratch.script("start_ls", ...mixed);
  for (const reason of ["its FILTER is 'R'", "stars do not match the stack's: its stars share no pattern", "300x300"])
    expect(log).toContain(reason);
  expect(pixelsOf(scratch).equals(pure)).toBe(true);

  await scratch.script("start_ls -split", ...mixed);
  expect(pixelsOf(scratch).equals(pure)).toBe(true);
  expect([2, 3, 4].map((number) => scratch.readFits(frameName("live_stack_", number)).card("STACKCNT"))).toEqual([
    1, 2, 1,
  ]);
});

test("a stray first frame gives way to the night's real target", async () => {
  const scratch = new Scratch();
  const stray = writeLights(scratch, { lights: 1, seed: 7 }, "stray").lines;
  const { truth, lines } = writeLights(scratch);
  expect(await scratch.script("start_ls", ...stray, ...lines)).toContain("the stack starts again");
  expect(scratch.readFits(RESULT).card("STACKCNT")).toBe(4);
  expect(scoreStack(scratch.readFits(RESULT), truth, { reference: 2 }).positionError).toBeLessThan(0.1);
});
