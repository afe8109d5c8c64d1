/** Runs commands with tags, and holds their data to what they declare. */

import { expect } from "vitest";
import { findCommand } from "../../../daemon/commands/index.js";
import type { CommandData } from "../../../protocol/command-data.js";
import type { Result } from "../../../protocol/results.js";
import { Daemon, type Scratch } from "../../support/index.js";

export class TaggedDaemon {
  private constructor(private readonly daemon: Daemon) {}

  static async start(scratch: Scratch): Promise<TaggedDaemon> {
    return new TaggedDaemon(await Daemon.start(scratch));
  }

  async result(line: string): Promise<Result> {
    const lines = await this.daemon.ask(`@tag ${line}`);
    const answer = lines.find((line) => line.startsWith("result: "));
    expect(answer, lines.join("\n")).toBeDefined();
    return JSON.parse(answer!.slice("result: ".length)) as Result;
  }

  /** Runs commands that must succeed. The data of each must have its declared fields, and no others. */
  async run(...lines: string[]): Promise<unknown> {
    let last;
    for (const line of lines) {
      const { command, data, error } = await this.result(line);
      expect(error, line).toBeUndefined();
      expect(data, line).toEqual(findCommand(command)!.data?.parse(data) ?? {});
      last = data;
    }
    return last;
  }

  data<Name extends keyof CommandData>(name: Name, words = ""): Promise<CommandData[Name]> {
    return this.run(`${name} ${words}`) as Promise<CommandData[Name]>;
  }
}

/** Matches a number within `tolerance` of `value`. */
export function near(value: number, tolerance: number): unknown {
  return expect.closeTo(value, -Math.log10(2 * tolerance));
}
