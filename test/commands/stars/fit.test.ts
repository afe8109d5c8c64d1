/** The fitter against planted stars, and against the least scatter that their noise allows. */

import { expect, test } from "vitest";
import { Random } from "../../night/index.js";
import { Scratch } from "../../support/index.js";
import { field, gaussian, light, moffat, NOISE, type Planted, readList, star, variable } from "./planted.js";

const [SIDE, SPACING] = [14, 41];
const SIZE = { width: SIDE * SPACING, height: SIDE * SPACING, reach: 20 };
type Free = "x" | "y" | "amplitude" | "major" | "minor" | "angle" | "beta";

/** To ten FWHMs. */
function flux({ amplitude, major, minor, beta, fall }: Planted): number {
  let sum = 0;
  for (let r = 0.005; r < 20; r += 0.01) sum += fall(r * r, beta) * 2 * r * 0.01;
  return (amplitude * Math.PI * major * minor * sum) / 4;
}

const FIGURES = { x: (s: Planted) => s.x, y: (s: Planted) => s.y, width: (s: Planted) => s.major + s.minor, flux };

function solve(matrix: number[][], vector: number[]): number[] {
  const rows = matrix.map((row, index) => [...row, vector[index]!]);
  for (const [index, pivot] of rows.entries())
    for (const row of rows.filter((other) => other !== pivot)) {
      const factor = row[index]! / pivot[index]!;
      pivot.forEach((value, column) => (row[column]! -= factor * value));
    }
  return rows.map((row, index) => row.at(-1)! / row[index]!);
}

/** The Cramér-Rao limit of a figure, with the background unknown too, from all the pixels that the star has. */
function limit(model: Planted, free: Free[], gain: number, figure: (star: Planted) => number): number {
  const slopes = (of: (star: Planted) => number) =>
    free.map((key) => (of({ ...model, [key]: model[key] + 1e-4 }) - of(model)) / 1e-4);
  const fisher = [...free, 0].map(() => [...free, 0].map(() => 0));
  for (let y = -20; y <= 20; y++)
    for (let x = -20; x <= 20; x++) {
      const [row, variance] = [[...slopes((s) => light(s, x, y)), 1], NOISE ** 2 + light(model, x, y) / gain];
      row.forEach((a, i) => row.forEach((b, j) => (fisher[i]![j]! += (a * b) / variance)));
    }
  const gradient = [...slopes(figure), 0];
  return Math.sqrt(solve(fisher, gradient).reduce((sum, value, index) => sum + value * gradient[index]!, 0));
}

const CASES = [
  { setting: "gaussian", fall: gaussian, beta: 2, amplitude: 300 },
  { setting: "gaussian -gain=0.2", fall: gaussian, beta: 2, amplitude: 2000, gain: 0.2 },
  { setting: "moffat", fall: moffat, beta: 3, amplitude: 1000, freeBeta: true },
  { setting: "moffat -beta=2.5", fall: moffat, beta: 2.5, amplitude: 300 },
  { setting: "lorentzian", fall: moffat, beta: 1, amplitude: 300 },
  { setting: "variable", fall: variable, beta: 1.5, amplitude: 600, freeBeta: true },
];

test.each(CASES)("setpsf $setting is unbiased and near the noise limit", async ({ setting, ...options }) => {
  const { gain = Infinity, freeBeta, ...profile } = options;
  const [scratch, random] = [new Scratch(), new Random(7)];
  const model = star(0.3, 0.2, { ...profile, major: 4, minor: 3.2, angle: 30 });
  const place = (cell: number) => 20 + SPACING * cell + random.between(-0.49, 0.49);
  const stars = Array.from({ length: SIDE ** 2 }, (_, at) => ({
    ...model,
    x: place(at % SIDE),
    y: place(Math.floor(at / SIDE)),
  }));
  scratch.writeFits("f.fit", field(stars, { ...SIZE, gain }));
  await scratch.script("load f", `setpsf ${setting}`, "findstar -out=f.lst");
  const found = readList(scratch.read("f.lst"), SIZE.height);
  expect(found.length).toBe(stars.length);

  const trueFlux = flux(model);
  const errors = found.map((fit) => {
    const truth = stars.find(({ x, y }) => Math.hypot(x - fit.x, y - fit.y) < 1)!;
    return { x: fit.x - truth.x, y: fit.y - truth.y, width: fit.major + fit.minor - 7.2, flux: fit.flux - trueFlux };
  });
  const free: Free[] = ["x", "y", "amplitude", "major", "minor", "angle", ...(freeBeta ? ["beta" as const] : [])];
  for (const [name, figure] of Object.entries(FIGURES)) {
    const least = limit(model, free, gain, figure);
    const scaled = errors.map((error) => error[name as keyof typeof FIGURES] / least);
    const bias = scaled.reduce((sum, error) => sum + error) / scaled.length;
    const scatter = Math.sqrt(scaled.reduce((sum, error) => sum + (error - bias) ** 2, 0) / scaled.length);
    expect.soft(Math.abs(bias), `bias of ${name}`).toBeLessThan(0.25);
    expect.soft(scatter, `scatter of ${name}`).toBeLessThan(1.2);
  }
});

test("the best profile is the planted one, and a circular fit has one width", async () => {
  const scratch = new Scratch();
  const stars = [
    star(40, 40),
    star(160, 40, { fall: moffat, beta: 3 }),
    star(40, 110, { fall: moffat, beta: 1 }),
    star(160, 110, { fall: variable, beta: 3, minor: 3 }),
  ];
  scratch.writeFits("f.fit", field(stars));
  await scratch.script("load f", "setpsf best", "findstar -out=a", "setpsf reset -circular", "findstar -out=b");
  const near = (file: string) =>
    stars.map(({ x, y }) => readList(scratch.read(file)).find((fit) => Math.hypot(x - fit.x, y - fit.y) < 0.1)!);
  expect(near("a").map((fit) => fit.profile)).toEqual(["Gaussian", "Moffat", "Lorentzian", "Variable"]);
  expect(near("a").map((fit) => Math.round(fit.beta * 10) / 10)).toEqual([-1, 3, 1, 3]);
  expect(near("b").map((fit) => fit.major - fit.minor)).toEqual([0, 0, 0, 0]);
});

test.each([65535, 16383, 4095])("a star clipped at %i gets its peak back", async (ceiling) => {
  const scratch = new Scratch();
  scratch.writeFits("f.fit", field([star(60.3, 40.6, { amplitude: 4 * ceiling, major: 5 })], { ceiling }));
  await scratch.script("load f", "findstar -out=f.lst");
  const [fit, other] = readList(scratch.read("f.lst"));
  expect([fit!.saturated, other]).toEqual([true, undefined]);
  expect(fit!.amplitude / (4 * ceiling)).toBeCloseTo(1, 1);
  expect(fit!.major).toBeCloseTo(5, 1);
});
