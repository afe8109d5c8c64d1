// The reference, the canvas, distortion and drizzle of autostack, against planted stars.
import { expect, test } from "vitest";
import {
  expose,
  measureStar,
  onSensor,
  POINTING_SKY,
  skyStars,
  type Pointing,
  type SkyStar,
} from "../../night/pointings.js";
import { Random } from "../../night/index.js";
import { Scratch, type Fits } from "../../support/index.js";

const SENSOR = { width: 240, height: 180 };
const STARS = skyStars(300, 20);
const PANELS = [-70, 70].flatMap((y) => [-90, 90].map((x): [number, number] => [x, y]));
/** A plate solution, whose reference pixel tells where a frame's pixels lie in a stack. */
const SOLUTION = {
  CTYPE1: "RA---TAN",
  CTYPE2: "DEC--TAN",
  CRPIX1: 1,
  CRPIX2: 1,
  CRVAL1: 120,
  CRVAL2: 30,
  CDELT1: -0.001,
  CDELT2: 0.001,
};

/** Pointings that are dithered by up to `reach` pixels. The first is the plate-solved one. */
function dithered(count: number, reach: number, change: (index: number) => Partial<Pointing> = () => ({})): Pointing[] {
  const random = new Random(count, reach);
  return Array.from({ length: count }, (_, index) => {
    const { aim = [0, 0], ...rest } = change(index);
    const [x, y] = aim.map((along) => along + random.between(-reach, reach));
    return { ...SENSOR, aim: [x!, y!], cards: index === 0 ? SOLUTION : {}, ...rest };
  });
}

function nightOf(pointings: Pointing[], stars = STARS): Scratch {
  const scratch = new Scratch();
  pointings.forEach((pointing, index) => scratch.writeFits(`in/l_${index + 10}.fit`, expose(stars, pointing, index)));
  return scratch;
}

async function stackOf(scratch: Scratch, options = ""): Promise<{ log: string; stack: Fits }> {
  const log = await scratch.script(`autostack in -out=out -nopictures -pattern=off ${options}`);
  const name = scratch.list("out").find((each) => each.endsWith(".fit"));
  return { log, stack: scratch.readFits(`out/${name}`) };
}

/** The stars of a stack, at the places where the plate solution of the frame `solved` says that they are. */
function starsOf(stack: Fits, solved: Pointing, radius = 5, stars: SkyStar[] = STARS) {
  const scale = Math.abs(SOLUTION.CDELT2 / Number(stack.card("CDELT2")));
  const margin = radius * scale + 14;
  const isCovered = (x: number, y: number) =>
    [-margin, margin].every((dx) =>
      [-margin, margin].every(
        (dy) =>
          x + dx > 0 && x + dx < stack.width - 1 && stack.adu[Math.round(y + dy) * stack.width + Math.round(x + dx)],
      ),
    );
  return stars.flatMap(({ place, flux }) => {
    const [column, row] = onSensor(place, solved);
    const x = Number(stack.card("CRPIX1")) - 1 + scale * column;
    const y = Number(stack.card("CRPIX2")) - 1 + scale * row;
    if (flux < 15000 || !isCovered(x, y)) return [];
    const star = measureStar(stack, [x, y], radius * scale);
    return [{ offset: star.offset / scale, fwhm: star.fwhm / scale, flux: star.flux / flux }];
  });
}

const largest = (values: number[]) => Math.max(...values);
const spread = (values: number[]) => Math.max(...values) / Math.min(...values);

test("a lens's distortion is taken out across a flip, and the reference keeps its own pixels", async () => {
  const pointings = dithered(8, 30, (index) => ({ barrel: 0.05, degrees: index < 4 ? 0 : 181 }));
  const scratch = nightOf(pointings);
  const corrected = await stackOf(scratch, "-reference=l_10.fit -framing=current");
  const plain = await stackOf(scratch, "-reference=l_10.fit -framing=current -distortion=off");

  const stars = starsOf(corrected.stack, pointings[0]!);
  expect(stars.length).toBeGreaterThan(20);
  expect(largest(stars.map(({ offset }) => offset))).toBeLessThan(0.06);
  expect(largest(starsOf(plain.stack, pointings[0]!).map(({ offset }) => offset))).toBeGreaterThan(0.12);
  expect(plain.log).toContain("8 of them in an earlier run");
});

test("the panels of a mosaic join on one canvas, where the plate solution holds", async () => {
  const pointings = dithered(12, 3, (index) => ({ aim: PANELS[index % 4], degrees: index % 4 }));
  const { log, stack } = await stackOf(nightOf(pointings), "-reference=l_10.fit");

  expect(log).toContain("Distortion: not corrected");
  expect(stack.width).toBeGreaterThan(420);
  expect(stack.height).toBeGreaterThan(320);
  const stars = starsOf(stack, pointings[0]!);
  expect(stars.length).toBeGreaterThan(80);
  expect(largest(stars.map(({ offset }) => offset))).toBeLessThan(0.3);
  expect(spread(stars.map(({ flux }) => flux))).toBeLessThan(1.08);
});

test("a mosaic through a distorting lens is undistorted, so that its stars stay sharp where panels overlap", async () => {
  const pointings = dithered(12, 3, (index) => ({ aim: PANELS[index % 4], barrel: 0.04 }));
  const { stack } = await stackOf(nightOf(pointings), "-reference=l_10.fit");

  const stars = starsOf(stack, { ...pointings[0]!, barrel: 0 });
  expect(stars.length).toBeGreaterThan(80);
  expect(largest(stars.map(({ offset }) => offset))).toBeLessThan(0.5);
  expect(largest(stars.map(({ fwhm }) => fwhm))).toBeLessThan(3.2);
});

test("frames of two scales join at the finer one, with their flux", async () => {
  const pointings = dithered(8, 3, (index) => (index < 3 ? { fwhm: 3 } : { zoom: 0.7, degrees: 30, fwhm: 2.2 }));
  const { stack } = await stackOf(nightOf(pointings));

  expect([stack.width, stack.height, stack.card("STACKCNT")]).toEqual([SENSOR.width, SENSOR.height, 8]);
  const stars = starsOf(stack, pointings[0]!);
  expect(largest(stars.map(({ offset }) => offset))).toBeLessThan(0.1);
  expect(spread(stars.map(({ flux }) => flux))).toBeLessThan(1.08);
});

test("undersampled frames are drizzled if they are dithered, and an outlier is still rejected", async () => {
  const pointings = dithered(16, 3, () => ({ fwhm: 1.1 }));
  const scratch = nightOf(pointings);
  const cosmicRay = { place: STARS[480]!.place.map((along) => along + 7) as [number, number], flux: 20000 };
  scratch.writeFits("in/l_13.fit", expose([...STARS, cosmicRay], pointings[3]!, 3));
  const { stack } = await stackOf(scratch, "-reference=l_10.fit");

  expect(stack.width).toBe(2 * SENSOR.width);
  const stars = starsOf(stack, pointings[0]!, 2.5);
  expect(largest(stars.map(({ fwhm }) => fwhm))).toBeLessThan(1.7);
  expect(spread(stars.map(({ flux }) => flux))).toBeLessThan(1.15);
  // Unrejected, it would keep a sixteenth of its flux.
  expect(starsOf(stack, pointings[0]!, 1.5, [cosmicRay])[0]!.flux / stars[0]!.flux).toBeLessThan(0.01);

  const still = await stackOf(nightOf(dithered(8, 0, () => ({ fwhm: 1.1 }))));
  expect(still.log).toContain("the frames are not dithered");
  expect(still.stack.width).toBe(SENSOR.width);
});

test("bad frames are left out and named, and a stray one does not widen the canvas", async () => {
  const changes: Partial<Pointing>[] = [{ fwhm: 7.5 }, {}, {}, {}, { aim: [150, 0] }];
  const pointings = dithered(9, 3, (index) => changes[index] ?? {});
  const scratch = nightOf(pointings);
  scratch.writeFits("in/l_19.fit", expose([], SENSOR, 9));
  scratch.writeFits(
    "in/l_20.fit",
    expose(
      skyStars(200, 20, 2)
        .slice(0, 400)
        .filter((_, index) => index % 3),
      { ...SENSOR, degrees: 20 },
      10,
    ),
  );
  const { log, stack } = await stackOf(scratch);

  expect(log).toMatch(/l_10.fit is left out: its stars are \S+ px long/);
  expect(log).toContain("l_19.fit is left out: too few stars");
  expect(log).toContain("l_20.fit is left out: its stars share no pattern");
  expect([stack.width, stack.height]).toEqual([SENSOR.width, SENSOR.height]);
  expect([stack.card("STACKCNT"), stack.card("LIVETIME")]).toEqual([8, 240]);
  expect(stack.card("DATE-OBS")).toMatch(/^2026-01-10T21:01:00/);
});

test("filters share one grid, and frames of another field get a stack of their own", async () => {
  const pointings = dithered(6, 8, (index) => (index < 3 ? {} : { degrees: 180 }));
  const cardsOf = (index: number) => ({ ...pointings[index]!.cards, FILTER: index < 3 ? "R" : "B" });
  const scratch = nightOf(pointings.map((pointing, index) => ({ ...pointing, cards: cardsOf(index) })));
  for (const [index, pointing] of dithered(3, 3).entries())
    scratch.writeFits(
      `in/m_${index}.fit`,
      expose(skyStars(200, 27, 2), { ...pointing, cards: { FILTER: "R" } }, 6 + index),
    );
  await scratch.script("autostack in -out=out -nopictures -pattern=off -reference=l_10.fit");

  const stacks = scratch.list("out").filter((name) => name.endsWith(".fit"));
  expect(stacks.map((name) => scratch.readFits(`out/${name}`).card("STACKCNT"))).toEqual([3, 3, 3]);
  for (const name of ["Field_R.fit", "Field_B.fit"]) {
    const stars = starsOf(scratch.readFits(`out/${name}`), pointings[0]!);
    expect(largest(stars.map(({ offset }) => offset))).toBeLessThan(0.1);
  }
});

test("sharp, bright stars get no dark rings", async () => {
  const pointings = dithered(5, 3, () => ({ fwhm: 1.9 }));
  const stars = STARS.map((star, index) => (index % 7 ? star : { ...star, flux: 250_000 }));
  const { stack } = await stackOf(nightOf(pointings, stars));

  expect(stack.adu.reduce((darkest, value) => (value ? Math.min(darkest, value) : darkest), Infinity)).toBeGreaterThan(
    0.9 * POINTING_SKY,
  );
});

test("one, two or three frames give a stack", async () => {
  const nights = [1, 2, 3].map((count) => dithered(count, 3));
  const scratch = new Scratch();
  for (const pointings of nights)
    pointings.forEach((each, index) =>
      scratch.writeFits(`${pointings.length}/${index}.fit`, expose(STARS, each, index)),
    );
  await scratch.script(...nights.map(({ length }) => `autostack ${length} -out=out${length} -nopictures -pattern=off`));

  for (const pointings of nights) {
    const stack = scratch.readFits(`out${pointings.length}/Field.fit`);
    expect(stack.card("STACKCNT")).toBe(pointings.length);
    const stars = starsOf(stack, pointings[0]!);
    expect(largest(stars.map(({ offset }) => offset))).toBeLessThan(0.1);
    expect(spread(stars.map(({ flux }) => flux))).toBeLessThan(1.08);
  }
});

test("register -disto=stars stores the distortion for seqapplyreg", async () => {
  const pointings = dithered(6, 30, () => ({ barrel: 0.05 }));
  const scratch = new Scratch();
  scratch.writeSequence(
    "a_",
    pointings.map((pointing, index) => expose(STARS, pointing, index)),
  );
  await scratch.script("setref a_ 1", "register a_ -disto=stars -noout");
  await scratch.script("seqapplyreg a_ -noclamp");

  for (const number of [2, 6]) {
    const aligned = scratch.readFits(`r_a_0000${number}.fit`);
    const stars = starsOf({ ...aligned, card: (key) => SOLUTION[key as keyof typeof SOLUTION] }, pointings[0]!);
    expect(stars.length).toBeGreaterThan(10);
    expect(largest(stars.map(({ offset }) => offset))).toBeLessThan(0.08);
  }
});

test.for([
  { fwhm: 1.1, scale: 2 },
  { fwhm: 2.6, scale: 1 },
])("register -drizzle=auto scales stars of $fwhm px by $scale", async ({ fwhm, scale }) => {
  const scratch = new Scratch();
  const pointings = dithered(10, 3, () => ({ fwhm, width: 120, height: 100 }));
  scratch.writeSequence(
    "a_",
    pointings.map((pointing, index) => expose(STARS, pointing, index)),
  );
  await scratch.script("register a_ -drizzle=auto");

  expect(scratch.readFits("r_a_00002.fit").width).toBe(120 * scale);
  expect(scratch.exists("drizztmp")).toBe(scale > 1);
});
