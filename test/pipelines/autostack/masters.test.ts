// The masters that `autostack` makes, and what they leave in a stack.
import { statSync, truncateSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import type { Cards, FitsImage } from "../../night/index.js";
import { dng } from "../../io/formats/pictures/files.js";
import { type Fits, image, noise, Scratch } from "../../support/index.js";
import type { Place } from "../../support/stars.js";
import { at, autostack, HEIGHT, HOT_PIXEL, litter, OFFSET, Rig, SKY, summary, WIDTH, writeSeries } from "./rig.js";

const PLAIN = ["-framing=current", "-drizzle=off"];

/** The median of the pixels within `radius` of a place. */
function levelAt({ adu, width }: Fits, [x, y]: Place, radius = 7): number {
  const near = adu.filter((_, index) => Math.hypot((index % width) - x, Math.floor(index / width) - y) <= radius);
  return near.sort()[near.length >> 1]!;
}

function writeNight(scratch: Scratch, rig: Rig, day: number, dust: Place): void {
  const cards = (IMAGETYP: string, EXPTIME: number, hour: number, number: number): Cards => {
    return { IMAGETYP, EXPTIME, OBJECT: "M 1", FILTER: "L", "CCD-TEMP": -10, "DATE-OBS": at(day, hour, number) };
  };
  writeSeries(scratch, `in/lights/${day}_#.fit`, 3, (number) =>
    rig.light({ dust, cards: cards("Light", 60, 21, number) }),
  );
  // They are taken the next morning, nearer to the next night's lights than to their own.
  writeSeries(scratch, `in/flats/${day}_#.fit`, 3, (number) => rig.flat({ dust, cards: cards("Flat", 1, 34, number) }));
}

test("dust that moves between two nights leaves no trace, and the second run makes only what is new", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const motes: Place[] = [
    [60, 60],
    [132, 84],
  ];
  writeSeries(scratch, "in/darks/#.fit", 3, () => rig.unlit({ IMAGETYP: "Dark", EXPTIME: 60, "CCD-TEMP": -10 }));
  writeSeries(scratch, "in/biases/#.fit", 3, () => rig.unlit({ IMAGETYP: "Bias", EXPTIME: 0 }));
  writeNight(scratch, rig, 10, motes[0]!);
  await autostack(scratch, ["in", "-out=in/first", ...PLAIN]);
  const written = () =>
    scratch.list("in/first/masters").map((name) => `${name} ${statSync(scratch.path(`in/first/masters/${name}`)).ino}`);
  const before = written();

  writeNight(scratch, rig, 11, motes[1]!);
  const { stdout } = await scratch.run(["autostack", "in", "-out=in/first", "-nopictures", ...PLAIN]);
  expect(stdout).toContain("Surveyed 6 frame(s), 3 of them in an earlier run");
  expect(written()).toEqual(expect.arrayContaining(before));
  expect(written().length).toBe(before.length + 2);
  const stack = scratch.readFits("in/first/M_1_L.fit");
  expect(["OBJECT", "FILTER", "STACKCNT", "LIVETIME"].map((key) => stack.card(key))).toEqual(["M 1", "L", 6, 360]);
  // A mote in half of the frames would take 150 off the sky.
  for (const mote of motes) expect(Math.abs(levelAt(stack, mote) - SKY)).toBeLessThan(10);
  expect(Math.abs(levelAt(stack, HOT_PIXEL, 0) - SKY)).toBeLessThan(20);

  const elsewhere = await autostack(scratch, ["in", "-plan"]);
  expect(summary(elsewhere)).toEqual({
    M_1_L: [6, "dark_60s_-10C of 3 for 6", "flat_L_2026-01-11 of 3 for 3", "flat_L_2026-01-12 of 3 for 3"],
  });
  expect(elsewhere.passedOver).toMatchObject([{ path: scratch.path("in/first"), kind: "result" }]);
});

test("frames that would spoil a master are left out and named, and a useless set gives way to the next", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const dust: Place = [36, 36];
  const flat = { dust, cards: { IMAGETYP: "Flat", EXPTIME: 1 } };
  const dark = { IMAGETYP: "Dark", EXPTIME: 60 };
  writeSeries(scratch, "in/tonight/light#.fit", 4, () =>
    rig.light({ dust, cards: { IMAGETYP: "Light", EXPTIME: 60 } }),
  );
  scratch.writeFits("in/tonight/burnt.fit", rig.flat(flat, 99_000));
  writeSeries(scratch, "in/flats/good#.fit", 2, () => rig.flat(flat));
  scratch.writeFits("in/flats/empty.fit", rig.flat(flat, 0));
  writeSeries(scratch, "in/darks/good#.fit", 3, () => rig.unlit(dark));
  scratch.writeFits("in/darks/leak.fit", rig.unlit(dark, 40));
  for (const name of ["darks/good3", "tonight/light4"]) truncateSync(scratch.path(`in/${name}.fit`), 9000);

  const expected = { burnt: "saturated", empty: "no light", leak: "leaked", good3: "cut short", light4: "cut short" };
  const run = await autostack(scratch, ["in", ...PLAIN]);
  const reasons = Object.fromEntries(run.passedOver.map(({ path, reason }) => [basename(path, ".fit"), reason]));
  expect(reasons).toEqual(
    Object.fromEntries(Object.entries(expected).map(([name, words]) => [name, expect.stringContaining(words)])),
  );
  expect(summary(run)).toEqual({ tonight: [3, "dark_60s of 2 for 3", "flat of 2 for 3"] });
  expect(levelAt(scratch.readFits("stacks/tonight.fit"), dust)).toBeCloseTo(SKY, -1);
});

test("a library's dark of another exposure is scaled, its flat of the other row order is turned, and overscan is trimmed", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const dust: Place = [60, 36];
  const overscanned = ({ data, cards }: FitsImage) =>
    image((x, y) => (x < 8 ? 500 : data[y * WIDTH + x - 8]!), {
      width: WIDTH + 8,
      height: HEIGHT,
      cards: { ...cards, DATASEC: `[9:${WIDTH + 8},1:${HEIGHT}]`, ROWORDER: "TOP-DOWN" },
    });
  // Glow is dark current, and no hot pixel.
  const glowing = (frame: FitsImage) => {
    const perSecond = (index: number) => (index % WIDTH > 150 ? 2 : 0);
    return {
      ...frame,
      data: Array.from(frame.data, (value, index) => value + perSecond(index) * Number(frame.cards!.EXPTIME)),
    };
  };
  writeSeries(scratch, "M1/#.fit", 3, () =>
    overscanned(glowing(rig.light({ dust, cards: { IMAGETYP: "Light", EXPTIME: 60 } }))),
  );
  writeSeries(scratch, "library/darks/#.fit", 3, () => overscanned(glowing(rig.unlit({ EXPTIME: 120 }))));
  writeSeries(scratch, "library/offsets/#.fit", 3, () => overscanned(rig.unlit({ EXPTIME: 0 })));
  const turned = image((x, y) => (Math.hypot(x - dust[0], HEIGHT - 1 - y - dust[1]) < 9 ? 0.35 : 0.5), {
    width: WIDTH,
    height: HEIGHT,
  });
  scratch.writeFits("library/masterFlat.fit", { ...turned, bits: 32, cards: { ROWORDER: "BOTTOM-UP" } });

  const run = await autostack(scratch, ["M1", "-library=library", ...PLAIN]);
  expect(summary(run)).toEqual({ M1: [3, "bias of 3 for 3", "dark_120s of 3 for 3", "masterFlat.fit of 1 for 3"] });
  expect(run.stacks[0]!.warnings).toEqual(["the dark dark_120s has another EXPTIME, and is scaled to fit"]);
  const stack = scratch.readFits("stacks/M1.fit");
  expect([stack.width, stack.height]).toEqual([WIDTH, HEIGHT]);
  for (const place of [dust, [180, 60], [100, 108]] as Place[])
    expect(Math.abs(levelAt(stack, place) - SKY)).toBeLessThan(8);

  scratch.write("library/darks/1_thn.jpg", "a thumbnail");
  const overruled = await autostack(scratch, [
    "M1",
    "-plan",
    "-library=library",
    "-flat=none",
    "-dark=library/darks",
    "-bias=library/offsets",
  ]);
  // The dark holds the bias, and there is no flat to need it.
  expect(litter(overruled)).toEqual({ unused: 3 });
  expect(summary(overruled)).toEqual({ M1: [3, "dark_120s of 3 for 3"] });
  expect(overruled.stacks[0]!.warnings).toContain("the dark dark_120s has EXPTIME 120, but a light has 60");
});

test("without a bias or a dark, the black level of a header or a raw file is taken off lights and flats", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const dust: Place = [60, 60];
  const cards = { BLACKLVL: OFFSET };
  writeSeries(scratch, "in/M1/lights/#.fit", 2, () => rig.light({ dust, cards }));
  writeSeries(scratch, "in/M1/flats/#.fit", 2, () => rig.flat({ dust, cards }, 4000));
  // The left third of this sensor gets half the light. Its one light has no stars.
  const raw = (level: number) => dng((x, y) => 500 + (x < 8 ? level / 2 : level) + noise(2, level)(x, y, 0));
  scratch.write("in/M2/lights/1.dng", raw(SKY));
  scratch.write("in/M2/flats/1.dng", raw(4000));

  await scratch.script("autostack in/M1 -nopictures", "autostack in/M2 -nopictures");
  expect(Math.abs(levelAt(scratch.readFits("stacks/M1.fit"), dust) - SKY)).toBeLessThan(10);
  expect(Math.abs(levelAt(scratch.readFits("stacks/M2.fit"), [3, 8], 2) - SKY)).toBeLessThan(10);
});

test("the sensor's pattern overrules a master's ROWORDER", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const pattern = noise(30);
  const patterned = ({ data, ...rest }: FitsImage) => {
    return {
      ...rest,
      data: Array.from(data, (value, index) => value + pattern(index % WIDTH, Math.floor(index / WIDTH), 0)),
    };
  };
  writeSeries(scratch, "M1/#.fit", 2, () =>
    patterned(rig.light({ cards: { IMAGETYP: "Light", ROWORDER: "TOP-DOWN" } })),
  );
  scratch.writeFits("M1/master_dark.fit", patterned(rig.unlit({ ROWORDER: "BOTTOM-UP" })));
  await autostack(scratch, ["M1", ...PLAIN]);
  const errors = scratch.readFits("stacks/M1.fit").adu.map((value) => Math.abs(value - SKY));
  // With the dark upside down, the median error would be near 30.
  expect(errors.sort()[errors.length >> 1]).toBeLessThan(8);
});

test("a column that is dead in the flat is mended in the lights", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const dead: Place = [100, 70];
  const withDeadColumn = (frame: FitsImage): FitsImage => {
    for (let y = 0; y < HEIGHT; y++) frame.data[y * WIDTH + dead[0]] = OFFSET;
    return frame;
  };
  writeSeries(scratch, "in/lights/#.fit", 3, () => withDeadColumn(rig.light({ cards: { EXPTIME: 60 } })));
  writeSeries(scratch, "in/flats/#.fit", 3, () => withDeadColumn(rig.flat({ cards: { EXPTIME: 1 } })));
  writeSeries(scratch, "in/biases/#.fit", 3, () => rig.unlit({ EXPTIME: 0 }));
  const { stacks } = await autostack(scratch, ["in", ...PLAIN]);
  const { adu } = scratch.readFits(`stacks/${stacks[0]!.name}.fit`);
  const errors = adu.filter((_, index) => index % WIDTH === dead[0]).map((value) => Math.abs(value - SKY));
  expect(errors.sort()[HEIGHT >> 1]).toBeLessThan(20);
});
