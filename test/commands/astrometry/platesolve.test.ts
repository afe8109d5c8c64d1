import * as fs from "node:fs";
import { describe, expect, test } from "vitest";
import { GAIA_PATH, gaiaFile, indexFile, kstarsFile } from "./catalogues.js";
import {
  CAMERA,
  type Camera,
  Observatory,
  OPTICS,
  photograph,
  pixelOf,
  seenBy,
  solvedCards,
  starsAround,
  worstError,
} from "./sky.js";

const STARS = starsAround(CAMERA, 2.5, 8000);
const POINTING = { RA: CAMERA.ra + 0.1, DEC: CAMERA.dec - 0.05, ...OPTICS };

function observatory(): Observatory {
  const scratch = new Observatory();
  scratch.write(GAIA_PATH, gaiaFile(STARS));
  return scratch;
}

describe("platesolve", () => {
  test("recovers a distorted plate, and logs it as clients expect", async () => {
    const scratch = observatory();
    const camera = { ...CAMERA, barrel: 4 };
    scratch.writeFits("a.fit", photograph(camera, STARS, POINTING));
    const log = await scratch.script(
      ...["load a", "platesolve -disto=lens.wcs", "save cubic", "platesolve", "disto"],
      ...["platesolve -force -order=1", "save linear", "platesolve -force -downscale -order=5", "save halved"],
    );
    expect(worstError(scratch.readFits("cubic.fit"), camera, STARS)).toBeLessThan(0.15);
    expect(worstError(scratch.readFits("halved.fit"), camera, STARS)).toBeLessThan(0.4);
    expect(worstError(scratch.readFits("linear.fit"), camera, STARS)).toBeGreaterThan(0.5);
    expect(["cubic", "linear"].map((name) => scratch.readFits(`${name}.fit`).card("CTYPE1"))).toEqual([
      "RA---TAN-SIP",
      "RA---TAN",
    ]);
    expect(scratch.readFits("cubic.fit").card("FOCALLEN")).toBeCloseTo(137.5, 1);
    expect(scratch.read("lens.wcs")).toMatch(/IMAGEW {2}= +360.*A_ORDER = +3/);
    expect(log).toMatch(
      /^log: Up is \+(30\.0|29\.9)\d deg CounterclockWise wrt\. N\nlog: Resolution: {6}(6\.00|5\.99)\d arcsec\/px$/m,
    );
    expect(log).toMatch(/^log: Image center: alpha: 05 35 1(2\.0|1\.9)\d\d, delta: -05 2(4 00|3 59)\.\d{3}$/m);
    expect(log).toContain("log: Image is already plate solved. Nothing will be done.\nlog: Siril solve succeeded.");
    expect(Number(/Distortion of order 3: at most ([\d.]+) px/.exec(log)?.[1])).toBeCloseTo(3.8, 0);
    expect(scratch.exists("a_distortion.png")).toBe(true);
  });

  test("flips a mirror image with its solution, and speaks to a client of Siril 1.2", async () => {
    const scratch = observatory();
    const camera = { ...CAMERA, mirrored: true, barrel: 3 };
    scratch.writeFits("a.fit", photograph(camera, STARS, { XPIXSZ: 4, ROWORDER: "TOP-DOWN" }));
    const log = await scratch.script(
      ...[
        "load a",
        `platesolve ${CAMERA.ra / 15},${CAMERA.dec} -platesolve -noflip -focal=150 -downscale=1`,
        "save kept",
      ],
      ...["load a", "platesolve 05:35:10 -05:23:00", "save flipped"],
    );
    const [kept, flipped] = [scratch.readFits("kept.fit"), scratch.readFits("flipped.fit")];
    expect(worstError(kept, camera, STARS)).toBeLessThan(0.15);
    expect(worstError(flipped, { ...camera, mirrored: false, angle: 210 }, STARS)).toBeLessThan(0.15);
    expect(flipped.data.slice(0, 360)).toEqual(kept.data.slice(-360));
    expect(flipped.card("ROWORDER")).toBe("BOTTOM-UP");
    expect(log).toMatch(/^log: Up is \+(30\.0|29\.9)\d deg ClockWise wrt\. N \(flipped\)$/m);
    expect(log).toMatch(
      /^log: Field of view: +3[56]' [\d.]+" x 2[78]' [\d.]+"\nlog: Image center: alpha: 05h35m12s, delta: -05°24'00"$/m,
    );
  });

  test("searches around a wrong centre, and never solves a field that the catalogue lacks", async () => {
    const scratch = observatory();
    scratch.writeFits("a.fit", photograph(CAMERA, STARS, { ...POINTING, RA: CAMERA.ra + 1.4, DEC: CAMERA.dec + 1 }));
    scratch.writeFits("other.fit", photograph(CAMERA, starsAround(CAMERA, 0.5, 300, 2), POINTING));
    expect(await scratch.failure("load a", "platesolve -radius=0")).toContain("log: Plate solving failed");
    const log = await scratch.failure("load a", "platesolve", "save found", "load other", "platesolve -radius=2");
    expect(log).toContain("The stars of other.fit match none of Gaia DR3 astrometry");
    expect(worstError(scratch.readFits("found.fit"), CAMERA, STARS)).toBeLessThan(0.1);
  });

  test.each<[string, Partial<Camera>, string[]]>([
    ["the pole", { ra: 10, dec: 89.9 }, []],
    ["right ascension 0", { ra: 0.05, dec: 41.8 }, []],
    ["a wide lens", { scale: 200, barrel: 5 }, []],
    ["binned pixels", {}, ["XBINNING"]],
  ])("solves at %s", async (_, changes, [binning]) => {
    const [scratch, camera] = [new Observatory(), { ...CAMERA, ...changes }];
    const stars = starsAround(camera, camera.scale / 10, 600);
    const optics = { FOCALLEN: (137.5 * 6) / camera.scale, ...(binning ? { XPIXSZ: 2, [binning]: 2 } : { XPIXSZ: 4 }) };
    scratch.write(GAIA_PATH, gaiaFile(stars));
    scratch.writeFits("a.fit", photograph(camera, stars, { RA: camera.ra, DEC: camera.dec - 0.1, ...optics }));
    await scratch.script("load a", "platesolve -limitmag=13", "save a");
    expect(worstError(scratch.readFits("a.fit"), camera, stars)).toBeLessThan(0.2);
  });

  test("reads each format, and moves stars to the image's date", async () => {
    const scratch = new Observatory();
    const stars = starsAround(CAMERA, 0.8, 800);
    const moving = stars.map((star) => ({ ...star, dec: star.dec - (24 * 500) / 3.6e6, motion: 500 }));
    scratch.writeFits("a.fit", photograph(CAMERA, stars, { ...POINTING, "DATE-OBS": "2024-01-01T12:00:00" }));
    scratch.write("share/astrometry/index-4107.fits", indexFile(stars));
    scratch.write("share/astrometry/index-broken.fits", "half a download");
    scratch.write("bright.dat", kstarsFile(moving.slice(0, 100), "long"));
    scratch.write("faint.dat", kstarsFile(moving.slice(100), "short", true));
    const log = await scratch.script(
      ...["load a", "platesolve", "save index", "set core.catalogue_unnamedstars=bright.dat"],
      ...["set core.catalogue_nomad=faint.dat", "platesolve -force", "save kstars"],
    );
    expect(log).toMatch(/stars of astrometry.net index fit.*stars of Tycho-2\+NOMAD fit/s);
    for (const name of ["index", "kstars"])
      expect(worstError(scratch.readFits(`${name}.fit`), CAMERA, stars)).toBeLessThan(0.1);
  });

  test("says what is missing or wrong", async () => {
    const scratch = new Observatory();
    scratch.writeFits("a.fit", photograph(CAMERA, STARS));
    scratch.writeFits("blank.fit", photograph(CAMERA, [], POINTING));
    scratch.write("cut.dat", gaiaFile(STARS).subarray(0, 60_000));
    const hints = "83.8,-5.4 -focal=137 -pixelsize=4";
    const cases = [
      ["does not say where the telescope pointed", "load a", "platesolve"],
      ["give -focal= and -pixelsize=", "load a", "platesolve 83.8 -5.4"],
      ["'83.8,-95' is not a place on the sky", "load a", "platesolve 83.8,-95"],
      ["shows 0 stars", "load blank", "platesolve"],
      ["no catalogue of stars is installed either", "load a", `platesolve ${hints}`],
      ["cut.dat: the catalogue is damaged", "set core.catalogue_gaia_astro=cut.dat", "load a", `platesolve ${hints}`],
      ["solve-field cannot be run", "set core.asnet_dir=nowhere", "load a", "platesolve -localasnet"],
      ["spcc is left out of Starpipe", "spcc -oscsensor=any"],
    ];
    for (const [message, ...commands] of cases) expect(await scratch.failure(...commands)).toContain(message);
  });
});

describe("-localasnet", () => {
  function withSolver(body: string): Observatory {
    const scratch = new Observatory();
    scratch.writeFits("a; b.fit", photograph(CAMERA, STARS, POINTING));
    scratch.write("bin/solve-field", `#!/bin/sh\n${body.replaceAll("HERE", scratch.folder)}\n`);
    fs.chmodSync(scratch.path("bin/solve-field"), 0o755);
    return scratch;
  }
  const start = ["set core.asnet_dir=bin", 'load "a; b"'];

  test("passes the stars and the hints, and takes the solution", async () => {
    const scratch = withSolver('echo "$@" >> HERE/arguments; cp HERE/answer.fit field.wcs');
    scratch.writeFits("answer.fit", photograph({ ...CAMERA, width: 2, height: 2 }, [], solvedCards(CAMERA)));
    const blind = "platesolve -force -localasnet -blindpos -blindres -order=1";
    await scratch.script(
      ...start,
      "set astrometry.asnet_keep_xyls=true",
      "platesolve -localasnet -radius=3",
      "save solved",
      blind,
    );
    expect(worstError(scratch.readFits("solved.fit"), CAMERA, STARS)).toBeLessThan(1e-6);
    const [hinted, unhinted] = scratch.read("arguments").split("\n");
    expect(hinted).toMatch(
      /--tweak-order 3 .*--scale-low 4\.80\d* --scale-high 7\.20\d* --ra 83\.[89]\d* --dec -5\.45 --radius 3 /,
    );
    expect(unhinted).toMatch(/--no-tweak --cpulimit 30 field.xyls$/);
    const table = fs.readFileSync(scratch.path("a; b.xyls"));
    const [x, y] = [table.readFloatBE(5760) - 1, table.readFloatBE(5764) - 1];
    expect(
      Math.min(
        ...seenBy(CAMERA, STARS)
          .map((star) => pixelOf(CAMERA, star))
          .map(([a, b]) => Math.hypot(a - x, b - y)),
      ),
    ).toBeLessThan(0.5);
  });

  test("ends a solver that hangs, and what that has started", async () => {
    // The output stays open, and the command with it, for as long as the child lives.
    const scratch = withSolver("sleep 1000 & wait");
    const log = await scratch.failure(...start, "set astrometry.max_seconds_run=1", "platesolve -localasnet");
    expect(log).toContain("solve-field found no solution for a; b.fit");
  });
});

describe("seqplatesolve", () => {
  const cameras = [CAMERA, { ...CAMERA, ra: 83.85, angle: 33 }, { ...CAMERA, dec: -5.35, angle: 208 }].map(
    (camera) => ({ ...camera, barrel: 3 }),
  );

  test("changes only headers, never writes through a link, and stores registration", async () => {
    const scratch = observatory();
    const frames = [...cameras.map((camera) => photograph(camera, STARS, POINTING)), photograph(CAMERA, [], POINTING)];
    frames.forEach((frame, index) => {
      scratch.writeFits(`raw/${index}.fit`, frame);
      fs.symlinkSync(scratch.path(`raw/${index}.fit`), scratch.path(`light_0000${index + 1}.fit`));
    });
    const original = fs.readFileSync(scratch.path("raw/1.fit"));
    const log = await scratch.script("seqplatesolve light -disto=lens.wcs", "seqplatesolve light", "seqapplyreg light");
    expect(log).toContain("3 images successfully platesolved out of 4 included");
    expect(log).toContain("(3 were already solved and skipped)");
    expect(fs.readFileSync(scratch.path("raw/1.fit")).equals(original)).toBe(true);
    const data = 2880 * Math.ceil((360 * 280 * 2) / 2880);
    expect(fs.readFileSync(scratch.path("light_00002.fit")).subarray(-data).equals(original.subarray(-data))).toBe(
      true,
    );
    cameras.forEach((camera, index) =>
      expect(worstError(scratch.readFits(`light_0000${index + 1}.fit`), camera, STARS)).toBeLessThan(0.15),
    );
    expect(scratch.read("light_.seq")).toMatch(/^I 4 0\nD0 4\nR0 /m);

    // Aligned and without distortion, a bright star is at the same pixel of every frame.
    const common = cameras.reduce((stars, camera) => seenBy({ ...camera, width: 330, height: 250 }, stars), STARS);
    for (const number of [1, 2, 3]) {
      const { data } = scratch.readFits(`r_light_0000${number}.fit`);
      const offsets = common.slice(0, 15).map((star) => {
        const [x, y] = pixelOf(CAMERA, star);
        const at = (dx: number, dy: number) => data[(Math.round(y) + dy) * 360 + Math.round(x) + dx]!;
        const peak = (low: number, high: number) => (high - low) / (2 * (2 * at(0, 0) - low - high));
        return Math.hypot(Math.round(x) + peak(at(-1, 0), at(1, 0)) - x, Math.round(y) + peak(at(0, -1), at(0, 1)) - y);
      });
      expect(offsets.sort((a, b) => a - b)[11]).toBeLessThan(0.2);
    }
  });

  test("solves compressed frames in place, and turns a mirror image the right way round", async () => {
    const scratch = observatory();
    const mirrored = cameras.slice(0, 2).map((camera) => ({ ...camera, barrel: 0, mirrored: true }));
    scratch.writeSequence(
      "light_",
      mirrored.map((camera) => photograph(camera, STARS, POINTING)),
    );
    await scratch.script(
      ...["setcompress 1 -type=rice 16", "calibrate light -bias==100", "setcompress 0"],
      ...["load pp_light_00002", "save before", "seqplatesolve pp_light -order=1", "load pp_light_00002", "save after"],
      ...["seqapplyreg pp_light", "stack r_pp_light max -out=applied", "stack pp_light max -out=direct"],
    );
    const after = scratch.readFits("after.fit");
    expect(after.data).toEqual(scratch.readFits("before.fit").data);
    expect(worstError(after, mirrored[1]!, STARS)).toBeLessThan(0.15);
    for (const name of ["applied.fit", "direct.fit"])
      expect(worstError(scratch.readFits(name), { ...CAMERA, angle: CAMERA.angle + 180 }, STARS), name).toBeLessThan(
        0.15,
      );
  });

  test("solves recipes, and with -noreg leaves the sequence as it is", async () => {
    const scratch = observatory();
    scratch.writeSequence(
      "light_",
      cameras.slice(0, 2).map((camera) => photograph(camera, STARS, POINTING)),
    );
    await scratch.script(
      "set starpipe.lean=true",
      "calibrate light -bias==100",
      "seqplatesolve pp_light -noreg -nocache",
      "load pp_light_00002",
      "save second",
    );
    expect(scratch.exists("pp_light_00002.recipe")).toBe(true);
    expect(worstError(scratch.readFits("second.fit"), cameras[1]!, STARS)).toBeLessThan(0.15);
    expect(scratch.read("pp_light_.seq")).not.toMatch(/^[DR]0/m);
  });

  test.each([false, true])("stores solutions for the rows as they are, whatever the hints (lean: %s)", async (lean) => {
    const scratch = observatory();
    const cards = { ...POINTING, ROWORDER: "TOP-DOWN" };
    scratch.writeSequence(
      "light_",
      cameras.slice(0, 2).map((camera) => photograph(camera, STARS, cards)),
    );
    await scratch.script(
      ...[`set starpipe.lean=${lean}`, "calibrate light -bias==100"],
      ...["sethints in up-bottom", "seqplatesolve pp_light -noreg -nocache"],
      ...["sethints in", "load pp_light_00002", "save second"],
    );
    expect(worstError(scratch.readFits("second.fit"), cameras[1]!, STARS)).toBeLessThan(0.15);
  });

  test("gives the frames of a SER file their solutions in a FITS file", async () => {
    const scratch = observatory();
    const plain = cameras.slice(0, 2).map((camera) => ({ ...camera, barrel: 0 }));
    scratch.writeSequence(
      "light_",
      plain.map((camera) => photograph(camera, STARS)),
    );
    const solve = "seqplatesolve film 83.8,-5.4 -focal=137 -pixelsize=4 -order=1";
    await scratch.script(
      "convert film -ser -out=out",
      "cd out",
      solve,
      "seqapplyreg ps_film",
      "load ps_film",
      "save first",
    );
    expect(worstError(scratch.readFits("out/first.fit"), CAMERA, STARS)).toBeLessThan(0.1);
    expect(scratch.read("out/ps_film.seq")).toMatch(/^TF$/m);
  });
});
