import { expect, test } from "vitest";
import { Camera, type NightOptions, planNight, scoreStack, transformPoint } from "../../night/index.js";
import { frameName, Scratch } from "../../support/index.js";

const HEIGHT = 300;

function lights(options: Partial<NightOptions>) {
  const scratch = new Scratch();
  const basics = { width: 400, height: HEIGHT, lights: 4, colour: false, starsPerMegapixel: 800, trails: 0 };
  const truth = planNight({ ...basics, ...options });
  const camera = new Camera(truth);
  scratch.writeSequence(
    "l_",
    truth.frames.map((_, index) => camera.light(index)),
  );
  return { scratch, truth };
}

/** The fields of the `R0` records. */
function registrations(text: string) {
  return [...text.matchAll(/^R0 (\S+) \S+ (\S+) \S+ \S+ (\d+) H (.*)$/gm)].map((fields) => ({
    fwhm: Number(fields[1]),
    roundness: Number(fields[2]),
    stars: Number(fields[3]),
    matrix: fields[4]!.split(" ").map(Number),
  }));
}

test("the input's sequence file gets the matrices to the reference, with the last row on top", async () => {
  const { scratch, truth } = lights({ rotation: 40, flip: true });
  expect(await scratch.script("register l")).toContain("log: Total: 0 failed, 4 registered.");
  const found = registrations(scratch.read("l_.seq"));
  expect(found).toHaveLength(4);
  found.forEach(({ fwhm, roundness, stars, matrix }, index) => {
    expect(fwhm).toBeCloseTo(truth.options.fwhm, 0);
    expect([roundness > 0.85, stars > 50]).toEqual([true, true]);
    for (const point of [
      { x: 120, y: 100 },
      { x: 290, y: 210 },
    ]) {
      const { x, y } = transformPoint(truth.frames[index]!.transform, point);
      const row = (first: number) => matrix[first]! * x + matrix[first + 1]! * (HEIGHT - 1 - y) + matrix[first + 2]!;
      expect(Math.hypot(row(0) / row(6) - point.x, HEIGHT - 1 - row(3) / row(6) - point.y)).toBeLessThan(0.06);
    }
  });
  const identities = Array(4).fill([1, 0, 0, 0, 1, 0, 0, 0, 1]);
  expect(registrations(scratch.read("r_l_.seq")).map(({ matrix }) => matrix)).toEqual(identities);
});

test("each output has its stars where the reference has them, and keeps its own header", async () => {
  const { scratch, truth } = lights({ rotation: 25, flip: true });
  await scratch.script("register l -prefix=aligned_");
  for (const number of [1, 2, 3, 4]) {
    const aligned = scratch.readFits(frameName("aligned_l_", number));
    expect(scoreStack(aligned, truth).positionError).toBeLessThan(0.06);
    expect(aligned.card("DATE-OBS")).toBe(scratch.readFits(frameName("l_", number)).card("DATE-OBS"));
  }
});

test.each([0, 2])("a clouded frame at position %d is named and left out", async (clouded) => {
  const { scratch } = lights({ clouded: [clouded] });
  const log = await scratch.script("register l", "stack r_l median");
  expect(log).toContain("log: Total: 1 failed, 3 registered.");
  expect(log).toContain(frameName("l_", clouded + 1));
  expect(scratch.exists(frameName("r_l_", clouded + 1))).toBe(false);
  expect(scratch.readFits("r_l_stacked.fit").card("STACKCNT")).toBe(3);
});

test("a frame of another part of the sky is left out", async () => {
  const { scratch, truth } = lights({});
  scratch.writeFits("l_00003.fit", new Camera(planNight({ ...truth.options, seed: 2 })).light(0));
  expect(await scratch.script("register l")).toContain("log: Total: 1 failed, 3 registered.");
  expect(scratch.exists("r_l_00003.fit")).toBe(false);
});

test("the reference in the sequence file is kept", async () => {
  const { scratch, truth } = lights({ rotation: 10 });
  scratch.write("l_.seq", "S 'l_' 1 4 4 5 2 6 0 0 0\nL 1\nI 1 1\nI 2 1\nI 3 1\nI 4 1\n");
  await scratch.script("register l");
  expect(scoreStack(scratch.readFits("r_l_00001.fit"), truth, { reference: 2 }).positionError).toBeLessThan(0.06);
});

test("a night of cloud fails with its reason", async () => {
  const { scratch } = lights({ clouded: [0, 1, 2, 3] });
  expect(await scratch.failure("register l")).toMatch(/not enough stars/i);
  expect(scratch.list().filter((name) => name.startsWith("r_"))).toEqual([]);
});
