import { expect, test } from "vitest";
import { film } from "../../io/formats/build.js";
import { see, type View, type World } from "../../night/planet.js";
import { Random } from "../../night/random.js";
import { image, noise, Scratch, type Pixel } from "../../support/index.js";
import { scattered, starImage } from "../../support/stars.js";

const SIZE = { width: 128, height: 96 };
const CENTRE = { x: 64, y: 48 };
const RGGB = 8;

function inCounts(world: World, view: View, fullScale: number, colourAt: Pixel = () => 1): Pixel {
  const sample = see(world, view);
  return (x, y) => Math.round(fullScale * sample(x, y, colourAt(x, y, 0)));
}

function inGreen(sample: Pixel): Pixel {
  return (x, y) => sample(x, y, 1);
}

/** The quality, and the shift in stored pixels, of each frame in a .seq file. */
function registered(scratch: Scratch, name: string) {
  const lines = scratch.read(name).match(/^R\S .*/gm)!;
  return lines.map((line) => {
    const [figures, matrix] = line.split(" H ").map((part) => part.split(" ").map(Number));
    return { quality: figures![4]!, x: -matrix![2]!, y: matrix![5]! };
  });
}

/** The rms difference of one channel from the truth, in a range of columns. */
function errorOf(scratch: Scratch, name: string, truth: Pixel, channel: number, [from, to]: [number, number]): number {
  const { adu, width, height } = scratch.readFits(name);
  let sum = 0;
  for (let y = 16; y < height - 16; y++)
    for (let x = from; x < to; x++)
      sum += (adu[(channel * height + y) * width + x]! / 65535 - truth(x, y, channel)) ** 2;
  return Math.sqrt(sum / (to - from) / (height - 32));
}

test("register -lucky finds the drift, and ranks by blur whatever the noise and the brightness", async () => {
  const scratch = new Scratch();
  const looks = [{ noise: 0.003 }, { noise: 0.04 }, { noise: 0.01, brightness: 0.4 }];
  const views = [1, 1.5, 2.2].flatMap((blur) => looks.map((look) => ({ blur, ...look })));
  const places = views.map((_, index) => ({ x: 3.3 * index, y: -1.7 * index }));
  const frames = views.map((view, seed) => image(inCounts({}, { ...view, ...places[seed]!, seed }, 65535), SIZE));
  scratch.writeSequence("moon_", frames);
  const log = await scratch.script("register moon -lucky", "stack moon mean none -filter-quality=30%");

  const found = registered(scratch, "moon_.seq");
  for (const [index, { x, y }] of found.entries()) {
    expect(Math.abs(x - found[0]!.x - places[index]!.x)).toBeLessThan(0.15);
    expect(Math.abs(y - found[0]!.y - places[index]!.y)).toBeLessThan(0.15);
  }
  const [sharp, middling, soft] = [0, 3, 6].map((first) => found.slice(first, first + 3).map(({ quality }) => quality));
  expect(Math.min(...sharp!)).toBeGreaterThan(1.1 * Math.max(...middling!));
  expect(Math.min(...middling!)).toBeGreaterThan(1.1 * Math.max(...soft!));
  expect(Math.max(...sharp!) / Math.min(...sharp!)).toBeLessThan(1.1);
  expect(log).toMatch(/Integration of [34] images/);
});

test("stack lucky takes each half from the frames that are sharp there, whatever the threads", async () => {
  const scratch = new Scratch();
  const frames = Array.from({ length: 24 }, (_, seed) => {
    const blur = (x: number) => 1.75 + (seed % 2 ? 0.75 : -0.75) * Math.tanh((x - CENTRE.x) / 6);
    return inCounts({}, { ...CENTRE, blur, warp: 1.5, noise: 0.01, seed }, 65535);
  });
  scratch.write("moon.ser", film(frames, SIZE));
  const again = ["setcpu 1", "stack moon lucky -keep=30 -out=again"];
  await scratch.script("register moon -lucky", "stack moon lucky -keep=30 -out=lucky", ...again);

  const shifts = registered(scratch, "moon.seq");
  const mean = (axis: "x" | "y") => shifts.reduce((sum, shift) => sum + shift[axis], 0) / shifts.length;
  const place = { x: CENTRE.x - mean("x"), y: CENTRE.y - mean("y") };
  for (const half of [
    [12, 48],
    [80, 116],
  ] as [number, number][]) {
    const [sharp, mixed] = [1, 1.5].map((blur) =>
      errorOf(scratch, "lucky.fit", inGreen(see({}, { ...place, blur })), 0, half),
    );
    expect(sharp).toBeLessThan(0.012);
    expect(sharp).toBeLessThan(mixed!);
  }
  expect(scratch.readFits("again.fit").adu).toEqual(scratch.readFits("lucky.fit").adu);
});

test("autostack stacks a raw colour film of a planet that jumps and leaves, and aligns its colours", async () => {
  const scratch = new Scratch();
  const world: World = { radius: 20, dispersion: [1.2, -2] };
  const random = new Random(3);
  const places = Array.from({ length: 24 }, (_, index) =>
    index === 5 ? { x: 300, y: 40 } : { x: random.between(40, 90), y: random.between(32, 64) },
  );
  // The film's first row is the last stored one.
  const colourAt = (x: number, y: number) => (x % 2) + ((SIZE.height - 1 - y) % 2);
  const frames = places.map((place, seed) =>
    inCounts(world, { ...place, blur: seed % 2 ? 1.2 : 2.5, noise: 0.01, seed }, 255, colourAt),
  );
  scratch.write("jupiter_0.5s.ser", film(frames, { ...SIZE, colours: RGGB, depth: 8 }));
  const log = await scratch.script("autostack jupiter_0.5s.ser -out=out");

  expect(log).toContain("lucky imaging, as the frames show a surface and no stars");
  // Of the 23 frames, 44% are kept.
  expect(log).toContain("Stacked 23 of 24 frame(s), 5.06 s");
  expect(log.match(/is left out/g)).toHaveLength(1);
  const name = `out/${scratch.list("out").find((file) => file.endsWith(".fit"))}`;
  for (const channel of [0, 1, 2]) {
    const errors = places.map((place) =>
      errorOf(scratch, name, see({ radius: 20 }, { ...place, blur: 1.2 }), channel, [16, 112]),
    );
    expect(Math.min(...errors)).toBeLessThan(0.005);
  }
});

test.for(["stars", "cloud"])("short exposures of %s are no planet", async (sky) => {
  const scratch = new Scratch();
  const { width, height } = SIZE;
  const frames = [1, 2, 3, 4].map((seed) => {
    if (sky === "stars") return starImage(scattered(width, height, 20), width, height, seed);
    const vignetting = (x: number, y: number) => 1 - 0.3 * (Math.hypot(x - CENTRE.x, y - CENTRE.y) / 80) ** 2;
    const dust = (x: number, y: number) => 1 - 0.05 * Math.exp(-(((Math.hypot(x - 40, y - 40) - 12) / 4) ** 2));
    return image((x, y) => Math.round(9000 * vignetting(x, y) * dust(x, y)) + noise(60, seed)(x, y, 0), SIZE);
  });
  scratch.writeSequence("lights/light_", frames);
  const { stdout } = await scratch.attempt(["autostack lights -out=out -keep=20"]);
  expect(stdout).toMatch(/-keep does not apply, as .* is not the Moon or a planet/);
});

test.for([
  ["register a -lucky -transf=affine", "-transf does not go with -lucky"],
  ["stack a lucky -norm=add", "-norm does not go with a lucky stack"],
  ["stack a med -keep=10", "-keep does not go with any stack but a lucky one"],
  ["stack a lucky", "run register with -lucky first"],
  ["register a -lucky", "they show no surface in common"],
])("%s is refused", async ([command, message]) => {
  const scratch = new Scratch();
  const empty = (seed: number) => image((x, y) => 1000 + noise(20, seed)(x, y, 0), SIZE);
  scratch.writeSequence("a_", [1, 2, 3].map(empty));
  expect(await scratch.failure(command!)).toContain(message);
});
