// Surveys of version 1, which are never made again. They are of one field: under a sky of 1000 ADU, and at half the
// transparency under a sky of 2000.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { IDENTITY } from "../../daemon/model/matrix.js";
import { runJob } from "../../daemon/runtime/core.js";
import { Scratch } from "../support/index.js";

const CLEAR = fileURLToPath(new URL("survey-1/clear.survey", import.meta.url));
const HAZY = fileURLToPath(new URL("survey-1/hazy.survey", import.meta.url));

function judge(...paths: string[]) {
  const frames = paths.map((survey) => ({ survey, matrix: IDENTITY, distortions: [] }));
  return runJob("judge", { frames, size: [160, 128], flexible: true }, { limits: { threads: 1, memory: 2 ** 28 } });
}

test("surveys of version 1 give their frames' transparency and sky", async () => {
  const { verdicts } = await judge(CLEAR, HAZY);
  expect(verdicts.map(({ transparency }) => transparency)).toEqual([expect.closeTo(1, 2), expect.closeTo(0.5, 2)]);
  const skies = verdicts.map(({ correction }) => 65535 * correction.subtract[0]!.values[7]!);
  expect(skies).toEqual([expect.closeTo(1000, -0.7), expect.closeTo(2000, -0.7)]);
});

test("a survey that is cut short, or of a later version, is refused by name", async () => {
  const scratch = new Scratch();
  scratch.write("short.survey", readFileSync(CLEAR).subarray(0, -4));
  scratch.write("later.survey", '{"format":"starpipe-survey","version":2}\n');
  const short = scratch.path("short.survey");
  await expect(judge(short)).rejects.toMatchObject({ kind: "bad_file", path: short });
  await expect(judge(scratch.path("later.survey"))).rejects.toMatchObject({ kind: "newer_version" });
});
