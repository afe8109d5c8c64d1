/** Clients of the socket that come, go and are killed, each checking that it gets its own answers and no others. */

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import type { Result } from "../../protocol/results.js";
import { Random } from "../night/index.js";

/** These leave the shared session as it is, so the client of the pipes can still predict its own statuses. */
const IN_SHARED_SESSION = ["pwd", "get core.extension", "help load"];
/** All sessions save to the same file. */
const IN_OWN_SESSION = ["load mono", "load rgb", "stat", "gauss 1", "mirrorx", "save copy"];

export class Visitors {
  readonly tally = { visits: 0, killed: 0, answers: 0 };
  /** Rejects as soon as a client gets a wrong answer. */
  readonly finished: Promise<unknown>;
  private isOver = false;
  private tags = 0;

  constructor(
    private readonly path: string,
    count: number,
    seed: number,
  ) {
    const clients = Array.from({ length: count }, (_, index) => new Random(seed, index + 1));
    this.finished = Promise.all(clients.map((random) => this.keepVisiting(random)));
  }

  async stop(): Promise<void> {
    this.isOver = true;
    await this.finished;
  }

  private async keepVisiting(random: Random): Promise<void> {
    while (!this.isOver) {
      const socket = connect(this.path);
      await once(socket, "connect");
      await this.visit(socket, random).finally(() => socket.destroy());
      this.tally.visits++;
      await sleep(random.between(0, 200));
    }
  }

  private async visit(socket: Socket, random: Random): Promise<void> {
    const hasOwnSession = random.between(0, 1) < 0.4;
    const choices = hasOwnSession ? IN_OWN_SESSION : IN_SHARED_SESSION;
    const lines = hasOwnSession ? ["session new", "load mono"] : [];
    for (let left = 1 + (random.bits() % 8); left > 0; left--) {
      lines.push(random.between(0, 1) < 0.3 ? "cd nowhere" : choices[random.bits() % choices.length]!);
    }
    // A failure's reason names the folder, so the log shows whose it is too.
    const commands = lines.map((line) => {
      const tag = `t${++this.tags}t`;
      return { tag, line: line.replace("nowhere", tag) };
    });
    if (random.between(0, 1) < 0.2) socket.write("subscribe\n");
    const text = commands.map(({ tag, line }) => `@${tag} ${line}\n`).join("");
    await new Promise((resolve) => socket.write(text, resolve));

    if (random.between(0, 1) < 0.25) return this.die(socket, random);
    for await (const line of createInterface({ input: socket })) {
      const expected = commands[0]!;
      if (line.startsWith("log: ")) assert.equal(/\bt\d+t\b/.exec(line)?.[0] ?? expected.tag, expected.tag, line);
      if (!line.startsWith("result: ")) continue;
      const { id, command, ok } = JSON.parse(line.slice("result: ".length)) as Result;
      const [name] = expected.line.split(" ");
      assert.deepEqual({ id, command, ok }, { id: expected.tag, command: name, ok: name !== "cd" }, line);
      this.tally.answers++;
      commands.shift();
      if (commands.length === 0) return;
    }
    assert.fail(`The daemon hung up before it answered ${commands[0]?.line}`);
  }

  /** Hands the connection to a process that reads nothing, and kills that. */
  private async die(socket: Socket, random: Random): Promise<void> {
    const holder = spawn("sleep", ["60"], { stdio: [socket, "ignore", "ignore"] });
    socket.destroy();
    await sleep(random.between(0, 50));
    holder.kill("SIGKILL");
    await once(holder, "exit");
    this.tally.killed++;
  }
}
