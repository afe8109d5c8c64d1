// Follows a script through the declarations of its commands, without running any.
import { readdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { attempt, UserError } from "../../base/errors.js";
import { commandWords } from "../../base/text/command-words.js";
import type { Command } from "../../commands/framework/command.js";
import { parse } from "../../commands/framework/parse.js";
import { COMMANDS, findCommand } from "../../commands/index.js";
import { prefixed } from "../../model/sequence.js";
import type { Session } from "../../runtime/session.js";
import type { Line } from "../transport/lines.js";
import { didYouMean } from "./suggest.js";

export interface Finding {
  /** The script would run, if perhaps not as it was meant. */
  isWarning?: boolean;
  reason: string;
  suggestion: string;
}

/** A sequence's name, as any of its files and any command may spell it. */
function bare(name: string): string {
  return name.replace(/\.(seq|ser)$/i, "").replace(/_$/, "");
}

function sequencesOnDisk(folder: string): string[] {
  const files = attempt(() => readdirSync(folder)) ?? [];
  return files.flatMap((file) => {
    const name = file.replace(/(\.\w+)(\.fz|\.gz)?$/, "");
    return [bare(name), bare(name.replace(/\d+$/, ""))];
  });
}

export class Checker {
  private hasImage = false;
  private isFirst = true;
  /** The names of the sequences that earlier lines write, by folder. */
  private readonly made = new Map<string, string[]>();

  /** Its folder follows the script's `cd`. */
  constructor(private readonly session: Session) {}

  check(line: Line): Finding[] {
    const isFirst = this.isFirst;
    this.isFirst = false;
    if (line.fault) return [{ reason: line.fault, suggestion: "Write the line anew." }];
    const [name = "", ...words] = commandWords(line.text);
    const command = findCommand(name);
    if (!command) {
      const names = COMMANDS.map((command) => command.name);
      return [
        { reason: `unknown command '${name}'`, suggestion: didYouMean(name, names) ?? "help lists the commands." },
      ];
    }
    const findings = this.checkCommand(command, words);
    if (isFirst && command.name !== "requires" && this.session.settings.get("core.script_check_requires"))
      findings.unshift({ reason: "a script must start with requires", suggestion: 'Put "requires 1.4.0" first.' });
    return findings;
  }

  private checkCommand(command: Command, words: string[]): Finding[] {
    const { values, mistakes, warnings } = parse(command, words);
    const usage = `Usage: ${command.usage}`;
    const findings: Finding[] = mistakes.map(({ reason, word, alternatives }) => ({
      reason: `${command.name}: ${reason}`,
      suggestion: didYouMean(word, alternatives) ?? usage,
    }));
    for (const { reason, word, alternatives, advice } of warnings)
      findings.push({ isWarning: true, reason, suggestion: advice ?? didYouMean(word, alternatives) ?? usage });
    try {
      if (mistakes.length === 0) command.validate?.(values);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      findings.push({ reason: error.message, suggestion: usage });
    }
    if (command.needs && !this.hasImage)
      findings.push({
        reason: `${command.name} needs an image, and none is loaded`,
        suggestion: "Put load before it.",
      });
    const named = typeof values.sequence === "string" ? [values.sequence] : [];
    for (const sequence of command.reads?.(values) ?? named) findings.push(...this.checkSequence(sequence));
    this.follow(command, values);
    return findings;
  }

  private checkSequence(argument: string): Finding[] {
    const path = this.session.resolve(`${bare(argument)}.seq`);
    const folder = dirname(path);
    const name = bare(basename(path));
    const known = [...(this.made.get(folder) ?? []), ...sequencesOnDisk(folder)];
    if (known.includes(name)) return [];
    const elsewhere = [...this.made].find(([, names]) => names.includes(name))?.[0];
    const advice = elsewhere
      ? `It is in ${elsewhere}; cd there first.`
      : "convert makes a sequence of a folder's files.";
    const reason = `no earlier line makes the sequence '${argument}', and ${folder} has none of that name`;
    return [{ reason, suggestion: (elsewhere ? undefined : didYouMean(name, known)) ?? advice }];
  }

  /** Takes a faulty line to do what it was meant to, so that one mistake is reported once. */
  private follow(command: Command, values: Record<string, unknown>): void {
    const { sequence, prefix, folder } = values;
    if (command.name === "cd" && typeof folder === "string") this.session.directory = this.session.resolve(folder);
    this.hasImage = command.name !== "close" && (this.hasImage || Boolean(command.loadsImage ?? command.needs));
    const usual = typeof sequence === "string" && typeof prefix === "string" ? [prefixed(prefix, sequence)] : [];
    // Images that are saved under numbered names are a sequence too.
    const saved = command.name === "save" ? values.file : values.out;
    const numbered = typeof saved === "string" ? (/^(.*\D)\d+(?:\.\w+)?$/.exec(saved)?.slice(1) ?? []) : [];
    for (const name of [...(attempt(() => command.makes?.(values)) ?? usual), ...numbered]) {
      const path = this.session.resolve(`${bare(name)}.seq`);
      this.made.set(dirname(path), [...(this.made.get(dirname(path)) ?? []), bare(basename(path))]);
    }
  }
}
