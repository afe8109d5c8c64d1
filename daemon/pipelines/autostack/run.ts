// A run of `autostack`: from a folder to the files of its stacks.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { present, UserError } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import { formatOfName, withoutImageExtension } from "../../io/formats/table.js";
import { openFiles } from "../../io/images/open.js";
import { stageFitsFiles } from "../../io/images/save.js";
import type { Context } from "../../runtime/context.js";
import { isFile, naturalOrder } from "../../runtime/files/names.js";
import { quickDigest } from "../../runtime/files/sample.js";
import type { AutostackOptions } from "./options.js";
import type { RunOutcome } from "./outcome.js";
import { stackTarget } from "./stacking/target.js";

/** Stacks all that is in a folder, and commits the results. */
export async function autostack(folder: string, options: AutostackOptions, context: Context): Promise<RunOutcome> {
  const input = context.resolve(folder);
  const out = context.resolve(options.out);
  const names = isFile(input) ? [""] : readdirSync(input).filter(formatOfName).sort(naturalOrder);
  const paths = names.map((name) => join(input, name));
  if (paths.length === 0) throw new UserError(`No images were found in ${input}`, { kind: "not_found" });
  context.beginJob();
  const lights = (await openFiles(paths, true, context)).flatMap((frames, file) => {
    const path = present(paths[file]);
    const digest = quickDigest(path);
    return frames.map((frame, index) => ({ frame, path, identity: `${digest}-${index}`, hasDark: false }));
  });
  const name = withoutImageExtension(basename(input));
  using result = await stackTarget([{ name, lights }], { ...options, cacheFolder: join(out, "surveys") }, context);
  const { stack, failure, frames, choices, parts } = present(result.stacks[0]);
  if (!stack) throw new UserError(`${name}: ${failure}`);
  const file = join(out, `${name}.fit`);
  const partFiles = parts.map((part) => ({ frame: part.frame, path: join(out, "parts", `${name}_${part.name}.fit`) }));
  await stageFitsFiles([{ frame: stack, path: file }, ...partFiles], context);
  await context.commit();
  const exposureSeconds = sumOf(frames.map((frame) => (frame.leftOut ? 0 : (frame.exposureSeconds ?? 0))));
  const files = { file, parts: partFiles.map(({ path }) => path) };
  const stacks = [{ name, target: name, ...files, frames, exposureSeconds, masters: [], choices, warnings: [] }];
  return { input, out, stacks, pictures: [], passedOver: [] };
}
