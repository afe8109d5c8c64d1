// The levels, depth and canvas that aligned frames and their stacks have in Siril. Registration data is planted.
import { expect, test } from "vitest";
import type { FitsImage } from "../../night/index.js";
import { expectPixels, image, noise, ramp, Scratch } from "../../support/index.js";
import { registered } from "./registered.js";

/** The first frame is the reference. Each other one lies at a column and a stored row of it. */
function shifted(frames: FitsImage[], ...shifts: [number, number][]): Scratch {
  const records = [[0, 0] as const, ...shifts].map(([x, y]) => `3 3 1 0 0.1 50 H 1 0 ${x} 0 1 ${-y} 0 0 1`);
  return registered(frames, records);
}

const BAYER = { BAYERPAT: "RGGB", ROWORDER: "TOP-DOWN" };

test("-output_norm leaves sums, extremes and 16-bit stacks at their levels", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(ramp), image(ramp)]);
  const log = await scratch.script(
    ...["sum", "min", "max"].map((method) => `stack a ${method} -output_norm -out=${method}`),
    "set16bits",
    "stack a med -nonorm -output_norm -out=median",
    "stack a med -nonorm -output_norm -32b -out=floats",
  );
  for (const name of ["min", "max", "median"]) expectPixels(scratch.readFits(`${name}.fit`), ramp);
  expectPixels(scratch.readFits("sum.fit"), (x, y) => 2 * ramp(x, y, 0));
  expect(Math.max(...scratch.readFits("floats.fit").data)).toBe(1);
  expect(log.match(/Warning: -output_norm does not apply/g)).toHaveLength(4);
});

test("-maximize and -upscale without registration data get a warning", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(ramp), image(ramp)]);
  expect(await scratch.script("stack a max -maximize -upscale")).toMatch(/-maximize does not.*-upscale does not/s);
  expectPixels(scratch.readFits("a_stacked.fit"), ramp);
});

test("aligned frames keep what lies between the steps of their input", async () => {
  const stripes = image((x) => 10 + (x % 2), { bits: 8 });
  const scratch = shifted([stripes, stripes], [0.5, 0]);
  await scratch.script("seqapplyreg a -interp=linear", "set16bits", "seqapplyreg a -drizzle -prefix=d_");
  const [floats, words] = [scratch.readFits("r_a_00002.fit"), scratch.readFits("d_a_00002.fit")];
  expect([floats.bitpix, words.bitpix]).toEqual([-32, 16]);
  for (const { adu } of [floats, words]) expect(adu[8 * 24 + 12]! / 257).toBeCloseTo(10.5, 2);
});

test("panels of -framing=max are stacked whole without -maximize", async () => {
  const scratch = shifted([image(1000), image(3000)], [18.5, 0]);
  await scratch.script("seqapplyreg a -framing=max", "stack r_a max");
  const { width, adu } = scratch.readFits("r_a_stacked.fit");
  expect(width).toBe(43);
  expect([adu[8 * width + 2], adu[8 * width + 40]].map((value) => Math.round(value!))).toEqual([1000, 3000]);
});

test("the tails of small drops fill the gaps that no frame covers", async () => {
  const frame = image(1000, { cards: BAYER });
  const scratch = shifted([frame, frame], [0.1, -0.1]);
  const kernels = ["gaussian", "lanczos3"];
  await scratch.script(
    ...kernels.flatMap((kernel) => [
      `seqapplyreg a -drizzle -scale=2 -pixfrac=0.5 -kernel=${kernel} -prefix=${kernel}`,
      `stack ${kernel}a mean none -nonorm -out=${kernel}`,
    ]),
  );
  for (const kernel of kernels) {
    const result = scratch.readFits(`${kernel}.fit`);
    const atRim = (x: number, y: number) => x < 2 || y < 2 || x >= 46 || y >= 30;
    expectPixels(result, (x, y, channel) => (atRim(x, y) ? result.adu[(channel * 32 + y) * 48 + x]! : 4000), 0.5);
  }
});

test("samples without weight do not outvote one that has weight", async () => {
  const scratch = shifted([image(5000), image(1000), image(1000)], [1 / 3, 1 / 3], [-1 / 3, -1 / 3]);
  await scratch.script("seqapplyreg a -drizzle -scale=3 -pixfrac=0.2 -kernel=gaussian", "stack r_a med -nonorm");
  const { width, adu } = scratch.readFits("r_a_stacked.fit");
  expect(adu[(3 * 8 + 1) * width + 3 * 12 + 1]).toBeCloseTo(9 * 5000, 0);
});

test.each(["", "-scale=3 -kernel=point"])("-overlap_norm matches Bayer-drizzled frames: %s", async (options) => {
  const size = { width: 96, height: 48, cards: BAYER };
  const panel = (left: number, level: number) =>
    image((x, y) => level + 5 * (x + left) + noise(3, left)(x, y, 0), size);
  const scratch = shifted([panel(0, 1000), panel(40, 1700)], [40, 0]);
  await scratch.script(
    `seqapplyreg a -framing=max -drizzle ${options}`,
    "stack r_a mean none -norm=add -overlap_norm -maximize",
  );
  const { width, height, adu } = scratch.readFits("r_a_stacked.fit");
  const scale = width / 136;
  const excesses = Array.from(adu.subarray(0, width * height)).flatMap((value, at) =>
    value > 0 && at % width > 100 * scale ? [value / scale ** 2 - 5 * Math.floor((at % width) / scale)] : [],
  );
  expect(Math.abs(excesses.reduce((sum, value) => sum + value) / excesses.length - 1000)).toBeLessThan(5);
});

const sinc = (x: number) => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));
const keys = (d: number) => (d < 1 ? (1.25 * d - 2.25) * d * d + 1 : ((-0.75 * d + 3.75) * d - 6) * d + 3);
const KERNELS = {
  lanczos4: (x: number) => (Math.abs(x) < 4 ? sinc(x) * sinc(x / 4) : 0),
  cubic: (x: number) => (Math.abs(x) < 2 ? keys(Math.abs(x)) : 0),
};

test.each([
  ["lanczos4", 30],
  ["cubic", 327],
] as const)("rotate -interp=%s by %i° weighs the window about each place", async (name, degrees) => {
  const scratch = new Scratch();
  const side = 33;
  const centre = 16;
  scratch.writeFits(
    "spike.fit",
    image((x, y) => (x === centre && y === centre ? 30_000 : 20_000), { width: side, height: side }),
  );
  await scratch.script("load spike", `rotate ${degrees} -interp=${name} -noclamp`, "save turned");
  const { adu } = scratch.readFits("turned.fit");
  const cosine = Math.cos((degrees * Math.PI) / 180);
  const sine = Math.sin((degrees * Math.PI) / 180);
  const weight = (offset: number) => KERNELS[name](Math.round(32 * offset) / 32);
  for (let y = -4; y <= 4; y++) {
    for (let x = -4; x <= 4; x++) {
      const wanted = 20_000 + 10_000 * weight(cosine * x - sine * y) * weight(sine * x + cosine * y);
      expect(Math.abs(adu[(centre + y) * side + centre + x]! - wanted), `at ${x}, ${y}`).toBeLessThan(25);
    }
  }
});

test.each(["rotate 25", "resample 1.5", "resample 0.7 -interp=cubic"])("%s clamps ringing by area", async (command) => {
  const scratch = new Scratch();
  scratch.writeFits(
    "star.fit",
    image((x, y) => (x === 12 && y === 8 ? 60_000 : 5000)),
  );
  const plain = command.replace(/ -interp.*/, "");
  await scratch.script(
    ...["load star", command, "save clamped"],
    ...["load star", `${command} -noclamp`, "save sharp"],
    ...["load star", `${plain} -interp=area`, "save smooth"],
  );
  const [clamped, sharp, smooth] = ["clamped", "sharp", "smooth"].map((name) => scratch.readFits(`${name}.fit`));
  const { width } = clamped!;
  const rings = (at: number) => sharp!.adu[at]! < 0.98 * smooth!.adu[at]!;
  expect(sharp!.adu.some((_, at) => rings(at))).toBe(true);
  expectPixels(clamped!, (x, y) => {
    const at = y * width + x;
    return ([at, at - 1, at + 1, at - width, at + width].some(rings) ? smooth : sharp)!.adu[at]!;
  });
});

test("fixbanding carries a channel's rise to the next, unless -separate is given", async () => {
  const scratch = new Scratch();
  const bands = [40, 100, 10];
  const banded = image((_, y, channel) => 2000 + (y === 5 ? bands[channel]! : 0), { channels: 3 });
  scratch.writeFits("a.fit", banded);
  await scratch.script("load a", "fixbanding 1 0", "save carried", "load a", "fixbanding 1 0 -separate", "save apart");
  expectPixels(scratch.readFits("carried.fit"), (_x, _y, channel) => [2040, 2100, 2100][channel]!);
  expectPixels(scratch.readFits("apart.fit"), (_x, _y, channel) => 2000 + bands[channel]!);
});
