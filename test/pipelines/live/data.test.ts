// What `livestack` gives clients as data.
import { expect, test } from "vitest";
import { Scratch } from "../../support/index.js";
import { scattered, starImage, type Place } from "../../support/stars.js";
import { RESULT, withCards } from "./night.js";

test("a stacked frame gives its figures, and a skipped one its reason, without stopping the script", async () => {
  const scratch = new Scratch();
  const stars = scattered(600, 500, 100);
  const shifted = stars.map(([x, y]): Place => [x + 2, y + 1]);
  for (const [name, places] of Object.entries({ first: stars, second: shifted, cloud: [] }))
    scratch.writeFits(`${name}.fit`, withCards(starImage(places, 600, 500, name.length), { EXPTIME: 10 }));
  scratch.write("broken.fit", "SIMPLE  =                    T");

  const lines = ["first", "cloud", "missing", "broken", "second"].map((name) => `@${name} livestack ${name}.fit`);
  const log = await scratch.script("start_ls", ...lines);
  const [, cloud, missing, broken, second] = [...log.matchAll(/^result: (.*)$/gm)].map(([, json]) => JSON.parse(json!));

  const picture = scratch.path(RESULT);
  expect(second.files).toEqual([scratch.path("live_stack.journal"), picture]);
  expect(second.data).toMatchObject({ stars: stars.length, stack: { file: picture, frames: 2, exposureSeconds: 20 } });
  expect(second.data.fwhm).toBeCloseTo(3, 0);
  expect(second.data.background).toBeCloseTo(1000, -1);
  expect(second.data.noise).toBeCloseTo(5, 0);
  expect(cloud.error.message).toContain("0 stars, where 4 are needed");
  expect(missing.error.message).toContain("Could not open file");
  expect([cloud, missing, broken].map(({ error }) => error.code)).toEqual(["skipped", "not_found", "bad_file"]);
});
