// The stacks and masters that `autostack -plan` finds in the folders of each capture program.
import { copyFileSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { image, Scratch } from "../../support/index.js";
import { asPng, at, autostack, litter, Rig, summary, writeSeries } from "./rig.js";

/** A by-product is known by its name and its neighbours, and is never opened. */
const UNOPENED = "not an image";
const COLOUR = { filters: [0.6, 1, 1, 0.4] };

test("N.I.N.A.: targets and filters share a folder, and each night has its flats", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const camera = { INSTRUME: "ZWO ASI2600MM Pro", GAIN: 100, OFFSET: 50, "CCD-TEMP": -10 };
  const taken = (type: string, day: number, hour: number, number: number, cards: object) => {
    // The site is eight hours behind UTC.
    const times = { "DATE-LOC": at(day, hour, number), "DATE-OBS": at(day, hour + 8, number) };
    return { ...camera, IMAGETYP: type, ...times, ...cards };
  };
  const lights = (name: string, day: number, hour: number, cards: object) =>
    writeSeries(scratch, `in/2026-01-${day}/LIGHT/${name}_#.fits`, 2, (number) =>
      rig.light({ cards: taken("LIGHT", day, hour, number, { EXPTIME: 300, ...cards }) }),
    );
  const m31 = { RA: 10.68, DEC: 41.27 };
  lights("a", 10, 20, { OBJECT: "M 31", FILTER: "Ha", ...m31 });
  lights("b", 10, 21, { OBJECT: "M 31", FILTER: "OIII", ...m31, EXPTIME: 120 });
  lights("c", 11, 20, { OBJECT: "m31", FILTER: "H-alpha", ...m31 });
  lights("d", 11, 22, { OBJECT: "Veil Panel 1", FILTER: "Ha", RA: 312, DEC: 31 });
  lights("e", 11, 23, { OBJECT: "Veil Panel 2", FILTER: "Ha", RA: 313.2, DEC: 31 });
  lights("BAD_f", 11, 19, { OBJECT: "M 31", FILTER: "Ha", ...m31 });
  for (const [day, FILTER] of [
    [10, "Ha"],
    [10, "OIII"],
    [11, "Ha"],
  ] as const)
    writeSeries(scratch, `in/2026-01-${day}/FLAT/${FILTER}_#.fits`, 3, (number) =>
      rig.flat({ cards: taken("FLAT", day + 1, 11, number, { EXPTIME: 2, FILTER, OBJECT: "FlatWizard" }) }),
    );
  const darks = {
    right: {},
    short: { EXPTIME: 120 },
    warm: { "CCD-TEMP": 0 },
    gain: { GAIN: 0 },
    offset: { OFFSET: 10 },
  };
  for (const [name, cards] of Object.entries({ ...darks, flats: { EXPTIME: 2 } }))
    writeSeries(scratch, `in/2026-01-10/DARK/${name}_#.fits`, 3, (number) =>
      rig.unlit(taken("DARK", 10, 15, number, { EXPTIME: 300, ...cards })),
    );
  scratch.writeFits("in/2026-01-10/SNAPSHOT/s.fits", rig.light({ cards: { IMAGETYP: "SNAPSHOT" } }));

  const run = await autostack(scratch, ["in", "-plan"]);
  expect(summary(run)).toEqual({
    M_31_Ha: [4, "dark_300s_gain100_-10C of 3 for 4", "flat_Ha_2026-01-11 of 3 for 2", "flat_Ha_2026-01-12 of 3 for 2"],
    M_31_OIII: [2, "dark_120s_gain100_-10C of 3 for 2", "flat_OIII_2026-01-11 of 3 for 2"],
    Veil_Ha: [4, "dark_300s_gain100_-10C of 3 for 4", "flat_Ha_2026-01-12 of 3 for 4"],
  });
  expect(litter(run)).toEqual({ reject: 2, snapshot: 1, unused: 9 });
  const unused = run.passedOver
    .filter(({ kind }) => kind === "unused")
    .map(({ path }) => /(\w+)_\d.fits/.exec(path)![1]);
  expect(new Set(unused)).toEqual(new Set(["warm", "gain", "offset"]));
  expect(run.stacks.flatMap(({ warnings }) => warnings)).toEqual([]);
  expect(scratch.list()).toEqual(["in"]);
});

test("Ekos: folders name the target and the filter, beside copies, links and the leavings of a script", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const light = (FILTER: string | undefined, number: number) => {
    return { FRAME: "Light", OBJECT: "Unknown", EXPTIME: 60, FILTER, "DATE-OBS": at(10, FILTER ? 20 : 21, number) };
  };
  writeSeries(scratch, "in/Dark_Shark/Light/Red/Dark_Shark_Light_Red_60_secs_00#.fits", 2, (number) =>
    rig.light({ cards: light("Red", number) }),
  );
  writeSeries(scratch, "in/Dark_Shark/Light/Green/Dark_Shark_Light_60_secs_00#.fits", 2, (number) =>
    rig.light({ cards: light(undefined, number) }),
  );
  writeSeries(scratch, "in/Dark_Shark/Flat/R/Flat_00#.fits", 3, () => rig.flat({ cards: { FRAME: "Flat Field" } }));
  writeSeries(scratch, "in/Bias/Bias_00#.fits", 3, () => rig.unlit({ FRAME: "Bias", EXPTIME: 0 }));
  const first = scratch.path("in/Dark_Shark/Light/Red/Dark_Shark_Light_Red_60_secs_001.fits");
  const processed = { ...light("Red", 1), PROGRAM: "Siril v1.4.0" };
  scratch.writeFits("in/process/pp_light_00001.fit", rig.light({ cards: processed }));
  scratch.writeFits("in/result.fit", rig.light({ cards: { ...processed, STACKCNT: 2 } }));
  symlinkSync(first, scratch.path("in/process/light_00001.fit"));
  copyFileSync(first, scratch.path("in/A copy.fits"));
  symlinkSync("..", scratch.path("in/Bias/loop"));
  symlinkSync("self", scratch.path("in/self"));

  const run = await autostack(scratch, ["in", "-plan"]);
  expect(summary(run)).toEqual({
    Dark_Shark_Red: [2, "bias of 3 for 2", "flat_R of 3 for 2"],
    Dark_Shark_Green: [2, "bias of 3 for 2"],
  });
  expect(run.stacks[0]!.frames[0]!.path).toBe(first);
  expect(run.stacks[1]!.warnings).toEqual(["there is no dark", "no flat fits: flat_R has another FILTER"]);
  expect(litter(run)).toEqual({ copy: 2, processed: 1, stack: 1, unreadable: 1 });
});

test("ASIAIR: thumbnails, previews and stacks, and a frame that was rewritten with a longer header", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const camera = { BAYERPAT: "RGGB", GAIN: 100, "CCD-TEMP": -10, EXPTIME: 300 };
  const name = "Light_NGC 7000_300.0s_Bin1_2600MC_gain100_20260902-00000#_-10.0C_0001";
  const lights = [1, 2, 3].map(() => rig.light({ ...COLOUR, cards: { ...camera, IMAGETYP: "Light" } }));
  writeSeries(scratch, `in/Autorun/Light/NGC 7000/${name}.fit`, 3, (number) => lights[number - 1]!);
  const solved = Object.fromEntries(Array.from({ length: 40 }, (_, index) => [`PV1_${index}`, 0]));
  scratch.writeFits("in/Plan/Light/NGC 7000/again.fit", { ...lights[0]!, cards: { ...lights[0]!.cards, ...solved } });
  scratch.write(`in/Autorun/Light/NGC 7000/${name.replace("#", "1")}_thn.jpg`, UNOPENED);
  scratch.write("in/Autorun/Light/NGC 7000/Stacked/Stacked3_NGC 7000_300.0s.fit", UNOPENED);
  scratch.write("in/Preview/Preview_NGC 7000_2.0s.fit", UNOPENED);
  writeSeries(scratch, "in/Autorun/Dark/Dark_300.0s_#.fit", 3, () => rig.unlit({ ...camera, IMAGETYP: "Dark" }));
  writeSeries(scratch, "in/Autorun/Flat/Flat_1.0s_#.fit", 3, () =>
    rig.flat({ ...COLOUR, cards: { ...camera, IMAGETYP: "Flat", EXPTIME: 1 } }),
  );

  const run = await autostack(scratch, ["in", "-plan"]);
  expect(summary(run)).toEqual({ NGC_7000: [3, "dark_300s_gain100_-10C of 3 for 3", "flat of 3 for 3"] });
  expect(litter(run)).toEqual({ thumbnail: 1, stack: 1, snapshot: 1, copy: 1 });
});

test("SharpCap: raw PNG frames without a Bayer pattern give a colour stack", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const session = "in/2026-01-10/M42/21_00_00";
  for (const number of [1, 2, 3])
    scratch.write(`${session}/rawframes/frame_0000${number}.png`, asPng(rig.light(COLOUR)));
  scratch.write(`${session}/Stack_16bits_3frames_30s.fits`, UNOPENED);
  scratch.write(`${session}/Stack_3frames_30s_WithDisplayStretch.png`, UNOPENED);
  scratch.write(`${session}/stacklog.csv`, "");

  const run = await autostack(scratch, ["in"]);
  expect(summary(run)).toEqual({ M42: [3] });
  expect(litter(run)).toEqual({ stack: 2 });
  const { channels, adu } = scratch.readFits("stacks/M42.fit");
  const medians = [0, 1, 2].map(
    (channel) => adu.slice((channel * adu.length) / 3, ((channel + 1) * adu.length) / 3).sort()[adu.length / 6]!,
  );
  expect(channels).toBe(3);
  expect(medians[0]! - medians[2]!).toBeCloseTo(200, -2);
  expect(scratch.list("stacks").filter((name) => name.endsWith(".tmp"))).toEqual([]);
});

test("Seestar: all nights and exposures of a filter are one stack, and its own stacks are none", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const sub = (folder: string, OBJECT: string, EXPTIME: number, FILTER: string, day: number, RA: number) => {
    const name = `in/MyWorks/${folder}/Light_${OBJECT}_${EXPTIME}.0s_${FILTER}_202601${day}-2217${EXPTIME}`;
    const cards = { IMAGETYP: "Light", BAYERPAT: "GRBG", OBJECT, EXPTIME, FILTER, RA, DEC: 69, TOTALEXP: EXPTIME };
    scratch.writeFits(`${name}.fit`, rig.light({ cards }));
    for (const ending of [".jpg", "_thn.jpg"]) scratch.write(name + ending, UNOPENED);
  };
  sub("M 81_sub", "M 81", 10, "IRCUT", 10, 148.9);
  sub("M 81_sub", "M 81", 20, "IRCUT", 12, 148.9);
  sub("M 81_sub", "M 81", 10, "LP", 11, 148.9);
  sub("M 31_mosaic_sub", "M 31", 10, "IRCUT", 10, 10);
  sub("M 31_mosaic_sub", "M 31", 10, "IRCUT", 11, 13);
  scratch.write("in/MyWorks/M 81/Stacked_37_M 81_10.0s_IRCUT_20260110-230000.fit", UNOPENED);

  const run = await autostack(scratch, ["in", "-plan"]);
  expect(summary(run)).toEqual({ M_31_IRCUT: [2], M_81_IRCUT: [2], M_81_LP: [1] });
  expect(litter(run)).toEqual({ thumbnail: 10, stack: 1 });
});

test("Dwarf: frames, rejects and results share a folder, and no header names a type", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const folder = "in/Astronomy/DWARF_RAW_TELE_IC 434_EXP_60_GAIN_60_2025-10-18-04-51-22-420";
  const cards = { BAYERPAT: "RGGB", EXP: 60, GAIN: 60, RA: 0, DEC: 0, OBJECT: " " };
  writeSeries(scratch, `${folder}/IC 434_60s60_Astro_20251018-04522#559_17C.fits`, 3, () => rig.light({ cards }));
  const byProducts = ["failed_IC 434_60s60.fits", "stacked-16_IC 434.fits", "stacked-16_IC 434.png", "stacked.jpg"];
  const pictures = ["stacked_thumbnail.jpg", "img_stacked_all.tif", "img_reference.png", "Thumbnail/IC 434.jpg"];
  for (const name of [...byProducts, ...pictures, "shotsInfo.json"]) scratch.write(`${folder}/${name}`, UNOPENED);
  for (const degrees of [5, 18])
    scratch.writeFits(
      `in/CALI_FRAME/dark/cam_0/dark_exp_60.000000_gain_60_bin_1_${degrees}C_stack_10.fits`,
      rig.unlit(),
    );
  writeSeries(scratch, "in/DWARF_DARK/tele_exp_15_gain_60_bin_1/raw_15s_60_000#_17C.fits", 3, () => rig.unlit());

  const run = await autostack(scratch, ["in", "-plan"]);
  expect(summary(run)).toEqual({ IC_434: [3, "dark_exp_60.000000_gain_60_bin_1_18C_stack_10.fits of 1 for 3"] });
  expect(litter(run)).toEqual({ reject: 1, stack: 1, thumbnail: 2, picture: 4, unused: 4 });
});

test("a camera's card: only the pixels tell the frames apart", async () => {
  const scratch = new Scratch();
  const rig = new Rig();
  const camera = { BAYERPAT: "RGGB", ISOSPEED: 800, INSTRUME: "Canon EOS 600D" };
  const folder = "Dark sky trip/DCIM/100CANON";
  writeSeries(scratch, `${folder}/IMG_000#.fit`, 3, () => rig.light({ ...COLOUR, cards: { ...camera, EXPTIME: 8 } }));
  // Cloud looks like a flat, but has the exposure of the lights.
  scratch.writeFits(`${folder}/IMG_0004.fit`, rig.flat({ ...COLOUR, cards: { ...camera, EXPTIME: 8 } }));
  writeSeries(scratch, `${folder}/IMG_001#.fit`, 3, () => rig.unlit({ ...camera, EXPTIME: 8 }));
  writeSeries(scratch, `${folder}/IMG_002#.fit`, 3, () => rig.flat({ ...COLOUR, cards: { ...camera, EXPTIME: 0.1 } }));
  writeSeries(scratch, `${folder}/IMG_003#.fit`, 3, () => rig.unlit({ ...camera, EXPTIME: 0.00025 }));
  scratch.write(`${folder}/IMG_0001.JPG`, UNOPENED);
  scratch.write(`${folder}/._IMG_0001.fit`, UNOPENED);

  const run = await autostack(scratch, ["Dark sky trip", "-plan"]);
  expect(summary(run)).toEqual({ Dark_sky_trip: [4, "dark_8s_iso800 of 3 for 4", "flat of 3 for 4"] });
  expect(litter(run)).toEqual({ thumbnail: 1 });
});

test("frames that differ in one pixel are no copies", async () => {
  const scratch = new Scratch();
  const size = { width: 600, height: 600, cards: { IMAGETYP: "Light" } };
  writeSeries(scratch, "in/a#.fit", 3, (number) => image((x, y) => (x === number && y === 45 ? 900 : 100), size));
  expect(summary(await autostack(scratch, ["in", "-plan"]))).toEqual({ in: [3] });
});
