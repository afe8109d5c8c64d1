import * as fs from "node:fs";
import { expect, test } from "vitest";
import type { Notice } from "../../../protocol/state.js";
import { writeLights } from "../../pipelines/live/night.js";
import { Daemon, Reader, Scratch, SocketPeer, writeLongSequence } from "../../support/index.js";

function notices(lines: string[]): Notice[] {
  return lines.filter((line) => line.startsWith("event: ")).map((line) => JSON.parse(line.slice(7)) as Notice);
}

test("a watched frame is an event at once, and its lines wait for the end of another command", async () => {
  const scratch = new Scratch();
  writeLongSequence(scratch);
  const { files } = writeLights(scratch, { lights: 2 });
  fs.mkdirSync(scratch.path("watched"));
  const daemon = await Daemon.start(scratch);
  const worker = await SocketPeer.open(scratch.socket);
  const dashboard = await SocketPeer.open(scratch.socket);
  await dashboard.ask("subscribe");
  await worker.ask("start_ls -watch=watched");
  worker.send("@long stack long median -nonorm");
  await worker.reader.through(/^progress/);
  fs.copyFileSync(scratch.path(files[0]!), scratch.path("watched/first.fit"));
  const heard = notices(await dashboard.reader.through(/^event: {"type":"frame"/));
  expect(heard).toContainEqual({ type: "started", id: "long", command: "stack", client: 1, session: 0 });
  expect(heard.at(-1)).toMatchObject({ skipped: null, stacked: 1, stack: scratch.path("live_stack_00001.fit") });
  expect(scratch.exists("live_stack_00001.fit")).toBe(true);

  worker.send("cancel long");
  expect((await worker.reader.through("status: error stack")).join("\n")).not.toMatch(/first\.fit|live_stack/);
  await worker.reader.through("log: Waiting for second image");
  const [finished] = notices(await dashboard.reader.through(/"finished"/)).slice(-1);
  expect(finished).toMatchObject({ id: "long", ok: false, error: { code: "cancelled" } });
  expect(daemon.reader.lines).toEqual(["ready"]);

  // Once the watch's client has gone, its lines go to the pipes.
  await worker.reader.close();
  fs.copyFileSync(scratch.path(files[1]!), scratch.path("watched/second.fit"));
  await daemon.reader.through("log: Stacked image 2");
});

test("a live stack's files are its session's alone, and a frame's lines and files are its sender's", async () => {
  const scratch = new Scratch();
  const { files } = writeLights(scratch, { lights: 1 });
  const daemon = await Daemon.start(scratch);
  const hook = await SocketPeer.open(scratch.socket);
  const other = await SocketPeer.open(scratch.socket);
  await daemon.ask("start_ls");
  const added = await hook.ask(`livestack ${files[0]}`);
  expect(added.files.sort()).toEqual([scratch.path("live_stack.journal"), scratch.path("live_stack_00001.fit")]);
  expect(daemon.reader.lines.at(-1)).toBe("status: success start_ls");

  other.send("session new", `load ${files[0]}`);
  expect((await other.ask("start_ls")).error?.message).toContain("Another session is live stacking");
  expect((await other.ask("save live_stack_00001")).error?.message).toContain("live stack of another session");
  expect((await hook.ask("stop_ls")).files).toEqual([scratch.path("live_stack.state")]);
  expect((await other.ask("start_ls -resume")).ok).toBe(true);
});

test("a subscription on the pipes ends with their reader", async () => {
  const scratch = new Scratch();
  const daemon = await Daemon.start(scratch);
  await daemon.ask("subscribe");
  expect(notices(await daemon.ask("pwd")).map(({ type }) => type)).toEqual(["started", "finished"]);
  await daemon.reader.close();
  const next = await Reader.open(scratch.pipes.out);
  await next.through("ready");
  await daemon.send("pwd");
  expect(notices(await next.through("status: success pwd"))).toEqual([]);
});
