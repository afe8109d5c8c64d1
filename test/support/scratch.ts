/** A folder for one test, and the real executable run inside it. Both are gone when the test ends. */

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { type FitsImage, writeFits } from "../night/index.js";
import { type Fits, readFits } from "./fits.js";
import { EXECUTABLE } from "./executable.js";

export interface Outcome {
  /** Null after a signal. */
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface Launch {
  program?: string;
  env?: Record<string, string>;
}

export interface Process {
  child: ChildProcessWithoutNullStreams;
  /** Grows while it runs. */
  output: Outcome;
  ended: Promise<Outcome>;
}

export class Scratch {
  private readonly root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "starpipe-test-")));
  private readonly processes: Process[] = [];
  /** Where processes start, and what names are relative to. */
  readonly folder = join(this.root, "work");
  readonly home = join(this.root, "home");
  readonly pipes = { in: join(this.root, "pipe.in"), out: join(this.root, "pipe.out") };
  readonly socket = `${this.pipes.in}.sock`;
  /** The flags that keep a daemon off the default pipes. */
  readonly pipeFlags = ["-r", this.pipes.in, "-w", this.pipes.out];

  constructor() {
    fs.mkdirSync(this.folder);
    fs.mkdirSync(this.home);
    onTestFinished(async () => {
      for (const { child } of this.processes) child.kill("SIGKILL");
      await Promise.all(this.processes.map((process) => process.ended));
      fs.rmSync(this.root, { recursive: true, force: true });
    });
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  exists(name: string): boolean {
    return fs.existsSync(this.path(name));
  }

  /** Hidden files too. */
  list(name = "."): string[] {
    return fs.readdirSync(this.path(name)).sort();
  }

  read(name: string): string {
    return fs.readFileSync(this.path(name), "utf8");
  }

  write(name: string, content: string | Buffer): void {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), content);
  }

  readFits(name: string): Fits {
    return readFits(this.path(name));
  }

  writeFits(name: string, image: FitsImage): void {
    writeFits(this.path(name), image);
  }

  /** Writes `base00001.fit` and so on. */
  writeSequence(base: string, images: FitsImage[]): void {
    images.forEach((image, index) => this.writeFits(frameName(base, index + 1), image));
  }

  start(args: string[], { program = EXECUTABLE, env }: Launch = {}): Process {
    const child = spawn(program, args, {
      cwd: this.folder,
      env: { PATH: process.env.PATH, HOME: this.home, XDG_CONFIG_HOME: join(this.home, ".config"), ...env },
    });
    const output: Outcome = { code: null, stdout: "", stderr: "" };
    child.stdout.setEncoding("utf8").on("data", (text: string) => (output.stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text: string) => (output.stderr += text));
    // A run may end before it has read all of its input.
    child.stdin.on("error", () => {});
    const ended = new Promise<Outcome>((resolve, reject) => {
      child.on("error", reject).on("close", (code) => resolve({ ...output, code }));
    });
    this.processes.push({ child, output, ended });
    return { child, output, ended };
  }

  run(args: string[], input: string | Buffer = "", launch?: Launch): Promise<Outcome> {
    const { child, ended } = this.start(args, launch);
    child.stdin.end(input);
    return ended;
  }

  /** Runs commands as a script, with `requires` put first. */
  attempt(commands: string[], flags: string[] = []): Promise<Outcome> {
    return this.run([...flags, "-s", "-"], ["requires 1.2.0", ...commands, ""].join("\n"));
  }

  /** Runs commands that must all succeed, and gives the log. */
  async script(...commands: string[]): Promise<string> {
    const { code, stdout, stderr } = await this.attempt(commands);
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  }

  /** Runs commands of which the last must fail, and gives the log from that one on. */
  async failure(...commands: string[]): Promise<string> {
    const { code, stdout, stderr } = await this.attempt(commands);
    expect(code, stdout + stderr).toBe(1);
    const logs = stdout.split(/^log: Running command: .*\n/m);
    expect(logs.length, stdout).toBe(commands.length + 2);
    return logs.at(-1)!;
  }
}

export function frameName(base: string, number: number): string {
  return `${base}${String(number).padStart(5, "0")}.fit`;
}
