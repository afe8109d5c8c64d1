/** Registration among lamps, hot pixels, trails, faint stars and mirrors, held against where the stars were planted. */

import { expect, test } from "vitest";
import { type FitsImage, Random } from "../../night/index.js";
import { frameName, Scratch } from "../../support/index.js";

const WIDTH = 400;
const HEIGHT = 300;
const HORIZON = 70;
const FRAMES = [0, 1, 2, 3];

type Place = [x: number, y: number];
type Motion = (place: Place, frame: number) => Place;

const drift: Motion = ([x, y], frame) => [x + 4.3 * frame, y + 1.9 * frame];
const guided: Motion = (place) => place;

function turned(degrees: number, [x, y]: Place): Place {
  const cos = Math.cos((degrees * Math.PI) / 180);
  const sin = Math.sin((degrees * Math.PI) / 180);
  return [200 + cos * (x - 200) - sin * (y - 150), 150 + sin * (x - 200) + cos * (y - 150)];
}

const PLAIN = {
  motion: drift,
  stars: 50,
  sigma: 1.3,
  /** The height of the faintest stars. The noise is 10. */
  height: 200,
  /** How many times brighter the brightest are. */
  range: 30,
  trail: 0,
  trailAngle: 0,
  glow: 0,
  lamps: 0,
  lampDrift: 0,
  hotPixels: 0,
  colour: false,
  clouded: [] as number[],
};
type Scene = typeof PLAIN;

function addSpot(data: Float64Array, [x, y]: Place, height: number, sigma: number, trail = 0, angle = 0) {
  const reach = 4 * sigma + trail / 2;
  for (let row = Math.max(0, Math.ceil(y - reach)); row < Math.min(HEIGHT, y + reach); row++) {
    for (let column = Math.max(0, Math.ceil(x - reach)); column < Math.min(WIDTH, x + reach); column++) {
      const along = (column - x) * Math.cos(angle) + (row - y) * Math.sin(angle);
      const across = (row - y) * Math.cos(angle) - (column - x) * Math.sin(angle);
      const squared = Math.max(0, Math.abs(along) - trail / 2) ** 2 + across ** 2;
      data[row * WIDTH + column]! += height * Math.exp(-squared / (2 * sigma ** 2));
    }
  }
}

function light(scene: Scene, frame: number): FitsImage {
  const data = new Float64Array(WIDTH * HEIGHT);
  const sky = new Random(1);
  for (let star = 0; star < scene.stars && !scene.clouded.includes(frame); star++) {
    const place = scene.motion([sky.between(0, WIDTH), sky.between(0, HEIGHT)], frame);
    const height = scene.height * scene.range ** (sky.between(0, 1) ** 2);
    addSpot(data, place, height, scene.sigma, scene.trail, scene.trailAngle);
  }
  if (scene.glow) addSpot(data, scene.motion([200, 150], frame), scene.glow, 50);

  const sensor = new Random(2);
  if (scene.lamps) data.fill(0, 0, HORIZON * WIDTH);
  for (let lamp = 0; lamp < scene.lamps; lamp++) {
    const place: Place = [sensor.between(0, WIDTH) + scene.lampDrift * frame, sensor.between(8, HORIZON - 8)];
    addSpot(data, place, sensor.between(5000, 20_000), 1.4);
  }
  for (let hot = 0; hot < scene.hotPixels; hot++)
    data[Math.floor(sensor.between(0, data.length))]! += sensor.between(500, 9000);

  const noise = new Random(3, frame);
  const pixels = data.map((value) => Math.round(800 + value + 10 * noise.normal()));
  return { width: WIDTH, height: HEIGHT, data: pixels, ...(scene.colour && { cards: { BAYERPAT: "RGGB" } }) };
}

function night(options: Partial<Scene>) {
  const scene = { ...PLAIN, ...options };
  const scratch = new Scratch();
  scratch.writeSequence(
    "f_",
    FRAMES.map((frame) => light(scene, frame)),
  );
  return { scratch, scene };
}

/** Registers a scene. Gives the frames that were kept, and their largest error in pixels. */
async function register(options: Partial<Scene>, flags = "-noout") {
  const { scratch, scene } = night(options);
  const log = await scratch.script(`register f ${flags}`);
  const reference = Number(/stars in reference.*_(\d+)\.fit/.exec(log)![1]) - 1;
  const text = scratch.read("f_.seq");
  const kept = FRAMES.filter((frame) => text.includes(`\nI ${frame + 1} 1`));
  const matrices = [...text.matchAll(/ H (.*)/g)].map((match) => match[1]!.split(" ").map(Number));
  const places: Place[] = [
    [90, 100],
    [310, 240],
  ];
  const errors = kept.flatMap((frame) =>
    places.map((place) => {
      const m = matrices[frame]!;
      const [x, y] = scene.motion(place, frame);
      const [toX, toY] = scene.motion(place, reference);
      const row = (at: number) => m[at]! * x + m[at + 1]! * (HEIGHT - 1 - y) + m[at + 2]!;
      return Math.hypot(row(0) / row(6) - toX, HEIGHT - 1 - row(3) / row(6) - toY);
    }),
  );
  return { scratch, log, kept, error: Math.max(...errors) };
}

test.each<[string, Partial<Scene>, number]>([
  ["a few lamps", { lamps: 6 }, 0.2],
  ["more lamps than stars, and a clouded first frame", { lamps: 60, stars: 40, clouded: [0] }, 0.3],
  ["lamps that move under a tracked sky", { lamps: 8, lampDrift: 5, stars: 120, motion: guided }, 0.2],
  ["hot pixels in colour, and clouded frames", { hotPixels: 300, colour: true, clouded: [0, 2] }, 0.3],
  ["a guided sky", { motion: guided }, 0.1],
  ["a guided sky with hot pixels and cloud", { motion: guided, hotPixels: 300, colour: true, clouded: [1] }, 0.2],
  ["short trails", { trail: 10, trailAngle: 0.7 }, 0.3],
  ["long trails along the rows", { trail: 40, stars: 30 }, 0.6],
  ["trails above lamps", { trail: 22, trailAngle: 2, lamps: 30 }, 0.6],
  ["faint wide stars on a glow", { sigma: 4.7, height: 5, range: 2.5, stars: 30, glow: 25 }, 2],
])("the sky is followed with %s", async (_, scene, tolerance) => {
  const { kept, error } = await register(scene);
  expect(kept).toEqual(FRAMES.filter((frame) => !scene.clouded?.includes(frame)));
  expect(error).toBeLessThan(tolerance);
});

const mirrored: Motion = (place, frame) => {
  const [x, y] = drift(place, frame);
  return frame === 2 ? [x, HEIGHT - 1 - y] : frame === 3 ? turned(20, [WIDTH - 1 - x, y]) : [x, y];
};

test.each(["-transf=homography", "-transf=similarity", "-drizzle"])("mirrored frames align with %s", async (flags) => {
  const { scratch, log, kept, error } = await register({ motion: mirrored }, flags);
  expect(kept).toEqual(FRAMES);
  expect(error).toBeLessThan(0.15);
  expect(log.match(/, mirrored/g)).toHaveLength(2);
  const brightestInMiddle = (number: number) => {
    const middle = scratch.readFits(frameName("r_f_", number)).adu.slice(100 * WIDTH, 200 * WIDTH);
    const inner = middle.map((value, index) => (Math.abs((index % WIDTH) - 200) < 100 ? value : 0));
    return inner.indexOf(inner.reduce((a, b) => Math.max(a, b)));
  };
  expect([3, 4].map(brightestInMiddle)).toEqual([1, 1].map(brightestInMiddle));
});

test.each<[RegExp, (place: Place) => Place]>([
  [/rotated by 1\.\d+ deg/, (place) => turned(1.5, place)],
  [/rotated by 1(80|79)\.\d+ deg/, (place) => turned(180, place)],
  [/is mirrored/, ([x, y]) => [WIDTH - 1 - x, y]],
])("-transf=shift leaves out a frame that %s", async (cause, change) => {
  const motion: Motion = (place, frame) => (frame === 2 ? change(place) : drift(place, frame));
  const { scratch, log, kept } = await register({ motion }, "-transf=shift");
  expect(kept).toEqual([0, 1, 3]);
  expect(scratch.exists(frameName("r_f_", 3))).toBe(false);
  expect(log).toMatch(cause);
});

test("a least roundness that the user set is kept, and named as the cause", async () => {
  const { scratch } = night({ trail: 20 });
  expect(await scratch.failure("setfindstar -roundness=0.7", "register f")).toMatch(/stars are trailed.*-roundness/);
});

test("a night of hot pixels alone fails, and names them", async () => {
  const { scratch } = night({ hotPixels: 300, colour: true, clouded: FRAMES });
  expect(await scratch.failure("register f")).toMatch(/reference.*hot pixels or other spots/);
});

test("a live stack follows the stars past lamps, and refuses a frame with lamps alone", async () => {
  const { scratch } = night({ lamps: 30, clouded: [3] });
  await scratch.attempt(["start_ls -minstars=4", ...FRAMES.map((frame) => `livestack ${frameName("f_", frame + 1)}`)]);
  const stack = scratch.readFits("live_stack_00001.fit");
  expect(stack.card("STACKCNT")).toBe(3);
  const peak = (pixels: ArrayLike<number>) => Math.max(...Array.from(pixels).slice(100 * WIDTH, 200 * WIDTH));
  expect(peak(stack.adu) / peak(scratch.readFits(frameName("f_", 1)).adu)).toBeCloseTo(1, 1);
});
