/**
 * Random pipelines give the same bits with `--lean`, with remembered recipes in one process, and with a new process
 * for each command. `SAME_BITS_RUNS` and `SAME_BITS_SEED` ask for a longer or another search.
 */

import { createHash } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { type Pipeline, pipelines, writeInputs } from "../../support/pipelines.js";
import { Scratch } from "../../support/index.js";

const RUNS = Number(process.env.SAME_BITS_RUNS ?? 4);
const SEED = Number(process.env.SAME_BITS_SEED ?? 1);

/** The error that ended the pipeline, or else a hash of each result's pixels. */
type Ending = { error: string } | Record<string, string>;

async function run(pipeline: Pipeline, scripts: string[][], flags: string[] = []): Promise<Ending> {
  const scratch = new Scratch();
  writeInputs(scratch, pipeline.inputs);
  for (const script of scripts) {
    const { code, stdout } = await scratch.attempt(script, ["--offline", ...flags]);
    if (code !== 0) return { error: stdout.split(/^log: Running command: /m).at(-1)! };
  }
  const hash = (name: string) => createHash("sha256").update(scratch.readFits(name).data).digest("hex");
  return Object.fromEntries(pipeline.results.map((name) => [name, hash(name)]));
}

/** Each command that makes something, after all the settings that came before it. */
function oneByOne(commands: string[]): string[][] {
  const isSetting = (command: string) => command.startsWith("set");
  return commands.flatMap((command, index) =>
    isSetting(command) ? [] : [[...commands.slice(0, index).filter(isSetting), ...command.split(" ; ")]],
  );
}

test("lean mode, remembered recipes and new processes give the same bits", { timeout: RUNS * 60_000 }, async () => {
  let completed = 0;
  const property = fc.asyncProperty(pipelines, async (pipeline) => {
    const whole = pipeline.commands.flatMap((command) => command.split(" ; "));
    const [files, remembered, lean] = await Promise.all([
      run(pipeline, oneByOne(pipeline.commands)),
      run(pipeline, [[...pipeline.limits, ...whole]]),
      run(pipeline, [[...pipeline.limits, ...whole]], ["--lean"]),
    ]);
    // Some pipelines destroy the stars that a later command needs. All three ways must then fail at that command.
    const outcome = (ending: Ending) => ("error" in ending ? ending.error.split("\n")[0] : ending);
    const endings = JSON.stringify({ files, remembered, lean }, undefined, 1);
    expect(outcome(remembered), endings).toEqual(outcome(files));
    expect(outcome(lean), endings).toEqual(outcome(files));
    if (!("error" in files)) completed++;
  });
  await fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true });
  expect(completed).toBeGreaterThan(RUNS / 2);
});
