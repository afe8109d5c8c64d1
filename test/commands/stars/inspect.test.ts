import { readFileSync } from "node:fs";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { Random } from "../../night/index.js";
import { image, Scratch } from "../../support/index.js";
import { field, star } from "./planted.js";

const SIZE = { width: 200, height: 100 };
const ramp = (x: number, y: number, channel: number) => x + 200 * y + 20_000 * channel;

function picture(scratch: Scratch, name: string): PNG {
  return PNG.sync.read(readFileSync(scratch.path(name)));
}

test("tilt compares the quarters, and the rim with the centre", async () => {
  const scratch = new Scratch();
  const corners = [star(20, 130, { major: 3 }), star(180, 130, { major: 5 }), star(20, 20), star(180, 20)];
  const frame = field([...corners, star(90, 85, { major: 3 })]);
  scratch.writeSequence("s_", [frame, frame]);
  scratch.writeFits("few.fit", field(corners.slice(1)));
  const log = await scratch.script("load s_00001", "tilt", "tilt clear", "seqtilt s -out=night");
  expect(log).toContain(
    "log: Stars: 5, Truncated mean[FWHM]: 3.67, Sensor tilt[FWHM]: 2.00 (55%), Off-axis aberration[FWHM]: 1.00\n",
  );
  expect(log).toContain("log: Stars: 5, Truncated mean[FWHM]: 3.67, Sensor tilt[FWHM]: 2.00 (55%)");
  expect(["tilt_s_00001.png", "night.png"].map((name) => picture(scratch, name).width)).toEqual([1100, 1100]);
  expect(await scratch.failure("load few", "tilt")).toContain("few.fit has no stars in its top left quarter");
});

test("the inspector shows the corners where they belong", async () => {
  const scratch = new Scratch();
  scratch.writeFits("f.fit", field([star(5, 144), star(100, 75)]));
  await scratch.script("load f", "inspector -size=20");
  const { width, height, data } = picture(scratch, "inspector_f.png");
  const isWhite = (x: number, y: number) => data[4 * (y * width + x)]! > 245;
  expect([width, height]).toEqual([64, 64]);
  expect([isWhite(5, 5), isWhite(32, 31), isWhite(5, 58), isWhite(58, 5)]).toEqual([true, true, false, false]);
});

test("profiles follow a ramp", async () => {
  const scratch = new Scratch();
  scratch.writeSequence(
    "m_",
    [0, 1].map((n) => image((x, y) => ramp(x, y, n), { ...SIZE, cards: { FOCALLEN: 206.264806, XPIXSZ: 2 } })),
  );
  scratch.writeFits("c.fit", image(ramp, { ...SIZE, channels: 3 }));
  scratch.writeFits("raw.fit", image(ramp, { ...SIZE, cards: { BAYERPAT: "GBRG" } }));
  scratch.writeFits(
    "bowl.fit",
    image((_, y) => 3 * (y - 49) ** 2, SIZE),
  );
  const line = "-from=100,50 -to=102,50";
  const cases = [
    [
      "m_00001",
      "-from=100,50 -to=102,52 -tri -spacing=1.4142136",
      "Mono(-1.4142136px) Mono Mono(+1.4142136px)",
      "0 9699 9900 10101",
      "1.41421 9500 9701 9902",
    ],
    ["m_00001", `${line} -arcsec`, "Mono", "0 9900", "2 9901"],
    [
      "m_00001",
      `${line} -wavelength1=500 -wn1at=101,50 -wavenumber2=10000 -wn2at=103,7`,
      "Mono",
      "250 9900",
      "500 9901",
    ],
    ["bowl", `${line} -width=5`, "Mono", "0 6", "1 6"],
    ["c", line, "R G B", "0 9900 29900 49900", "1 9901 29901 49901"],
    ["c", `${line} -layer=lum`, "L", "0 29900", "1 29901"],
    ["c", `${line} -layer=blue`, "B", "0 49900", "1 49901"],
    ["raw", "-from=100,50 -to=105,50 -cfa", "Green1 Blue Red Green2", "0 9700 9701 9900 9901", "1 9702 9703 9902 9903"],
  ];
  await scratch.script(
    ...cases.flatMap(([name, options], at) => [`load ${name}`, `profile ${options} -filename=p${at}.dat`]),
    `seqprofile m ${line} -savedat "-title=Night ()"`,
  );
  expect(cases.map((_, at) => scratch.read(`p${at}.dat`))).toEqual(
    cases.map((own) => `#x ${own.slice(2).join("\n")}\n`),
  );
  expect(scratch.read("profile_m_00002.dat")).toBe("#x Mono\n0 29900\n1 29901\n");
  expect(picture(scratch, "p0.png").width).toBe(1100);
  expect(await scratch.failure("load c", "profile -from=0,0 -to=200,5")).toContain("ends outside c.fit");
  expect(await scratch.failure("load c", `profile ${line} -xaxis=wavelength`)).toContain("needs two lines");
});

test("cdg, entropy and histo count pixels", async () => {
  const scratch = new Scratch();
  const inBox = (x: number, y: number, left: number, row: number, width: number) =>
    x >= left && x < left + width && y >= row && y < row + 10;
  scratch.writeFits(
    "f.fit",
    image((x, y) => (inBox(x, y, 50, 20, 20) ? 30_000 : inBox(x, y, 150, 60, 10) ? 60_000 : 100), SIZE),
  );
  scratch.writeFits("dim.fit", image(100));
  const log = await scratch.script("load f", "cdg", "entropy", "histo 0", "boxselect 140 30 20 10", "entropy");
  expect(log).toContain("log: Center of gravity coordinates are (89.231, 62.692)\n");
  expect(log.match(/Entropy: .*/g)).toEqual(["Entropy: 0.087", `Entropy: ${Math.LN2.toFixed(3)}`]);
  const lines = scratch.read("histo_bw.dat").trim().split("\n");
  expect(lines.length).toBe(65536);
  expect(lines.filter((line) => !line.endsWith(" 0"))).toEqual(["100 19700", "30000 200", "60000 100"]);
  expect(await scratch.failure("load dim", "cdg")).toContain("dim.fit has 0 bright pixels");
});

test("bgnoise is true where many neighbours are equal", async () => {
  const [scratch, random] = [new Scratch(), new Random(1)];
  scratch.writeFits(
    "f.fit",
    image(() => 1000 + 16 * Math.round(random.normal()), SIZE),
  );
  const noise = Number(/noise value.*\): ([\d.]+)/.exec(await scratch.script("load f", "bgnoise"))![1]);
  expect(noise / (16 * Math.sqrt(1 + 1 / 12))).toBeCloseTo(1, 1);
});
