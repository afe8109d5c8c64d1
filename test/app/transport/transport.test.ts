import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import {
  Daemon,
  EXECUTABLE,
  image,
  Reader,
  Scratch,
  statuses,
  until,
  writeLongSequence,
  Writer,
} from "../../support/index.js";

describe("lines", () => {
  test("may be long", async () => {
    const daemon = await Daemon.start(new Scratch());
    const lines = await daemon.finish(`cd${" ".repeat(100_000)}.`, `cd ${"./".repeat(1000)}`);
    expect(statuses(lines).filter((status) => status === "success cd")).toHaveLength(2);
  });

  test("may be split anywhere, even within a character or CRLF", async () => {
    const scratch = new Scratch();
    fs.mkdirSync(scratch.path("été☄"));
    const daemon = await Daemon.start(scratch);
    for (const byte of Buffer.from("cd été☄\r\n")) {
      await daemon.writer.write(Buffer.of(byte));
      await sleep(3);
    }
    expect(statuses(await daemon.finish("pwd\r"))).toEqual(
      ["cd", "pwd", "exit"].flatMap((name) => [`starting ${name}`, `success ${name}`]),
    );
    expect(daemon.reader.lines).toContainEqual(expect.stringContaining(scratch.path("été☄")));
  });

  test("may come in thousands, and are answered in order", async () => {
    const daemon = await Daemon.start(new Scratch());
    const names = Array.from({ length: 5000 }, (_, index) => (index % 2 ? "pwd" : `unknown${index}`));
    const wanted = names.flatMap((name) => [`starting ${name}`, `${name === "pwd" ? "success" : "error"} ${name}`]);
    expect(statuses(await daemon.finish(...names)).slice(0, -2)).toEqual(wanted);
  });

  test("that are not UTF-8 get an error", async () => {
    const daemon = await Daemon.start(new Scratch());
    await daemon.writer.write(Buffer.from("load caf\xe9\n", "latin1"));
    expect(statuses(await daemon.finish()).slice(0, 2)).toEqual(["starting load", "error load"]);
  });

  test("of output all have a prefix", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(1));
    const daemon = await Daemon.start(scratch);
    const lines = await daemon.finish("help", "help stack", "get -A", "capabilities", "load a", "dumpheader", "stack");
    expect(lines.filter((line) => !/^(log|status|progress): /.test(line))).toEqual([]);
  });
});

describe("writers", () => {
  test("may close after each command, also in the middle of a job", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(1), image(2)]);
    const { reader, writer } = await Daemon.start(scratch);
    await writer.close();
    for (const line of ["stack a max", ...Array<string>(50).fill("pwd"), "exit"]) {
      await Writer.once(scratch.pipes.in, `${line}\n`);
    }
    expect(statuses(await reader.rest()).filter((status) => status.startsWith("success"))).toHaveLength(52);
  });

  test("with --cancel-on-close, closing stops the job and drops the queue", async () => {
    const scratch = new Scratch();
    writeLongSequence(scratch);
    const daemon = await Daemon.start(scratch, ["--cancel-on-close"]);
    await daemon.send("stack long median -nonorm", "pwd");
    await daemon.reader.through(/^progress/);
    await daemon.writer.close();
    expect(statuses(await daemon.reader.through(/^status: (error|success) pwd/))).toEqual([
      "error stack",
      "starting pwd",
      "error pwd",
    ]);
    await Writer.once(scratch.pipes.in, "ping\n");
    expect(await daemon.reader.through(/^status/)).toEqual(["status: success ping"]);
  });
});

describe("readers", () => {
  test("each gets ready first and alone, and then every status", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(1));
    const daemon = await Daemon.start(scratch);
    expect(daemon.reader.chunks).toEqual(["ready\n"]);
    let reader = daemon.reader;
    for (const name of ["b", "c", "d"]) {
      await reader.close();
      await daemon.send("load a", `save ${name}`);
      await until(() => scratch.exists(`${name}.fit`));
      reader = await Reader.open(scratch.pipes.out);
      await reader.through("ready");
      expect(reader.chunks[0]).toBe("ready\n");
      await daemon.send("pwd");
      expect(statuses(await reader.through("status: success pwd"))).toContain("starting pwd");
    }
  });

  test("one that comes after an idle time gets ready, and nothing that the last left unread", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(1));
    scratch.start(["-p", ...scratch.pipeFlags]);
    const writer = await Writer.open(scratch.pipes.in);
    await until(() => fs.existsSync(scratch.pipes.out));
    const idler = await fs.promises.open(scratch.pipes.out, "r");
    await writer.write("help\nload a\nsave b\n");
    await until(() => scratch.exists("b.fit"));
    await idler.close();
    // A FIFO cannot tell a reader that returns at once from one that never left.
    await sleep(500);
    const reader = await Reader.open(scratch.pipes.out);
    expect(await reader.through(/./)).toEqual(["ready"]);
  });

  test("jobs run with none, and exit does not wait for one", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(1), image(2)]);
    const { ended } = scratch.start(["-p", ...scratch.pipeFlags]);
    await Writer.once(scratch.pipes.in, `${"help\n".repeat(200)}stack a max\nexit\n`);
    expect((await ended).code).toBe(0);
    expect(scratch.exists("a_stacked.fit")).toBe(true);
  });

  test("one that stalls holds up no job and loses no status", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(1), image(2)]);
    const daemon = await Daemon.start(scratch);
    daemon.reader.socket.pause();
    // Many times what a pipe holds.
    await daemon.send(...Array<string>(3000).fill("pwd"), "stack a max");
    await until(() => scratch.exists("a_stacked.fit"));
    daemon.reader.socket.resume();
    expect(statuses(await daemon.finish())).toHaveLength(2 * 3002);
  });
});

test.each(["SIGTERM", "SIGINT"] as const)("%s during a job sends status: exit and leaves no output", async (signal) => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  const before = scratch.list();
  const daemon = await Daemon.start(scratch);
  await daemon.send("calibrate long -debayer");
  await daemon.reader.through(/^progress: (?!0\.00|100)/);
  daemon.process.child.kill(signal);
  expect((await daemon.reader.rest()).at(-1)).toBe("status: exit");
  await daemon.process.ended;
  expect(scratch.list().filter((file) => file !== "long_.seq")).toEqual(before);
});

test("a fatal error sends status: exit, and its diagnostics stay out of the protocol", async () => {
  const scratch = new Scratch();
  scratch.write("fault.cjs", 'process.on("SIGUSR2", () => { throw new Error("planted fault"); });');
  const daemon = await Daemon.start(scratch, [], { env: { NODE_OPTIONS: "--require ./fault.cjs" } });
  daemon.process.child.kill("SIGUSR2");
  const lines = await daemon.reader.rest();
  expect(lines.filter((line) => !line.startsWith("log: "))).toEqual(["status: exit"]);
  expect(await daemon.process.ended).toMatchObject({ code: 1, stderr: expect.stringContaining("planted fault") });
});

describe("the FIFOs", () => {
  async function expectRefusal(scratch: Scratch, path: string): Promise<void> {
    const { code, stderr } = await scratch.run(["-p", ...scratch.pipeFlags]);
    expect(code).toBe(1);
    expect(stderr).toContain(path);
  }

  test("are private", async () => {
    const scratch = new Scratch();
    await Daemon.start(scratch);
    for (const path of Object.values(scratch.pipes)) expect(fs.lstatSync(path).mode).toBe(fs.constants.S_IFIFO | 0o600);
  });

  test.each(["in", "out"] as const)("a plain file as %s is refused and left alone", async (end) => {
    const scratch = new Scratch();
    fs.writeFileSync(scratch.pipes[end], "exit\n");
    await expectRefusal(scratch, scratch.pipes[end]);
    expect(fs.readFileSync(scratch.pipes[end], "utf8")).toBe("exit\n");
  });

  test.each(["in", "out"] as const)("a symlink as %s is refused, even to a FIFO", async (end) => {
    const scratch = new Scratch();
    execFileSync("mkfifo", [scratch.path("real")]);
    fs.symlinkSync(scratch.path("real"), scratch.pipes[end]);
    await expectRefusal(scratch, scratch.pipes[end]);
  });

  // Only root can give a file away.
  test.runIf(process.getuid?.() === 0)("another user's is refused", async () => {
    const scratch = new Scratch();
    execFileSync("mkfifo", [scratch.pipes.in]);
    fs.chownSync(scratch.pipes.in, 12345, 12345);
    await expectRefusal(scratch, scratch.pipes.in);
  });

  test("those of a running daemon are refused, and it goes on undisturbed", async () => {
    const scratch = new Scratch();
    const daemon = await Daemon.start(scratch);
    await expectRefusal(scratch, scratch.pipes.in);
    expect(await daemon.ask("ping")).toEqual(["status: success ping"]);
  });

  test("those of a killed daemon are reused", async () => {
    const scratch = new Scratch();
    const first = await Daemon.start(scratch);
    first.process.child.kill("SIGKILL");
    await Promise.all([first.process.ended, first.reader.close(), first.writer.close()]);
    expect(await (await Daemon.start(scratch)).ask("ping")).toEqual(["status: success ping"]);
  });
});

test.runIf(process.platform === "linux")(
  "a shell may hold its own FIFOs open both ways before the daemon starts",
  async () => {
    const scratch = new Scratch();
    const shell = `mkfifo in out; exec 3<>in 4<>out; "$0" -p -r in -w out 3>&- 4>&- >/dev/null &
    read -r first <&4; echo exit >&3; wait; echo "$first"; head -n 3 <&4`;
    const { stdout } = await scratch.run(["-c", shell, EXECUTABLE], "", { program: "sh" });
    expect(stdout).toBe("ready\nstatus: starting exit\nlog: Running command: exit\nstatus: success exit\n");
  },
);
