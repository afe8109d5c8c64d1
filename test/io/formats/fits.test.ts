import { cpSync, lstatSync, readFileSync, statSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { encodeFits } from "../../night/index.js";
import { expectPixels, frameName, image, noise, type Pixel, ramp, Scratch } from "../../support/index.js";
import { card, cardsOf, film, unit } from "./build.js";

const PACKED = new URL("packed", import.meta.url).pathname;

/** Loads each file with its hints, and holds its pixels, in 65535ths of full scale, to those given. */
async function expectLoaded(cases: [file: Buffer, adu: number[], hints?: string][]): Promise<Scratch> {
  const scratch = new Scratch();
  cases.forEach(([file], index) => scratch.write(`in${index}.fit`, file));
  await scratch.script(
    ...cases.flatMap(([, , hints], at) => [`load in${at}${hints ? ` "-hints=${hints}"` : ""}`, `save out${at}`]),
  );
  cases.forEach(([, adu], index) => {
    const found = Array.from(scratch.readFits(`out${index}.fit`).adu);
    expect(found, `case ${index}`).toEqual(adu.map((value): unknown => expect.closeTo(value, 1)));
  });
  return scratch;
}

test("every sample type, scaling, blank and place in the file is read", async () => {
  const empty = unit(8, [], [], [card("OBJECT", "'M 1'"), card("EXPTIME", 1)]);
  const table = unit(8, [4, 1], [1, 2, 3, 4], [card("TFIELDS", 1), card("TFORM1", "'1J'")], "BINTABLE");
  const scratch = await expectLoaded([
    [Buffer.concat([empty, table, unit(16, [2, 1], [5, 6], [card("EXPTIME", 30)], "IMAGE")]), [5, 6]],
    [unit(16, [3, 1], [7, -99, 9], [card("BLANK", -99)]), [7, 0, 9]],
    [unit(16, [2, 1], [-300, 300]), [-300, 300]],
    [unit(16, [2, 1], [1, 3], [card("BSCALE", 0.25), card("BZERO", "1.0D2")]), [100.25, 100.75]],
    [unit(16, [1, 1], [1], ["BSCALE=2/it's short".padEnd(80), card("BZERO", "'100 / no closing quote")]), [102]],
    [unit(32, [2, 1], [1000, 70000]), [1000, 70000]],
    [unit(32, [2, 1], [0, 2 ** 31 - 1], [card("BZERO", 2 ** 31)]), [32767.5, 65535]],
    [unit(64, [2, 1], [2, 500], [card("BLANK", 2)]), [0, 500]],
    [unit(64, [1, 1], [-(2 ** 63) + 2048], [card("BZERO", "9223372036854775808")]), [2048]],
    [unit(-64, [3], [0.2, NaN, Infinity]), [13107, 0, 0]],
    [unit(16, [1, 1, 4], [1, 2, 3, 4]), [1, 2, 3]],
    [unit(16, [1, 1, 5], [1, 2, 3, 4, 5]), [1]],
    [unit(16, [2, 1], [5, 6]).subarray(0, 2884), [5, 6]],
    [gzipSync(unit(-32, [2, 1], [500, 600])), [500, 600]],
  ]);
  expect(["OBJECT", "EXPTIME", "XTENSION"].map(scratch.readFits("out0.fit").card)).toEqual(["M 1", 30, null]);
});

test("each input hint has its effect", async () => {
  const [floats, signed] = [unit(-32, [3, 1], [-50, 50, 200]), unit(16, [3, 1], [-32768, -1, 32767])];
  const rows = unit(16, [1, 2], [1, 2], [card("ROWORDER", "'TOP-DOWN'")]);
  const scratch = await expectLoaded([
    [rows, [2, 1], "up-bottom"],
    [rows, [1, 2], "bottom-up"],
    [floats, [-32767.5, 32767.5, 131070], "upper-range 100"],
    [floats, [16383.75, 49151.25, 98302.5], "lower-range -100 upper-range 100"],
    [floats, [0, 32767.5, 65535], "upper-range 100 truncate"],
    [floats, [0, 26214, 65535], "truncate upper-range 100 rescale"],
    [signed, [0, 0, 65535], "signed-is-physical"],
    [signed, [0, 32767, 65535], "signed-is-logical"],
  ]);
  expect(scratch.readFits("out1.fit").card("ROWORDER")).toBe("BOTTOM-UP");
});

test("output hints, the hints of a run, and words that are wrong", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp));
  scratch.write("in/f.fit", unit(-32, [1, 1], [2]));
  const log = await scratch.script(
    ...["load a", "sethints out signed up-bottom sideways", "save s", 'save u "-hints=unsigned bottom-up"'],
    ...["sethints out", "load s -hints=signed-is-logical", "save back -hints=bottom-up"],
    ...["sethints in upper-range 4", "cd in", "convert h -out=..", "cd ..", "load h_00001", "save twice"],
  );
  expect(log).toContain("Warning: no format knows the output hint 'sideways'");
  expect(["BZERO", "ROWORDER"].map(scratch.readFits("s.fit").card)).toEqual([null, "TOP-DOWN"]);
  expectPixels(scratch.readFits("s.fit"), (x, y) => ramp(x, 15 - y, 0) - 32768);
  for (const name of ["u.fit", "back.fit"]) expectPixels(scratch.readFits(name), ramp);
  expect(scratch.readFits("twice.fit").data[0]).toBe(0.5);
  expect(await scratch.failure("sethints in upper-range high")).toMatch(/upper-range must be a number.*'high'/);
});

test("files that CFITSIO compressed are read", async () => {
  const scratch = new Scratch();
  cpSync(PACKED, scratch.folder, { recursive: true });
  const [integers, floats] = [
    ["rice", "rice32", "gzip1", "gzip2", "hcompress"],
    ["dither1", "dither2", "lossless"],
  ];
  await scratch.script(...[...integers, ...floats, "plio"].flatMap((name) => [`load ${name}`, `save ${name}_`]));
  const planted: Pixel = (x, y, channel) => ramp(x, y, channel) + ((7 * x * x + 13 * y) % 29);
  const holed: Pixel = (x, y, channel) => (x === y + 1 && (y === 2 || y === 4) ? 0 : planted(x, y, channel));
  for (const name of integers) expectPixels(scratch.readFits(`${name}_.fit`), planted);
  for (const name of floats) expectPixels(scratch.readFits(`${name}_.fit`), holed, name === "lossless" ? 0.01 : 0.2);
  expectPixels(scratch.readFits("plio_.fit"), (x, y) => Math.floor(planted(x, y, 0) / 64));
  expect(["ZIMAGE", "TFORM1", "EXTNAME"].map(scratch.readFits("rice_.fit").card)).toEqual([null, null, null]);
});

test("compression keeps integers whole, and floats within their noise", async () => {
  const scratch = new Scratch();
  const sky: Pixel = (x, y) => (x < 2 ? 0 : y === 3 ? 900 : x === 9 * y ? 65535 : 3000 + noise(32)(x, y, 0));
  const size = { width: 300, height: 34 };
  scratch.writeFits("i.fit", image(sky, size));
  scratch.write("f.fit", unit(-32, [300, 34], Array.from(image(sky, size).data)));
  const ways = ["rice 16", "gzip1 16", "gzip2 16", "hcompress 16 0", "rice 0"];
  const trip = (kind: string, way: string, at: number): string[] => [
    ...[`load ${kind}`, `setcompress 1 -type=${way}`, `save ${kind}${at}`],
    ...["setcompress 0", `load ${kind}${at}`, `save back_${kind}${at}`],
  ];
  await scratch.script(...["i", "f"].flatMap((kind) => ways.flatMap((way, at) => trip(kind, way, at))));
  ways.forEach((way, at) => {
    expectPixels(scratch.readFits(`back_i${at}.fit`), sky, 0);
    expectPixels(scratch.readFits(`back_f${at}.fit`), sky, way === "rice 0" ? 0.01 : 1.5);
    expect(scratch.readFits(`back_f${at}.fit`).data[0]).toBe(0);
  });
  expect(statSync(scratch.path("f0.fit.fz")).size).toBeLessThan(statSync(scratch.path("f.fit")).size / 2);
});

test("a compressed sequence replaces a plain one, and gives the same stack", async () => {
  const scratch = new Scratch();
  scratch.writeSequence(
    "l_",
    [0, 1, 2].map((seed) => image((x, y) => 3000 + noise(20, seed)(x, y, 0))),
  );
  const run = (out: string): string[] => [
    'calibrate l "-bias==100"',
    "seqcrop pp_l 3 2 12 9",
    `stack cropped_pp_l mean none -out=${out}`,
  ];
  await scratch.script(
    "set16bits",
    ...run("plain"),
    "setcompress 1 -type=rice",
    ...run("packed"),
    "setcompress 0",
    "load packed",
    "save unpacked",
  );
  expect(scratch.list().filter((name) => name.startsWith("pp_l_00001"))).toEqual(["pp_l_00001.fit.fz"]);
  expect(scratch.read("pp_l_.seq")).toMatch(/^S .* 6 0 1 0$/m);
  expect(scratch.readFits("unpacked.fit").data).toEqual(scratch.readFits("plain.fit").data);
});

test("damaged files get an error that names them", async () => {
  const scratch = new Scratch();
  const [rice, ser] = [readFileSync(`${PACKED}/rice.fz`), film([ramp, ramp])];
  const changed = (key: string, value: number): Buffer =>
    Buffer.from(rice.toString("latin1").replace(new RegExp(`${key.padEnd(8)}= .{20}`), card(key, value)), "latin1");
  const huge = Buffer.from(ser).fill(0x7f, 26, 34);
  const files: [name: string, content: Buffer, cause: string][] = [
    ["short.fz", rice.subarray(0, 6000), "cut short"],
    ["wide.fz", changed("ZNAXIS1", 99_999), "tiles"],
    ["blank.fz", Buffer.from(rice).fill(0, 5760 + 15 * 8 + 3), "damaged"],
    ["astray.fz", Buffer.from(rice).fill(0x7f, 5760, 5768), "damaged"],
    ["short.fits.gz", gzipSync(encodeFits(image(ramp))).subarray(0, 400), "cut short"],
    ["vast.fits.gz", gzipSync(unit(16, [99_999, 99_999], [])), "cut short"],
    ["short.ser", ser.subarray(0, 1500), "cut short"],
    ["huge.ser", huge, "cannot be"],
  ];
  for (const [name, content, cause] of files) {
    scratch.write(name, content);
    expect(await scratch.failure(`load ${name}`)).toMatch(new RegExp(`${name}: .*${cause}`));
  }
  expect(await scratch.failure("stack short max")).toContain("short.ser: cut short");
});

test("odd cards are mended, others survive, and the checksum holds", async () => {
  const scratch = new Scratch();
  const kept = [
    "HIERARCH ESO DET GAIN = 1.5 / e/ADU",
    "LONG    = 'one &'",
    "CONTINUE  'two'",
    "MINE    =  7 / as it was",
  ];
  const odd = [
    "DATE-OBS= '04/07/18'",
    "TIME-OBS= '14:03:03'",
    "the image",
    "gain    = 1.5e2",
    "FILTER  = Ha",
    "MINE    = 8",
  ];
  scratch.write("a.fit", unit(16, [2, 1], [5, 6], [...kept, ...odd, "OBJECT  = 'M 1"]));
  expect(await scratch.script("load a", "parse $LONG:%s$-$DATE-OBS:dt$", "save b -chksum")).toContain(
    "one_two-2018-07-04T14-03-03",
  );
  const file = readFileSync(scratch.path("b.fit"));
  expect(cardsOf(file)).toEqual(
    expect.arrayContaining([
      ...[...kept, "DATE-OBS= '2018-07-04T14:03:03.000'", "COMMENT the image", card("GAIN", "1.5E2")],
      ...["FILTER  = 'Ha      '", "COMMENT MINE    = 8", "OBJECT  = 'M 1     '"],
    ]),
  );
  const words = Array.from({ length: file.length / 4 }, (_, at) => file.readUInt32BE(4 * at));
  expect(words.reduce((sum, word) => sum + word) % 0xffffffff).toBe(0);
  expect(cardsOf(file).at(-2)).toMatch(/^CHECKSUM= '\w{16}'$/);
});

test("keywords are set, renamed and removed, and reported as JSON", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp, { cards: { OLD: 3, GONE: 1 } }));
  const long = "it's ".repeat(30).trim();
  await scratch.script(
    ...["load a", 'update_key gain -1.50 "a note"', `update_key NOTE "${long}"`, "update_key FOCUSERSTEPS 12"],
    ...["update_key -modify OLD NEW", "update_key -delete GONE", 'update_key -comment "clear sky"', "save b"],
    ...["jsonmetadata b.fit", "jsonmetadata b -nostats -out=bare.json"],
  );
  expect(cardsOf(readFileSync(scratch.path("b.fit")))).toEqual(
    expect.arrayContaining([`${card("GAIN", "-1.50")} / a note`, "HIERARCH FOCUSERSTEPS = 12", "COMMENT clear sky"]),
  );
  const json = JSON.parse(scratch.read("b.json")) as { headers: { key: string; value: string }[]; statistics: unknown };
  const values = Object.fromEntries(json.headers.map(({ key, value }) => [key, value]));
  expect([values.NOTE, values.NEW, values.OLD, values.GONE]).toEqual([long, "3", undefined, undefined]);
  expect(json.statistics).toMatchObject({ channel0: { mean: 1761.5, min: 1000, max: 2523, total_pix_count: 384 } });
  expect(scratch.read("bare.json")).not.toContain("statistics");
  expect(await scratch.failure("load a", "update_key BITPIX 8")).toContain("stored array");
});

test("sequpdate_key keeps the data, and never writes through a link", async () => {
  const scratch = new Scratch();
  const original = unit(32, [2, 1], [5, 123456789]);
  for (const name of ["a", "b"]) scratch.write(`in/${name}.fit`, original);
  cpSync(`${PACKED}/dither1.fz`, scratch.path("in/c.fit.fz"));
  await scratch.script(
    "cd in",
    "link l -out=..",
    "cd ..",
    "unselect l 2 2",
    "sequpdate_key l FILTER Ha",
    "load l_00003",
    "save c",
  );
  expect(readFileSync(scratch.path("in/a.fit"))).toEqual(original);
  expect(readFileSync(scratch.path(frameName("l_", 1)))).toEqual(
    unit(32, [2, 1], [5, 123456789], ["FILTER  = 'Ha      '"]),
  );
  expect(lstatSync(scratch.path(frameName("l_", 2))).isSymbolicLink()).toBe(true);
  expect(scratch.readFits("c.fit").card("FILTER")).toBe("Ha");
});
