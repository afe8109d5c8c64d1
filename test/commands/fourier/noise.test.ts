import { expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";
import { bell, each, floats, mirrored, rmsError, starField, tiles } from "./scenes.js";

const size = { width: 96, height: 80, channels: 3 };

test("the bilateral filter equals its definition", async () => {
  const [scratch, small] = [new Scratch(), { width: 40, height: 6, channels: 3 }];
  const scene = mirrored((...at) => 20_000 + noise(3000)(...at), small);
  scratch.writeFits("in.fit", floats(scene, small));
  await scratch.script(...each("in", { out: "epf -d=5 -si=0.1 -ss=2 -mod=0.75" }));
  expectPixels(scratch.readFits("out.fit"), (x, y, channel) => {
    let [sum, total] = [0, 0];
    for (let at = 0; at < 25; at++) {
      const [dx, dy] = [(at % 5) - 2, Math.floor(at / 5) - 2];
      const apart = [0, 1, 2].reduce((sum, c) => sum + Math.abs(scene(x + dx, y + dy, c) - scene(x, y, c)), 0);
      const weight = Math.hypot(dx, dy) > 2 ? 0 : Math.exp(-(dx * dx + dy * dy) / 8 - (apart / 6553.5) ** 2 / 2);
      [sum, total] = [sum + weight * scene(x + dx, y + dy, channel), total + weight];
    }
    return (0.75 * sum) / total + 0.25 * scene(x, y, channel);
  });
});

test("the guided filter smooths and keeps edges, the better with a clean guide", async () => {
  const [scratch, truth] = [new Scratch(), mirrored(tiles(size), size)];
  scratch.writeFits(
    "in.fit",
    floats((...at) => truth(...at) + noise(500)(...at), size),
  );
  scratch.writeFits("guide.fit", floats(truth, { ...size, channels: 1 }));
  const commands = { own: "epf -guided -d=9 -si=0.02", led: "epf -guided -d=9 -si=0.002 -guideimage=guide" };
  await scratch.script(...each("in", commands));
  expect(rmsError(scratch, "own", truth)).toBeLessThan(260);
  expect(rmsError(scratch, "led", truth)).toBeLessThan(130);
});

test("denoise comes close to the truth in each variant", async () => {
  const scratch = new Scratch();
  const stars = starField(12, size, bell(3));
  const truth = mirrored((x, y, channel) => stars(x, y, 0) * (1 - channel / 4) + 10 * x, size);
  const noisy = mirrored((...at) => truth(...at) + noise(600)(...at), size);
  scratch.writeFits("in.fit", image(noisy, size));
  const variants = { plain: "", indep: "-indep", da3d: "-sos=2 -da3d", sos: "-da3d -sos=2 -rho=0.3", half: "-mod=0.5" };
  const commands = Object.entries(variants).map(([name, options]) => [name, `denoise -nocosmetic ${options}`] as const);
  await scratch.script(...each("in", Object.fromEntries(commands)));
  const error = (name: string): number => rmsError(scratch, name, truth) / 600;
  for (const name of ["plain", "indep", "da3d", "sos"]) expect.soft(error(name), name).toBeLessThan(0.3);
  expect(error("da3d")).toBeLessThan(error("plain"));
  expect(scratch.readFits("sos.fit").history.at(-1)).toContain("boosted");
  const plain = scratch.readFits("plain.fit").adu;
  expectPixels(scratch.readFits("half.fit"), (x, y, c) => (noisy(x, y, c) + plain[(c * 80 + y) * 96 + x]!) / 2, 1.1);
});

test("denoise follows photon noise with -vst, removes a hot pixel, and leaves no seam or filled border", async () => {
  const [scratch, wide] = [new Scratch(), { width: 400, height: 40 }];
  const truth: Pixel = (x) => (x < 6 ? 0 : x < 300 ? 2000 : 32_000);
  const noisy: Pixel = (x, y) => truth(x, y, 0) + (Math.sqrt(truth(x, y, 0)) * noise(500)(x, y, 0)) / 100;
  scratch.writeFits("in.fit", image(noisy, wide));
  scratch.writeFits(
    "hot.fit",
    image((x, y) => (x === 50 && y === 20 ? 60_000 : noisy(x, y, 0)), wide),
  );
  scratch.writeFits("flat.fit", image(777, { width: 3, height: 2, channels: 3 }));
  await scratch.script(
    ...each("in", { vst: "denoise -vst -nocosmetic", plain: "denoise -nocosmetic" }),
    ...each("hot", { cooled: "denoise" }),
    ...each("flat", { same: "denoise -da3d" }),
  );
  expect(rmsError(scratch, "vst", truth)).toBeLessThan(0.5 * rmsError(scratch, "plain", truth));
  const { adu } = scratch.readFits("cooled.fit");
  const row = Array.from(adu.subarray(20 * 400, 20 * 400 + 280));
  expect(row.slice(0, 6)).toEqual([0, 0, 0, 0, 0, 0]);
  expect(Math.max(...row.slice(12).map((value) => Math.abs(value - 2000)))).toBeLessThan(150);
  expectPixels(scratch.readFits("same.fit"), 777);
});

test("denoise removes the colour blotches of a demosaiced frame", async () => {
  const scratch = new Scratch();
  const cards = { BAYERPAT: "RGGB" };
  scratch.writeFits(
    "raw.fit",
    image((...at) => 2000 + noise(100)(...at), { width: 128, height: 128, cards }),
  );
  await scratch.script("calibrate_single raw -debayer", ...each("pp_raw", { out: "denoise" }));
  const colourNoise = (name: string): number => {
    const { adu } = scratch.readFits(name);
    const plane = adu.length / 3;
    return Math.hypot(...adu.subarray(0, plane).map((red, at) => red - adu[2 * plane + at]!));
  };
  expect(colourNoise("out.fit") / colourNoise("pp_raw.fit")).toBeLessThan(0.4);
});
