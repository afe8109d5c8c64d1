/** A long run of good and bad commands, with the pipes' readers and writers and twenty socket clients coming and going. */

import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, defaultSocket } from "../../protocol/index.js";
import { Random } from "../night/index.js";
import { kill, launch, pipesIn, usage } from "./daemon.js";
import { writeSamples } from "./samples.js";
import { Visitors } from "./visitors.js";

const { O_RDONLY, O_WRONLY, O_NONBLOCK } = fs.constants;

const SOCKET_CLIENTS = 20;

// None of the bad ones fails during a job, which would drop those behind it.
// prettier-ignore
const GOOD = ["pwd", "cd .", "load mono", "load rgb", "stat", "bg", "mirrorx", "fmul 0.9", "gauss 1", "save copy", "get core.extension", "help load", "set32bits", "findstar"];
const JOBS = ["calibrate s -bias==10", "register s", "stack s rej 3 3"];
// prettier-ignore
const BAD = ["nonsense", "load missing", "load notes.txt", "cd nowhere", "stack s rej 3", "fmul nan", "register nothing", "set a=b", "save", "pm 1+*"];

/** Neither a pipe that nobody serves yet nor one that is full or empty is a fault. */
function patiently<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (!["ENOENT", "ENXIO", "EAGAIN"].includes((error as NodeJS.ErrnoException).code!)) throw error;
  }
}

export type Sample = ReturnType<typeof usage> & Visitors["tally"];

/** Gives a sample after each tenth of the pipes' `count` commands, and a last one when all clients have gone. */
export async function soak(root: string, count: number, seed = 1): Promise<Sample[]> {
  const random = new Random(seed);
  const { inPipe, outPipe } = pipesIn(root);
  const pick = (lines: string[]) => lines[random.bits() % lines.length]!;
  writeSamples(join(root, "work"));
  const child = launch(root, ["-r", inPipe, "-w", outPipe]);
  const expected: string[] = [];
  const samples: Sample[] = [];
  const chunk = Buffer.alloc(1 << 16);
  let sent = 0;
  let answered = 0;
  let unread = "";
  let heard = Date.now();
  let reader: number | undefined;
  let writer: number | undefined;
  const sometimesClose = (descriptor: number | undefined, chance: number) =>
    descriptor !== undefined && random.between(0, 1) < chance ? void fs.closeSync(descriptor) : descriptor;

  try {
    const observer = await Client.connect({ socket: defaultSocket(inPipe), timeoutMs: 60_000 });
    const visitors = new Visitors(defaultSocket(inPipe), SOCKET_CLIENTS, seed);
    const sample = () => samples.push({ ...usage(child), ...visitors.tally });
    let wrongAnswer: Error | undefined;
    visitors.finished.catch((error: Error) => (wrongAnswer = error));

    while (answered < count) {
      assert.ifError(wrongAnswer);
      writer ??= patiently(() => fs.openSync(inPipe, O_WRONLY | O_NONBLOCK));
      for (
        let burst = random.bits() % 40;
        writer !== undefined && burst > 0 && sent < Math.min(count, answered + 300);
        burst--
      ) {
        const luck = random.between(0, 1);
        const line = sent === 0 ? "load mono" : pick(luck < 0.02 ? JOBS : luck < 0.3 ? BAD : GOOD);
        if (!patiently(() => fs.writeSync(writer!, `${line}\n`))) break;
        const name = line.split(" ")[0]!;
        expected.push(`status: starting ${name}`, `status: ${BAD.includes(line) ? "error" : "success"} ${name}`);
        sent++;
      }
      writer = sometimesClose(writer, 0.2);

      reader ??= patiently(() => fs.openSync(outPipe, O_RDONLY | O_NONBLOCK));
      const length = reader === undefined ? 0 : (patiently(() => fs.readSync(reader!, chunk)) ?? 0);
      const lines = (unread + chunk.toString("utf8", 0, length)).split("\n");
      unread = lines.pop()!;
      for (const line of lines.filter((line) => line.startsWith("status: "))) {
        assert.equal(line, expected.shift(), `after ${answered} commands`);
        heard = Date.now();
        if (!line.includes(" starting ") && ++answered % (count / 10) === 0) sample();
      }
      if (unread === "") reader = sometimesClose(reader, 0.01);
      assert(Date.now() - heard < 50_000, `No answer after ${answered} commands`);
      await sleep(reader === undefined ? random.between(0, 30) : 2);
    }
    await visitors.stop();
    await untilAlone(observer);
    sample();
    return samples;
  } finally {
    for (const descriptor of [reader, writer]) sometimesClose(descriptor, 1);
    await kill(child);
  }
}

/** No connection and no session may outlive its client. */
async function untilAlone(observer: Client): Promise<void> {
  for (const deadline = Date.now() + 30_000; ; await sleep(20)) {
    const state = await observer.state();
    if (state.connections === 1 && state.sessions.length === 1 && state.jobs.length === 0) return observer.close();
    assert(Date.now() < deadline, `Clients have left something behind: ${JSON.stringify(state)}`);
  }
}
