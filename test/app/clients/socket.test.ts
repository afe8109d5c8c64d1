import { once } from "node:events";
import * as fs from "node:fs";
import { connect } from "node:net";
import { describe, expect, test } from "vitest";
import type { DaemonState } from "../../../protocol/state.js";
import {
  Daemon,
  image,
  Reader,
  results,
  Scratch,
  SocketPeer,
  statuses,
  until,
  writeLongSequence,
} from "../../support/index.js";

const LONG_JOB = "stack long median -nonorm";

async function serve(scratch: Scratch): Promise<{ daemon: Daemon; a: SocketPeer; b: SocketPeer }> {
  const daemon = await Daemon.start(scratch);
  return { daemon, a: await SocketPeer.open(scratch.socket), b: await SocketPeer.open(scratch.socket) };
}

async function stateOf(peer: SocketPeer): Promise<DaemonState> {
  return (await peer.ask("state")).data as unknown as DaemonState;
}

async function untilState(peer: SocketPeer, holds: (state: DaemonState) => boolean): Promise<void> {
  await expect.poll(async () => holds(await stateOf(peer)), { timeout: 30_000, interval: 10 }).toBe(true);
}

describe("the shared session", () => {
  test("each client gets only its own answers, and exit ends the daemon for all", async () => {
    const scratch = new Scratch();
    fs.mkdirSync(scratch.path("sub"));
    const { daemon, a, b } = await serve(scratch);
    await a.ask("cd sub");
    expect((await b.ask("pwd")).data).toEqual({ folder: scratch.path("sub") });
    expect(statuses(await daemon.ask("close"))).toEqual(["starting close", "success close"]);
    a.send("exit");
    expect(statuses(await a.reader.rest())).toEqual(["starting exit", "success exit"]);
    expect([await b.reader.rest(), await daemon.reader.rest()]).toEqual([["status: exit"], ["status: exit"]]);
    expect([(await daemon.process.ended).code, fs.existsSync(scratch.socket)]).toEqual([0, false]);
  });

  test("a failed job drops only its own client's commands", async () => {
    const scratch = new Scratch();
    writeLongSequence(scratch);
    scratch.writeSequence("flat_", [image(1), image(1)]);
    const { a, b } = await serve(scratch);
    a.send(`@long ${LONG_JOB}`, "@1 register flat", "@2 pwd");
    await a.reader.through(/^progress/);
    b.send("@3 pwd", "cancel long");
    expect([(await a.result("2")).error?.code, (await b.result("3")).ok]).toEqual(["not_run", true]);
  });

  test("state shows the job and the queue, and cancel TAG stops one command of its own client", async () => {
    const scratch = new Scratch();
    writeLongSequence(scratch);
    const { a, b } = await serve(scratch);
    await b.ask("pwd");
    a.send(`@asked ${LONG_JOB}`, "@1 pwd", "@2 pwd");
    await a.reader.through(/^progress/);
    expect(await stateOf(b)).toMatchObject({
      client: 2,
      jobs: [{ id: "asked", command: "stack", client: 1, session: 0 }],
      sessions: [{ waiting: 2, queue: [{ id: "1" }, { id: "2" }], live: null }],
    });
    expect((await b.ask("cancel asked")).error?.code).toBe("not_found");
    a.send("cancel 1");
    expect((await a.result("1")).error?.code).toBe("cancelled");
    expect((await stateOf(b)).jobs).toHaveLength(1);
    a.send("cancel asked");
    expect([(await a.result("asked")).error?.code, (await a.result("2")).ok]).toEqual(["cancelled", true]);
  });

  test("a client that stops sending is answered, and one that has gone still has its commands run", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(1));
    const { a } = await serve(scratch);
    a.socket.end("@1 pwd\n@2 pwd");
    expect(results(await a.reader.rest()).map(({ id }) => id)).toEqual(["1", "2"]);
    const hasty = connect(scratch.socket, () => hasty.write("load a\nsave copy\n", () => hasty.destroy()));
    await until(() => scratch.exists("copy.fit"));
  });

  test("a client that does not read holds nobody up, and later finds every answer", async () => {
    const scratch = new Scratch();
    const { a, b } = await serve(scratch);
    a.socket.pause();
    a.send(...Array<string>(60).fill("help"), "@last pwd");
    await untilState(b, ({ jobs, sessions }) => jobs.length + sessions[0]!.waiting === 0);
    expect((await b.ask("pwd")).ok).toBe(true);
    a.socket.resume();
    await a.result("last");
    expect(statuses(a.reader.lines)).toHaveLength(122);
  });
});

describe("session new", () => {
  test("has a folder, settings and image of its own, runs beside a job, and exit ends only it", async () => {
    const scratch = new Scratch();
    writeLongSequence(scratch);
    scratch.writeFits("sub/a.fit", image(1));
    const { daemon, a, b } = await serve(scratch);
    await daemon.ask("set32bits");
    await daemon.send(LONG_JOB);
    await daemon.reader.through(/^progress/);
    a.send("session new", "cd sub", "load a", "setext fits", "@saved save b");
    expect((await a.result("saved")).files).toEqual([scratch.path("sub/b.fits")]);
    a.send("cancel", "exit", "exit");
    expect(statuses(await a.reader.rest())).toEqual(["starting exit", "success exit", "starting exit", "error exit"]);
    expect(await stateOf(b)).toMatchObject({
      jobs: [{ command: "stack", client: 0 }],
      sessions: [{ directory: scratch.folder, image: null }],
    });
    b.send("cancel");
    expect((await b.ask("get core.extension")).data).toEqual({ settings: { "core.extension": ".fit" } });
    expect((await daemon.ask("session new")).join("\n")).toMatch(/error stack/);
    expect((await daemon.reader.through("status: error session")).join("\n")).toContain("only on the socket");
  });

  test("waits for the client's earlier commands, and ends with a client that dies", async () => {
    const scratch = new Scratch();
    writeLongSequence(scratch);
    const { a, b } = await serve(scratch);
    a.send("setext fts", "session new", "@1 get core.extension", "setext fit", LONG_JOB, "pwd");
    expect((await a.result("1")).data).toEqual({ settings: { "core.extension": ".fts" } });
    await a.reader.through(/^progress/);
    a.socket.destroy();
    await untilState(b, ({ sessions, connections }) => sessions.length === 1 && connections === 1);
    expect(scratch.list().filter((name) => /tmp$|stacked/.test(name))).toEqual([]);
  });

  test("sessions that write the same sequence leave the frames of one of them", async () => {
    const scratch = new Scratch();
    const frames = Array.from({ length: 40 }, () => image(100));
    scratch.writeSequence("a_", frames);
    fs.symlinkSync(".", scratch.path("link"));
    const { a, b } = await serve(scratch);
    await Promise.all([a.ask("session new"), b.ask("session new")]);
    await b.ask("cd link");
    for (let round = 0; round < 3; round++) {
      const both = await Promise.all([a.ask("calibrate a -bias==10"), b.ask("calibrate a -bias==20")]);
      expect(both.map(({ error }) => error)).toEqual([undefined, undefined]);
      const written = scratch.list().filter((name) => /^pp_a_\d+/.test(name));
      expect([written.length, new Set(written.map((name) => scratch.readFits(name).adu[0])).size]).toEqual([40, 1]);
    }
  });
});

describe("the socket's file", () => {
  test("is private, replaces a dead daemon's, and is made again when it is deleted", async () => {
    const scratch = new Scratch();
    const { process } = await Daemon.start(scratch);
    process.child.kill("SIGKILL");
    await process.ended;
    const { a } = await serve(scratch);
    expect(fs.statSync(scratch.socket).mode & 0o777).toBe(0o600);
    fs.rmSync(scratch.socket);
    expect((await scratch.run(["send", ...scratch.pipeFlags, "--socket", scratch.socket, "pwd"])).code).toBe(0);
    expect((await a.ask("pwd")).ok).toBe(true);
  });

  test("--socket refuses a link, a plain file and another daemon's socket", async () => {
    const scratch = new Scratch();
    await Daemon.start(scratch);
    scratch.write("plain", "keep me");
    fs.symlinkSync("plain", scratch.path("link"));
    const cases = { plain: "not a socket", link: "symbolic link", [scratch.socket]: "another daemon" };
    for (const [path, reason] of Object.entries(cases)) {
      const outcome = await scratch.run(["-r", "in", "-w", "out", "--socket", path]);
      expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
    }
    expect(scratch.read("plain")).toBe("keep me");
  });

  test("if the usual place is taken, the pipes are served alone, and send --json uses them", async () => {
    const scratch = new Scratch();
    fs.writeFileSync(scratch.socket, "keep me");
    const { output } = scratch.start(scratch.pipeFlags);
    await until(() => output.stdout.includes("Only the pipes are served") && fs.existsSync(scratch.pipes.out));
    const { stdout } = await scratch.run(["send", ...scratch.pipeFlags, "--json", "pwd"]);
    expect(JSON.parse(stdout)).toMatchObject({ ok: true, data: { folder: scratch.folder } });
    await (await Reader.open(scratch.pipes.out)).through("ready");
    expect((await scratch.run(["send", ...scratch.pipeFlags, "pwd"])).stderr).toContain("Another client is reading");
  });

  test.runIf(process.platform === "linux")("may have a path that is longer than a socket's address", async () => {
    const scratch = new Scratch();
    const folder = scratch.path("long".repeat(40));
    fs.mkdirSync(folder);
    const { child } = scratch.start(["-r", `${folder}/in`, "-w", `${folder}/out`]);
    await until(() => fs.existsSync(`${folder}/out`));
    const closed = once(child, "close");
    expect((await scratch.run(["send", "--socket", `${folder}/in.sock`, "exit"])).code).toBe(0);
    await closed;
    expect([fs.readdirSync(folder), scratch.list().length]).toEqual([["in", "out"], 1]);
  });
});
