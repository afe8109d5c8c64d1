import { expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";
import { convolved, each, floats, mirrored, table } from "./scenes.js";

const rough: Pixel = (x, y, channel) => 30_000 + noise(3000)(x, y, channel);

test("gauss and unsharp equal a sum over the mirrored image", async () => {
  const [scratch, size] = [new Scratch(), { width: 70, height: 9, channels: 3 }];
  const scene = mirrored(rough, size);
  scratch.writeFits("in.fit", image(scene, size));
  await scratch.script(...each("in", { soft: "gauss 1.5", wide: "gauss 90", sharp: "unsharp 1.5 0.8" }));
  const blurred = (sigma: number): Pixel => {
    const line = Array.from({ length: 8 * sigma + 1 }, (_, at) => Math.exp(-0.5 * (at / sigma - 4) ** 2));
    const total = line.reduce((sum, weight) => sum + weight);
    const row = line.map((weight) => weight / total);
    return convolved(
      mirrored(convolved(scene, [row]), size),
      row.map((weight) => [weight]),
    );
  };
  const soft = blurred(1.5);
  expectPixels(scratch.readFits("soft.fit"), soft, 0.55);
  expectPixels(scratch.readFits("wide.fit"), blurred(90), 0.55);
  expectPixels(scratch.readFits("sharp.fit"), (...at) => 1.8 * scene(...at) - 0.8 * soft(...at), 0.55);
});

test("convolve gives the same sum by each method, across blocks, and keeps a kernel upright", async () => {
  const [scratch, size] = [new Scratch(), { width: 530, height: 12 }];
  const scene = mirrored(rough, size);
  const rows = table(2, (x, y) => (x + 3) * (y + 4));
  scratch.writeFits("down.fit", floats(scene, size, { ROWORDER: "TOP-DOWN" }));
  scratch.writeSequence("up_", [floats(scene, size), floats(scene, size)]);
  scratch.write("k.txt", `# top first\n${rows.map((row) => row.map((weight) => 7 * weight).join(", ")).join("\r\n")}`);
  scratch.writeFits(
    "k.fit",
    floats((x, y) => 65535 * rows[y]![x]!, { width: 5, height: 5 }),
  );
  scratch.write("edge.txt", "1 -1");
  const methods = ["direct", "separable", "fft"];
  await scratch.script(
    ...each("down", Object.fromEntries(methods.map((method) => [method, `convolve k.txt -method=${method}`]))),
    ...each("down", { raw: "convolve k.txt -nonorm", edge: "convolve edge.txt -offset=0.5 -method=fft" }),
    ...each("up_00001", { image: "convolve k" }),
    "seqconvolve up k.txt",
  );
  const wanted = convolved(scene, rows);
  for (const name of [...methods, "image"]) expectPixels(scratch.readFits(`${name}.fit`), wanted);
  expectPixels(scratch.readFits("raw.fit"), (...at) => 7 * wanted(...at), 0.2);
  expectPixels(scratch.readFits("edge.fit"), (x, y) => 32767.5 + scene(x + 1, y, 0) - scene(x, y, 0));
  expectPixels(scratch.readFits("conv_up_00002.fit"), convolved(scene, rows.toReversed()));
});

test.each([
  { width: 12, height: 10, channels: 1 },
  { width: 19, height: 7, channels: 3 },
])("fftd of $width by $height equals a direct DFT, and ffti undoes it", async (size) => {
  const [scratch, scene, { width, height, channels }] = [new Scratch(), mirrored(rough, size), size];
  scratch.writeFits("in.fit", image(scene, size));
  await scratch.script("load in", "fftd m p", "close", "ffti m p", "save back");
  expectPixels(scratch.readFits("back.fit"), scene);
  const [modulus, phase] = [scratch.readFits("m.fit"), scratch.readFits("p.fit")];
  const part = (wave: (angle: number) => number): void => {
    const adu = modulus.data.map((length, at) => {
      const norm = Number(modulus.card(`DFTNORM${1 + Math.floor(at / width / height)}`));
      return 65535 * norm * length * wave(2 * Math.PI * (phase.data[at]! - 0.5));
    });
    const term: Pixel = (column, row, channel) => {
      const [u, v] = [column - Math.ceil(width / 2), row - Math.ceil(height / 2)];
      const terms = image((x, y) => scene(x, y, channel) * wave(-2 * Math.PI * ((u * x) / width + (v * y) / height)), {
        width,
        height,
      });
      return Array.from(terms.data).reduce((sum, value) => sum + value);
    };
    expectPixels({ width, height, channels, adu }, term, 1.5);
  };
  part(Math.cos);
  part(Math.sin);
});

test.each([
  ["convolve ragged.txt", "ragged.txt, line 2: 2 weights"],
  ["convolve cross.txt -method=separable", "not separable"],
  ["ffti in in", "its DFTTYPE must be SPECTRUM"],
  ["fftd a a.fit", "the same file"],
  ["rl -loadpsf=in", "must be a square"],
  ["wiener", "needs an image of 64x64"],
  ["makepsf manual -airy", "needs -fl="],
  ["makepsf stars", "no unsaturated star"],
  ["denoise -vst -da3d", "neither"],
])("%s is refused", async (command, reason) => {
  const scratch = new Scratch();
  scratch.writeFits("in.fit", image(rough));
  scratch.write("ragged.txt", "1 2 3\n4 5");
  scratch.write("cross.txt", "0 1 0\n1 1 1\n0 1 0");
  expect(await scratch.failure("load in", command)).toContain(reason);
});
