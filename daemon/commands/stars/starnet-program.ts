// Running the user's StarNet on one TIFF file.
import { statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt, UserError } from "../../base/errors.js";
import type { Context } from "../../runtime/context.js";
import { isFile } from "../../runtime/files/names.js";
import { runProgram } from "../../runtime/files/program.js";

export interface StarnetRun {
  input: string;
  output: string;
  channels: number;
  stride: number | undefined;
}

/** The first version has one program for colour and one for mono. Older settings name the folder. */
export function findStarnet(channels: number, { session }: Context): string {
  const given = session.settings.get("core.starnet_exe");
  if (!given) throw new UserError("StarNet is a separate program: name it with 'set core.starnet_exe=PATH'");
  const path = session.resolve(given);
  const kind = channels === 1 ? "mono_" : "rgb_";
  const names = ["starnet++", "starnet2", `${kind}starnet++`].flatMap((name) => [name, `${name}.exe`]);
  const candidates = attempt(() => statSync(path).isDirectory())
    ? names.map((name) => join(path, name))
    : [join(dirname(path), basename(path).replace(/^(rgb|mono)_/, kind)), path];
  const program = candidates.find(isFile);
  if (!program) throw new UserError(`core.starnet_exe: there is no StarNet at ${path}`, { kind: "not_found", path });
  return program;
}

/** The version built on Torch takes options, and the others words. */
function argumentsOf(program: string, { input, output, stride }: StarnetRun, { session }: Context): string[] {
  const weights = session.settings.get("core.starnet_weights");
  const strides = stride ? [String(stride)] : [];
  const takesOptions = /starnet2/i.test(basename(program)) || (weights && !basename(program).includes("++"));
  if (!takesOptions) return [input, output, ...strides];
  const options = [...strides.flatMap((value) => ["-s", value]), ...(weights ? ["-w", session.resolve(weights)] : [])];
  return ["-i", input, "-o", output, ...options];
}

/** It runs in its own folder, where its weights are. */
export async function runStarnet(
  run: StarnetRun,
  context: Context,
  onPercent: (percent: number) => void,
): Promise<void> {
  const program = findStarnet(run.channels, context);
  const { outcome, cause, lastLines } = await runProgram(program, argumentsOf(program, run, context), {
    cwd: dirname(program),
    signal: context.signal,
    onLine(line) {
      const percent = /(\d+(?:\.\d+)?)% finished/.exec(line)?.[1];
      if (percent) onPercent(Math.min(Number(percent), 100));
      return percent !== undefined;
    },
  });
  if (outcome === "success" && isFile(run.output)) return;
  lastLines.forEach((line) => context.log(`StarNet: ${line}`));
  const failure = outcome === "unstartable" ? `did not start: ${cause}` : `ended with ${cause}`;
  throw new UserError(`${program} ${outcome === "success" ? "wrote no image" : failure}`);
}
