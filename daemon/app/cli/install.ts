import { chmodSync, lstatSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { present, UserError } from "../../base/errors.js";
import { Outputs } from "../../runtime/files/outputs.js";
import { AS_SIRIL } from "./flags.js";

const MARK = "Starpipe under Siril's name";

/** Node is named by its path, because capture programs often run with a bare PATH. */
function launcher(): string {
  const words = [process.execPath, realpathSync(present(process.argv[1]))];
  if (process.platform === "win32") {
    const quoted = words.map((word) => `"${word.replaceAll("%", "%%")}"`).join(" ");
    return `@rem ${MARK}\r\n@setlocal\r\n@set ${AS_SIRIL}=1\r\n@${quoted} %*\r\n`;
  }
  const quoted = words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(" ");
  return `#!/bin/sh\n# ${MARK}\n${AS_SIRIL}=1 exec ${quoted} "$@"\n`;
}

function isForeign(path: string): boolean {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  return stats !== undefined && !(stats.isFile() && stats.size < 10_000 && readFileSync(path, "utf8").includes(MARK));
}

/** Gives the paths of the launchers. */
export async function installAsSiril(folder: string): Promise<string[]> {
  const paths = ["siril-cli", "siril"].map((name) =>
    join(resolve(folder), process.platform === "win32" ? `${name}.cmd` : name),
  );
  const foreign = paths.find(isForeign);
  if (foreign) throw new UserError(`${foreign} exists and is not Starpipe's; nothing was installed`);
  await Outputs.write((outputs) => {
    for (const temporary of paths.map((path) => outputs.stage(path))) {
      writeFileSync(temporary, launcher(), { flag: "wx" });
      chmodSync(temporary, 0o755);
    }
  });
  return paths;
}
