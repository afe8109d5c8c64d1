import * as fs from "node:fs";
import { dirname } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { EXECUTABLE } from "../support/executable.js";
import { Daemon, image, Reader, Scratch, until, Writer } from "../support/index.js";

/** Not a zombie either, which a container may never reap. */
function isRunning(pid: number): boolean {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

async function numberIn(scratch: Scratch, name: string): Promise<number> {
  return until(() => scratch.exists(name) && Number(scratch.read(name)));
}

describe.runIf(process.platform === "linux")("signals", () => {
  test.each([
    ["SIGQUIT", "-p", 131],
    ["SIGUSR2", "-s", 140],
    ["SIGALRM", "-s", 142],
    ["SIGXCPU", "-p", 152],
  ] as const)("%s with %s stops another program and leaves no temporary file", async (signal, mode, code) => {
    const scratch = new Scratch();
    scratch.writeFits(
      "a.fit",
      image(() => 1000),
    );
    scratch.write("bin/starnet++", "#!/bin/sh\nsleep 600 & echo $! > pid; wait\n");
    fs.chmodSync(scratch.path("bin/starnet++"), 0o755);
    const commands = "requires 1.2.0\nset core.starnet_exe=bin\nload a\nstarnet\n";
    const { child, ended } = scratch.start(mode === "-s" ? ["-s", "-"] : ["-p", ...scratch.pipeFlags]);
    if (mode === "-s") child.stdin.write(commands);
    else await Writer.once(scratch.pipes.in, commands);
    const pid = await numberIn(scratch, "bin/pid");
    child.kill(signal);
    expect((await ended).code).toBe(code);
    await until(() => !isRunning(pid));
    expect(scratch.list()).toEqual(["a.fit", "bin"]);
  });

  test("a script that has no terminal outlives a hangup and the readers of its output", async () => {
    const scratch = new Scratch();
    const { child, output, ended } = scratch.start(["-s", "-"], { env: { STARPIPE_LOG: "debug" } });
    child.stdin.write("requires 1.2.0\n");
    await until(() => output.stdout.includes("Running command"));
    child.kill("SIGHUP");
    child.stdout.destroy();
    child.stderr.destroy();
    child.stdin.end("new 10 10 1\nsave a\n");
    expect((await ended).code).toBe(0);
    expect(scratch.list()).toEqual(["a.fit"]);
  });
});

test.runIf(process.platform === "linux" && fs.existsSync("/usr/bin/script"))(
  "the daemon outlives a terminal that stalls and then closes",
  async () => {
    const scratch = new Scratch();
    const daemon = `"${EXECUTABLE}" -p ${scratch.pipeFlags.join(" ")}`;
    scratch.write("run.sh", `trap '' HUP\n${daemon} & echo $! > pid\nwait $!\necho $(($? + 1)) > code\n`);
    const terminal = scratch.start(["-qc", "exec sh run.sh", "/dev/null"], {
      program: "script",
      env: { STARPIPE_LOG: "debug" },
    });
    const pid = await numberIn(scratch, "pid");
    onTestFinished(() => void (isRunning(pid) && process.kill(pid, "SIGKILL")));
    const reader = await Reader.open(scratch.pipes.out);
    await reader.through("ready");
    terminal.child.kill("SIGSTOP");
    await Writer.once(scratch.pipes.in, `${`cd ${"x".repeat(2000)}\n`.repeat(200)}new 10 10 1\n`);
    await reader.through("status: success new");
    terminal.child.kill("SIGKILL");
    await terminal.ended;
    process.kill(pid, "SIGHUP");
    await Writer.once(scratch.pipes.in, "save a\nexit\n");
    await reader.through("status: success save");
    expect((await numberIn(scratch, "code")) - 1).toBe(0);
  },
);

test("pipes and socket are made again with their folder, while a client that holds the old ones is still served", async () => {
  const scratch = new Scratch();
  fs.mkdirSync(scratch.path("run"));
  scratch.pipes.in = scratch.pipeFlags[1] = scratch.path("run/in");
  scratch.pipes.out = scratch.pipeFlags[3] = scratch.path("run/out");
  const daemon = await Daemon.start(scratch);
  fs.rmSync(dirname(scratch.pipes.in), { recursive: true });
  await until(() => daemon.process.output.stdout.match(/is served again/g)?.length === 3);
  expect(await daemon.ask("new 10 10 1")).toContain("status: success new");

  const reader = await Reader.open(scratch.pipes.out);
  await reader.through("ready");
  await daemon.writer.close();
  for (const name of ["a", "b"]) {
    await Writer.once(scratch.pipes.in, `save ${name}\n`);
    await reader.through("status: success save");
  }
  expect((await scratch.run(["-p", ...scratch.pipeFlags])).stderr).toContain("another daemon is serving it");
});

test.runIf(process.platform === "linux")("an error of the system names the user's file", async () => {
  const scratch = new Scratch();
  fs.symlinkSync("loop", scratch.path("loop"));
  scratch.writeFits(
    "a.fit",
    image(() => 1000),
  );
  // No file may have a single byte, which fails a write as a full disk does.
  scratch.write("limited", `#!/bin/sh\nulimit -f 0\nexec "${EXECUTABLE}" "$@"\n`);
  fs.chmodSync(scratch.path("limited"), 0o755);
  const daemon = await Daemon.start(scratch, [], { program: scratch.path("limited") });
  await daemon.ask("load a");
  const long = "n".repeat(300);
  for (const [command, words] of [
    ["save b", "b.fit: file too large"],
    ["savetif b", "b.tif: file too large"],
    ["jsonmetadata a.fit -out=b.json", "b.json: file too large"],
    ["save loop/b", "loop/b.fit: too many"],
    [`save ${long}`, `${long}.fit: name too long`],
    ["save a.fit/b", "a.fit/b.fit: not a directory"],
  ] as const) {
    const answer = (await daemon.ask(command)).join("\n");
    expect(answer.toLowerCase()).toContain(words);
    expect(answer).not.toContain(".starpipe-");
  }
  expect(scratch.list()).toEqual(["a.fit", "limited", "loop"]);
});
