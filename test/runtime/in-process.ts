/** Sessions in the test's own process, where the core's jobs and handles can be watched. */

import { expect, onTestFinished } from "vitest";
import { execute } from "../../daemon/app/queue/execute.js";
import { Session } from "../../daemon/runtime/session.js";
import type { Scratch } from "../support/index.js";

interface Watching {
  signal?: AbortSignal;
  progress?: (percent: number) => void;
}

export class LocalSession {
  readonly session: Session;

  constructor(scratch: Scratch) {
    this.session = new Session(scratch.folder);
    onTestFinished(() => this.session.close());
  }

  async attempt(text: string, { signal = new AbortController().signal, progress = () => {} }: Watching = {}) {
    const { result } = await execute({ text }, this.session, { log: () => {}, progress }, signal);
    return result;
  }

  /** Runs commands that must all succeed. */
  async run(...commands: string[]): Promise<void> {
    for (const command of commands) expect((await this.attempt(command)).error, command).toBeUndefined();
  }
}
