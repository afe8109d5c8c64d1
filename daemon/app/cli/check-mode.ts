import { isCommand } from "../../../protocol/words.js";
import { causeText, UserError } from "../../base/errors.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import { Checker } from "../check/checker.js";
import { scriptLines } from "./script-mode.js";

/** Reports a script's mistakes, and gives the exit code. */
export async function checkScript(path: string, session: Session, reporter: Reporter): Promise<number> {
  const checker = new Checker(session);
  let [number, mistakes] = [0, 0];
  try {
    for await (const line of scriptLines(path, session, new AbortController().signal)) {
      number++;
      for (const { isWarning, reason, suggestion } of isCommand(line.text) ? checker.check(line) : []) {
        reporter.log(
          `${isWarning ? "Warning" : "Error"} in line ${number}: ${reason.replace(/\.?$/, ".")} ${suggestion}`,
        );
        if (!isWarning) mistakes++;
      }
    }
  } catch (error) {
    throw new UserError(`Cannot read the script ${path}: ${causeText(error)}`);
  }
  reporter.log(
    `${mistakes === 0 ? "No" : mistakes} mistake${mistakes === 1 ? "" : "s"} in ${number} lines. Nothing was run.`,
  );
  return Math.min(mistakes, 1);
}
