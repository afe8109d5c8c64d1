import { expect, test } from "vitest";
import { image, noise, Scratch } from "../../support/index.js";
import { scattered, starImage } from "../../support/stars.js";
import { near, TaggedDaemon } from "./results.js";

const WIDTH = 240;
const HEIGHT = 180;
const SIZE = { width: WIDTH, height: HEIGHT };
const PLACES = scattered(WIDTH, HEIGHT, 30);
/** 3.6 arcseconds a pixel, with the first stored pixel at RA 100 on the equator. */
const SOLUTION = {
  CTYPE1: "RA---TAN",
  CTYPE2: "DEC--TAN",
  CRVAL1: 100,
  CRVAL2: 0,
  CRPIX1: 1,
  CRPIX2: 1,
  CD1_1: -0.001,
  CD2_2: 0.001,
};

/** Gaussian stars of 4 pixels FWHM on a sky of 500, with the last stored row on top. */
function field(stars: { x: number; y: number; flux: number }[], cards = {}) {
  const variance = (4 / 2.3548) ** 2;
  const grain = noise(1);
  return image(
    (column, row, channel) => {
      const light = stars.map(({ x, y, flux }) => {
        const distance = Math.hypot(column + 0.5 - x, HEIGHT - 0.5 - row - y);
        return (flux * Math.exp(-(distance ** 2) / (2 * variance))) / (2 * Math.PI * variance);
      });
      return Math.round(light.reduce((sum, part) => sum + part, 500 + grain(column, row, channel)));
    },
    { ...SIZE, cards },
  );
}

test("the session, settings and headers come as typed values", async () => {
  const scratch = new Scratch();
  const cards = { OBJECT: "M 31 'core'", EXPTIME: 2.5, SERIAL: "007" };
  scratch.writeFits("night/a.fit", image(100, { ...SIZE, cards }));
  const daemon = await TaggedDaemon.start(scratch);

  expect(await daemon.data("ls")).toEqual({ entries: [{ name: "night", isFolder: true }] });
  await daemon.run(
    "cd night",
    "setcpu 1",
    "setphot -inner=12",
    "setfindstar -sigma=2",
    "setpsf moffat",
    "setcompress 0",
    "setmem 0.5",
    "setext fit",
    "set32bits",
  );
  expect(await daemon.data("pwd")).toEqual({ folder: scratch.path("night") });
  expect(await daemon.data("capabilities")).toMatchObject({ threads: 1, platform: process.platform });
  expect(await daemon.data("set", "core.force_16bit=true")).toEqual({ settings: { "core.force_16bit": true } });
  expect((await daemon.data("get", "-a")).settings).toMatchObject({
    "photometry.inner": 12,
    "starfinder.sigma": 2,
    "psf.profile": "moffat",
    "psf.beta": null,
  });
  expect(await daemon.data("get", "no.such")).toEqual({ settings: {} });

  expect(await daemon.data("load", "a")).toEqual({
    name: "a.fit",
    format: "FITS",
    ...SIZE,
    channels: 1,
    bits: 16,
    images: 1,
  });
  expect((await daemon.data("dumpheader")).keywords).toMatchObject(cards);
  expect(await daemon.data("parse", "x$SERIAL:%s$")).toEqual({ name: "x007" });
  expect(await daemon.data("boxselect")).toEqual({ selection: null });
  expect(await daemon.data("boxselect", "10 20 60 40")).toEqual({ selection: { x: 10, y: 20, width: 60, height: 40 } });
  expect(await daemon.data("crop")).toEqual({ width: 60, height: 40 });
  expect(await daemon.data("rotate", "90 -nocrop")).toEqual({ width: 40, height: 60 });
  expect(await daemon.data("binxy", "2")).toEqual({ width: 20, height: 30 });
  expect(await daemon.data("savepreview", "p.png -zoom=2")).toEqual({ width: 40, height: 60 });
});

test("statistics are those planted, and null where there are no pixels", async () => {
  const scratch = new Scratch();
  const grain = noise(20);
  const sky = (level: number) => image((x, y, channel) => Math.round(level + grain(x, y, channel)), SIZE);
  scratch.writeSequence("s_", [sky(1000), sky(3000), image(0, SIZE)]);
  const daemon = await TaggedDaemon.start(scratch);

  await daemon.run("load s_00001");
  const planted = {
    channel: 0,
    mean: near(1000, 0.5),
    median: near(1000, 1),
    sigma: near(20, 0.5),
    noise: near(20, 1),
  };
  expect(await daemon.data("stat")).toMatchObject({
    fullScale: 65535,
    channels: [{ ...planted, mad: null, pixels: WIDTH * HEIGHT }],
  });
  expect((await daemon.data("stat", "main")).channels).toMatchObject([{ mad: near(20 / 1.4826, 1) }]);
  expect((await daemon.data("bg")).channels).toEqual([{ channel: 0, background: near(1000, 1) }]);
  expect((await daemon.data("bgnoise")).channels).toEqual([{ channel: 0, noise: near(20, 1) }]);
  expect((await daemon.data("entropy")).entropy).toBeCloseTo(Math.log(20 * Math.sqrt(2 * Math.PI * Math.E)), 1);

  await daemon.run("load s_00003");
  expect((await daemon.data("stat")).channels).toMatchObject([{ mean: null, median: null, min: null, pixels: 0 }]);
  expect((await daemon.data("bg")).channels).toEqual([{ channel: 0, background: null }]);
  expect((await daemon.data("bgnoise")).channels).toEqual([{ channel: 0, noise: null }]);
  expect(await daemon.data("findstar")).toMatchObject({ count: 0, fwhm: null, scale: null, stars: [] });
});

test("stars have their planted places and widths", async () => {
  const scratch = new Scratch();
  const frame = starImage(PLACES, WIDTH, HEIGHT);
  scratch.writeSequence("s_", [{ ...frame, cards: SOLUTION }, frame, frame]);
  const daemon = await TaggedDaemon.start(scratch);

  await daemon.run("load s_00001");
  const found = await daemon.data("findstar");
  expect(found).toMatchObject({ count: PLACES.length, fwhm: near(3, 0.05), scale: near(3.6, 1e-6) });
  for (const [column, row] of PLACES) {
    const place = {
      x: near(column + 0.5, 0.05),
      y: near(HEIGHT - 0.5 - row, 0.05),
      ra: near(100 - column / 1000, 1e-4),
      dec: near(row / 1000, 1e-4),
    };
    expect(found.stars).toContainEqual(expect.objectContaining({ ...place, background: near(1000, 10), beta: null }));
  }
  expect(await daemon.data("tilt")).toMatchObject({ stars: PLACES.length, fwhm: near(3, 0.05), tilt: near(0, 0.05) });
  expect(await daemon.data("tilt", "clear")).toMatchObject({ stars: null, tilt: null });
  expect(await daemon.data("seqtilt", "s_")).toMatchObject({ stars: PLACES.length, topLeft: near(3, 0.05) });
  expect(await daemon.data("makepsf", "stars -ks=11")).toEqual({ side: 11, stars: Math.floor(PLACES.length / 3) });
  expect(await daemon.data("unclipstars")).toEqual({ channels: [{ channel: 0, stars: 0 }] });
  expect(await daemon.data("synthstar")).toEqual({ stars: PLACES.length });

  await daemon.run("unselect s_ 2 2");
  expect((await daemon.data("seqfindstar", "s_")).frames).toMatchObject([
    { number: 1, name: "s_00001.fit", count: PLACES.length, scale: near(3.6, 1e-6) },
    { number: 3, name: "s_00003.fit", count: PLACES.length, scale: null },
  ]);
  expect((await daemon.data("seqsubsky", "s_ 1")).frames.map(({ number }) => number)).toEqual([1, 3]);
});

test("a star's angle runs from the x axis towards the top", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", field([-1, 1].map((step) => ({ x: 100 + step, y: 80 - step, flux: 50_000 }))));
  const daemon = await TaggedDaemon.start(scratch);
  await daemon.run("load a", "boxselect 85 65 30 30");
  expect(await daemon.data("psf")).toMatchObject({ angle: near(45, 1), fwhmMinor: near(4, 0.1) });
});

test("photometry gives the planted magnitudes, and null for a frame without the star", async () => {
  const scratch = new Scratch();
  const references = [
    { x: 120, y: 60, flux: 100_000 },
    { x: 180, y: 120, flux: 100_000 },
  ];
  const frames = [50_000, 40_000, 50_000, 0].map((flux, hour) =>
    field([{ x: 60, y: 100, flux }, ...references], { "DATE-OBS": `2000-01-01T${12 + hour}:00:00`, EXPTIME: 0 }),
  );
  scratch.writeSequence("v_", frames);
  const daemon = await TaggedDaemon.start(scratch);
  const magnitude = (flux: number) => near(-2.5 * Math.log10(flux), 0.01);

  await daemon.run("setphot -aperture=8 -inner=12 -outer=20", "load v_00001", "boxselect 45 85 30 30");
  expect(await daemon.data("psf")).toMatchObject({
    x: near(60, 0.02),
    y: near(100, 0.02),
    ra: null,
    fwhmMajor: near(4, 0.05),
    flux: near(50_000, 300),
    magnitude: magnitude(50_000),
  });
  expect((await daemon.data("seqpsf", "v_ 0 -at=60,100")).frames).toMatchObject([
    { number: 1, magnitude: magnitude(50_000), background: near(500, 1), julianDate: 2451545, failure: null },
    { number: 2, magnitude: magnitude(40_000), julianDate: near(2451545 + 1 / 24, 1e-6) },
    { number: 3 },
    { number: 4, x: null, magnitude: null, failure: "star not found" },
  ]);
  expect(await daemon.data("seqsetmag", "9")).toEqual({ frameCount: 3 });
  expect(await daemon.data("light_curve", "v_ 0 -at=60,100 -refat=120,60 -refat=180,120")).toMatchObject({
    references: [{ name: "120,60", used: true, scatter: near(0, 0.01) }, { used: true }],
    frames: [{ magnitude: magnitude(0.5) }, { magnitude: magnitude(0.4) }, { number: 3 }, { magnitude: null }],
  });
  expect((await daemon.data("setmag", "10")).offset).toBeCloseTo(10 + 2.5 * Math.log10(50_000), 1);

  await daemon.run("setphot -max_val=1000");
  expect(await daemon.data("psf")).toMatchObject({ magnitude: near(10, 0.02), magnitudeError: null, snr: null });
});

test("operations give the figures that they worked out", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x) => 1000 + 10 * x, SIZE),
  );
  scratch.writeFits(
    "b.fit",
    image((x) => 2500 + 20 * x, SIZE),
  );
  scratch.writeFits(
    "disc.fit",
    image((x, y) => (Math.hypot(x - 50, y - 30) < 10 ? 40_000 : 100), SIZE),
  );
  scratch.write("spectra.csv", "t,1,2,3\n0,1,5,2\n1,2,3,4\n2,4,1,3\n3,2,2,9\n");
  const daemon = await TaggedDaemon.start(scratch);

  await daemon.run("load a");
  expect((await daemon.data("linear_match", "b 0 1")).channels).toEqual([
    { channel: 0, slope: near(2, 1e-4), intercept: near(500 / 65535, 1e-5), pixels: WIDTH * HEIGHT },
  ]);
  await daemon.run("load disc");
  expect(await daemon.data("cdg")).toEqual({ x: 50.5, y: HEIGHT - 30.5 });
  expect((await daemon.data("autoghs", "0 10")).channels).toEqual([
    { channel: 0, symmetryPoint: near(100 / 65535, 1e-6) },
  ]);
  await daemon.run("load a");
  expect((await daemon.data("autostretch")).channels).toMatchObject([{ channel: 0, highlights: 1 }]);
  expect(await daemon.data("corr2d", "spectra.csv -out=map")).toEqual({ spectra: 4, rows: 3, columns: 3 });
});

test("a failure has the code of its kind", async () => {
  const scratch = new Scratch();
  const daemon = await TaggedDaemon.start(scratch);
  const codes = {
    stat: "no_image",
    "savepreview a.png": "no_image",
    "gauss wide": "bad_argument",
    "thresh 5 1": "bad_argument",
    "setfindstar -gaussian -moffat": "bad_argument",
    "setpsf square": "bad_argument",
    "cd nowhere": "not_found",
  };
  for (const [line, code] of Object.entries(codes)) expect((await daemon.result(line)).error?.code, line).toBe(code);
});
