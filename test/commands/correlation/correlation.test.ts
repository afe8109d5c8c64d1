import { PNG } from "pngjs";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { image, Scratch } from "../../support/index.js";

type Element = (i: number, j: number) => number;

function table(times: number[], places: number[], value: (time: number, column: number) => number): string {
  const rows = times.map((time) => [time, ...places.map((_, column) => value(time, column))]);
  return [["time", ...places], ...rows].map((row) => `${row.join(",")}\n`).join("");
}

function expectMap(scratch: Scratch, name: string, [rows, columns]: number[], element: Element): void {
  const { width, height, data } = scratch.readFits(`${name}.fit`);
  expect([height, width], name).toEqual([rows, columns]);
  for (const [at, value] of data.entries()) {
    const wanted = element(Math.floor(at / width), at % width);
    expect(Math.abs(value - wanted), `${name} at ${at}`).toBeLessThan(2e-5 * Math.max(1, Math.abs(wanted)));
  }
}

const count = (length: number): number[] => Array.from({ length }, (_, index) => index);

// One period of a cosine in eight steps has F₁ = 4 a e^(-iφ), and no other term but its mean.
const amplitude = (column: number): number => 1 + column / 10;
const phase = (column: number): number => 0.4 * column;
const wave = (time: number, column: number): number =>
  50 + amplitude(column) * Math.cos((Math.PI * time) / 4 - phase(column));
const strength: Element = (i, j) => (32 * amplitude(i) * amplitude(j)) / (7 * Math.PI);
const inPhase: Element = (i, j) => strength(i, j) * Math.cos(phase(j) - phase(i));
const outOfPhase: Element = (i, j) => strength(i, j) * Math.sin(phase(j) - phase(i));

describe("corr2d", () => {
  test("gives the cosine and the sine of the lag between waves, with each option", async () => {
    const scratch = new Scratch();
    const places = count(40).map((column) => 1600 - 2 * column);
    scratch.write("a.csv", table(count(8), places, wave));
    scratch.write("b.csv", table(count(8), [1, 2, 3], wave));
    scratch.write("ref.csv", "49,49,49\n");
    await scratch.script(
      "corr2d a.csv -out=own",
      "corr2d b.csv a.csv -out=maps/both -cores=1",
      "corr2d b.csv -ref=first -out=first",
      "corr2d b.csv -ref=ref.csv -out=given",
      "corr2d b.csv -scaling=1 -norm=2 -out=scaled",
    );
    expectMap(scratch, "own_sync", [40, 40], inPhase);
    expectMap(scratch, "own_async", [40, 40], outOfPhase);
    expectMap(scratch, "maps/both_async", [3, 40], outOfPhase);
    const offset = (column: number): number => 8 * (50 - wave(0, column));
    expectMap(scratch, "first_sync", [3, 3], (i, j) => inPhase(i, j) + (offset(i) * offset(j)) / (7 * Math.PI));
    expectMap(scratch, "given_sync", [3, 3], (i, j) => inPhase(i, j) + 64 / (7 * Math.PI));
    expectMap(scratch, "scaled_sync", [3, 3], (i, j) => 2 * 32 * (7 / 4) * Math.cos(phase(j) - phase(i)));
    expect(["CRVAL1", "CDELT1"].map((key) => scratch.readFits("own_sync.fit").card(key))).toEqual([1600, -2]);

    const { data } = PNG.sync.read(readFileSync(scratch.path("own.png")));
    const tints = count(data.length / 400).map((index) => data[400 * index]! - data[400 * index + 2]!);
    expect(tints.filter((tint) => tint > 50).length / tints.length).toBeGreaterThan(0.1);
    expect(tints.filter((tint) => tint < -50).length / tints.length).toBeGreaterThan(0.1);
  });

  test("reads images and sequences in their own units", async () => {
    const scratch = new Scratch();
    const whole = (x: number, y: number): number => Math.round(100 * wave(y, x));
    scratch.write(
      "t.csv",
      table(count(8), count(5), (time, column) => whole(column, time)),
    );
    scratch.writeFits(
      "float.fit",
      image((x, y) => wave(y, x), { width: 5, height: 8, bits: 32 }),
    );
    scratch.writeSequence(
      "s_",
      count(8).map((y) => image((x) => whole(x, y), { width: 5, height: 1 })),
    );
    await scratch.script("corr2d t.csv -out=t", "corr2d float -out=f", "corr2d s -out=q");
    expectMap(scratch, "f_async", [5, 5], outOfPhase);
    const { data } = scratch.readFits("t_sync.fit");
    expectMap(scratch, "q_sync", [5, 5], (i, j) => data[5 * i + j]!);
  });

  test("resamples cubics exactly by the spline, and lines by lines", async () => {
    const scratch = new Scratch();
    const cubic = (time: number, column: number): number => (time - 2 * column) ** 3 / 50 + column * time;
    const line = (time: number, column: number): number => Math.abs(time - 3) * (column + 1);
    const uneven = [7, 0, 0.5, 3, 4.5, 6];
    scratch.write("uneven.csv", table(uneven, [1, 2, 3], cubic));
    scratch.write("even.csv", table(count(8), [1, 2, 3], cubic));
    scratch.write("bare.csv", uneven.map((time) => `${line(time, 0)},${line(time, 1)}\n`).join(""));
    scratch.write("times.txt", uneven.join("\n"));
    scratch.write(
      "lines.csv",
      table(count(15), [1, 2], (time, column) => line(time / 2, column)),
    );
    const log = await scratch.script(
      "corr2d uneven.csv -resample -out=a",
      "corr2d even.csv -out=b",
      "corr2d bare.csv -time=times.txt -resample=15 -interp=linear -out=c",
      "corr2d lines.csv -out=d",
      "corr2d uneven.csv -out=e",
    );
    expect(log.match(/not evenly spaced/g)).toHaveLength(1);
    for (const [found, wanted] of [
      ["a_sync", "b_sync"],
      ["a_async", "b_async"],
      ["c_sync", "d_sync"],
    ]) {
      const { data, width } = scratch.readFits(`${wanted}.fit`);
      expectMap(scratch, found!, [width, width], (i, j) => data[width * i + j]!);
    }
  });
});

test("codis2d tells which variable comes later", async () => {
  const scratch = new Scratch();
  // Each is 4 at one of four steps: a mean of 1, a standard deviation of 2, and centres a third apart.
  scratch.write(
    "a.csv",
    table(count(4), count(4), (time, column) => (time === column ? 4 : 0)),
  );
  await scratch.script("codis2d a.csv -out=c");
  expectMap(scratch, "c_async", [4, 4], (i, j) => (4 * (j - i)) / 3);
  expectMap(scratch, "c_sync", [4, 4], (i, j) => 4 * Math.sqrt(1 - ((j - i) / 3) ** 2));
});

describe("tables", () => {
  const clean = "time,10,20\n1,0.5,1250.25\n2,-1.25,1251\n3,2,1249.5\n";
  const european = clean.replaceAll(",", ";").replaceAll(".", ",");

  test("give the same result however they were saved", async () => {
    const scratch = new Scratch();
    const forms = [
      clean,
      `\ufeff${clean.replaceAll("\n", "\r\n")}`,
      Buffer.from(`\ufeff${clean.replaceAll(",", "\t")}`, "utf16le"),
      Buffer.from(clean, "utf16le"),
      Buffer.from(clean.replace("time", "\xb0C").replace("-", "\x96"), "latin1"),
      european,
      `sep=;\n${european.replaceAll("12", "1.2")}`,
      european.replace(/[^;\n]+/g, '"$&"').replaceAll(";", ","),
      `Run 7; "hot",,\n\n# a remark\n${clean.replaceAll("\n", ",\n,,\n")}`,
      `# ${clean.replaceAll(",", "   ")}`,
      clean.replace("time,", ""),
      clean.replace(/^\w+,/gm, "").replace("10,20\n", ""),
    ];
    forms.forEach((form, index) => scratch.write(`${index}.csv`, form));
    await scratch.script(...forms.map((_, index) => `corr2d ${index}.csv -out=o${index}`));
    const results = forms.map((_, index) => [...scratch.readFits(`o${index}_sync.fit`).data]);
    expect(results[0]![0]).toBeCloseTo((3 * (0.25 + 1.5625 + 4 - 1.5625 / 3)) / (2 * Math.PI), 5);
    expect(results).toEqual(forms.map(() => results[0]));
  });

  test.each([
    ["t;a;b\n1;1,250;2\n2;3;4\n", "", /line 2: '1,250' in column 2 may have a decimal mark or a thousands/],
    ["t,a,b\n1,2,3\n\n2,NA,4\n", "", /line 4: 'NA' in column 2 is not a number/],
    ["t,a,b\n1,2,3\n2,4\n3,4,5\n", "", /line 3: column 3 is empty/],
    ["t,a,b\n1,2,3\n2,3,4\nTotal,5,7\n", "", /line 4: 'Total' in column 1 is not a number/],
    ["t,a,b\n1,2,3\n", "", /at least two/],
    ["t,a,b\n1,2,3\n1,3,4\n", "-resample", /two spectra at 1/],
    ["t,a,b\n1,2e40,3\n2,3,4\n3,4,5\n", "", /too large for 32-bit floats/],
  ])("%j is refused with its cause", async (text, option, message) => {
    const scratch = new Scratch();
    scratch.write("a.csv", text);
    expect(await scratch.failure(`corr2d a.csv -out=o ${option}`)).toMatch(message);
    expect(scratch.list()).toEqual(["a.csv"]);
  });
});
