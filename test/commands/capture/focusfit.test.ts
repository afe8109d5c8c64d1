import * as fs from "node:fs";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { fitHyperbola } from "../../../daemon/imaging/figures/hyperbola.js";
import { Random } from "../../night/index.js";
import { Scratch } from "../../support/index.js";
import { focusFrame, gaussian, resultOf, type Scene } from "./scenes.js";

const POSITIONS = [4600, 4700, 4800, 4900, 5000, 5100, 5200, 5300, 5400];
const FILES = POSITIONS.join(" ");

function run(best: number, scene: (position: number) => Scene = () => ({})): Scratch {
  const scratch = new Scratch();
  for (const position of POSITIONS) scratch.writeFits(`${position}.fit`, focusFrame(position, best, scene(position)));
  return scratch;
}

test("best focus is within a tenth of a step, whatever spoils some frames", async () => {
  const spoilt: Record<number, Scene> = { 4700: { profile: undefined }, 5100: { profile: gaussian(3.4) } };
  const scratch = run(5037, (position) => spoilt[position] ?? {});
  scratch.write("cut.fit", fs.readFileSync(scratch.path("4600.fit")).subarray(0, 9000));
  scratch.writeFits("bare.fit", focusFrame(5000, 5037, { cards: {} }));
  const { data, files, warnings } = await resultOf(scratch, `focusfit ${FILES} cut bare`);
  expect(Math.abs(data.position - 5037)).toBeLessThan(10);
  expect(data.uncertainty).toBeLessThan(10);
  expect(data).toMatchObject({ outside: false, direction: null, hfr: expect.closeTo(1.8, 1) });
  const unused = data.frames.flatMap(({ used }: { used: boolean }, index: number) => (used ? [] : index));
  expect(unused).toEqual([1, 5, 9, 10]);
  expect(warnings).toHaveLength(4);
  expect(files).toEqual([scratch.path("focusfit.png")]);
  expect(PNG.sync.read(fs.readFileSync(data.plot)).width).toBeGreaterThan(500);
});

test("a minimum outside the run is said to be so, under any keyword", async () => {
  const scratch = run(5550, (position) => ({ side: 220, cards: { TELFOCUS: position / 1000 } }));
  const { data, warnings } = await resultOf(scratch, "focusfit 5000 5100 5200 5300 5400 -key=telfocus -out=run.png");
  expect(data).toMatchObject({ outside: true, direction: "above", position: expect.closeTo(5.55, 1) });
  expect(warnings).toEqual([expect.stringContaining("The minimum lies outside the run, above 5.4")]);
  expect(await scratch.failure(`focusfit ${FILES}`)).toContain("0 of 9 frames can be used");
});

test("a focuser that does not move gives no position", async () => {
  const scratch = run(0, () => ({ profile: gaussian(2) }));
  expect(await scratch.failure(`focusfit ${FILES}`)).toContain("HFR hardly changes");
});

test("the uncertainty matches the real errors, with seeing and an outlier", () => {
  const random = new Random(3);
  const errors = Array.from({ length: 150 }, (_, trial) => {
    const best = random.between(4850, 5150);
    const points = POSITIONS.map((position, index) => {
      const gust = index === trial % POSITIONS.length ? 1.5 : 1;
      return { position, hfr: gust * Math.hypot(1.8, (position - best) / 70) * (1 + 0.02 * random.normal()) };
    });
    const { position, uncertainty } = fitHyperbola(points)!.minimum!;
    return { steps: Math.abs(position - best) / 100, sigmas: Math.abs(position - best) / uncertainty };
  });
  const share = (holds: (error: (typeof errors)[number]) => boolean) => errors.filter(holds).length / errors.length;
  expect(share(({ steps }) => steps < 0.1)).toBeGreaterThan(0.97);
  expect(share(({ sigmas }) => sigmas < 1)).toBeGreaterThan(0.5);
  expect(share(({ sigmas }) => sigmas < 1)).toBeLessThan(0.8);
});
