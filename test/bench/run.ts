/** Runs a program that speaks Siril's script mode, and times each command by the log line that announces it. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Client } from "../../protocol/index.js";

export interface Contender {
  name: string;
  program: string;
  flags: string[];
}

export interface Timing {
  seconds: number;
  /** In the script's order. */
  commands: { line: string; seconds: number }[];
  /** Missing where the system does not tell. */
  peakBytes?: number;
  writtenBytes: number;
}

function start({ program, flags }: Contender, folder: string, more: string[]) {
  // Nobody's saved settings may change the result.
  const env = { ...process.env, XDG_CONFIG_HOME: join(folder, ".config") };
  return spawn(program, [...flags, "-d", folder, ...more], { env, stdio: ["pipe", "pipe", "ignore"] });
}

function peakMemory(pid: number | undefined): number | undefined {
  try {
    return 1024 * Number(/VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, "utf8"))![1]);
  } catch {
    return undefined;
  }
}

/** Links count for nothing, and a file with several names counts once. */
function bytesIn(folder: string): number {
  const files = fs
    .readdirSync(folder, { recursive: true, encoding: "utf8" })
    .map((name) => fs.lstatSync(join(folder, name)));
  return [...new Map(files.filter((file) => file.isFile()).map((file) => [file.ino, file.size])).values()].reduce(
    (a, b) => a + b,
    0,
  );
}

export async function timeScript(contender: Contender, folder: string, lines: string[]): Promise<Timing> {
  const [before, begun] = [bytesIn(folder), performance.now()];
  const child = start(contender, folder, ["-s", "-"]);
  child.stdin.end(lines.map((line) => `${line}\n`).join(""));
  let peakBytes: number | undefined;
  const watch = setInterval(() => (peakBytes = peakMemory(child.pid) ?? peakBytes), 50);
  const [starts, log]: [number[], string[]] = [[], []];
  createInterface({ input: child.stdout }).on("line", (line) => {
    if (/log: (Running command|Script execution)/.test(line)) starts.push(performance.now());
    if (line.includes("log: ")) log.push(line);
  });
  const [code] = await once(child, "close");
  const seconds = (performance.now() - begun) / 1000;
  clearInterval(watch);
  if (code !== 0) throw new Error(`${contender.name} failed:\n${log.slice(-10).join("\n")}`);
  const commands = lines.map((line, index) => ({ line, seconds: (starts[index + 1]! - starts[index]!) / 1000 }));
  return { seconds, commands, peakBytes, writtenBytes: bytesIn(folder) - before };
}

/** Sends each frame when the one before it has been dealt with, as a capture program does. Gives seconds a frame. */
export async function timeLive(
  contender: Contender,
  folder: string,
  startLine: string,
  frames: string[],
): Promise<number> {
  const child = start(contender, folder, ["-s", "-"]);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const ask = async (line: string, answer: RegExp) => {
    child.stdin.write(`${line}\n`);
    for (let next = await lines.next(); !next.done; next = await lines.next()) if (answer.test(next.value)) return;
    throw new Error(`${contender.name} ended at: ${line}`);
  };
  await ask(`requires 1.2.0\n${startLine}`, /Live stacking waiting for files/);
  const begun = performance.now();
  for (const frame of frames)
    await ask(`livestack "${frame}"`, /Waiting for second image|Stacked image|partially succeeded/);
  const seconds = (performance.now() - begun) / 1000;
  child.kill("SIGKILL");
  await once(child, "exit");
  return seconds / frames.length;
}

/** From starting the process to its answer to a first ping, which follows `ready`. */
export async function timeReady(contender: Contender, folder: string): Promise<number> {
  const [inPipe, outPipe, begun] = [join(folder, "pipe.in"), join(folder, "pipe.out"), performance.now()];
  const child = start(contender, folder, ["-p", "-r", inPipe, "-w", outPipe]);
  const client = await Client.connect({ inPipe, outPipe });
  const seconds = (performance.now() - begun) / 1000;
  client.close();
  child.kill("SIGKILL");
  await once(child, "exit");
  return seconds;
}
