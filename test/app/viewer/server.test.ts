import { once } from "node:events";
import { type IncomingMessage, request, type RequestOptions } from "node:http";
import { PNG } from "pngjs";
import { describe, expect, onTestFinished, test } from "vitest";
import type { State } from "../../../daemon/app/viewer/messages.js";
import { image, noise, ramp, Scratch, until } from "../../support/index.js";
import { startViewer, viewerUrl } from "./viewer.js";

/** Unlike `fetch`, this sends any Host header, and reads nothing of the body until told to. */
async function ask(url: string, options: RequestOptions = {}): Promise<IncomingMessage> {
  const sent = request(url, { agent: false, ...options }).end();
  onTestFinished(() => void sent.destroy());
  const [response] = (await once(sent, "response")) as [IncomingMessage];
  return response.on("error", () => {});
}

async function state(url: string, after?: State): Promise<State> {
  return (await fetch(`${url}state${after ? `?after=${after.cursor}` : ""}`)).json() as Promise<State>;
}

describe("the viewer's server", () => {
  test("listens on loopback, answers only GET, and only to this machine's names", async () => {
    const { url } = await startViewer(new Scratch());
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    const status = async (options: RequestOptions) => (await ask(url, options)).statusCode;
    expect((await ask(url)).headers["content-security-policy"]).toContain("default-src 'none'");
    for (const host of ["localhost:9", "[::1]", "127.0.0.1"]) expect(await status({ headers: { host } })).toBe(200);
    for (const host of ["other.test", "localhost.other.test", "127.0.0.1.other.test", "other.test@localhost"]) {
      expect(await status({ headers: { host } }), host).toBe(403);
    }
    expect(await status({ headers: { "sec-fetch-site": "cross-site", "sec-fetch-dest": "image" } })).toBe(403);
    for (const method of ["POST", "PUT", "DELETE"]) expect(await status({ method })).toBe(405);
    for (const path of ["/../main.js", "/page/main.js", "/picture.png"]) expect(await status({ path })).toBe(404);
  });

  test("renders only on request, and names a bad parameter", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(ramp));
    const { daemon, url } = await startViewer(scratch, { env: { STARPIPE_LOG: "debug" } });
    await daemon.ask("load a");
    expect((await state(url)).shown).toMatchObject({ kind: "image", name: "a.fit", width: 24, height: 16 });
    const bytes = await (await fetch(`${url}picture.png?region=0,0,20,10&size=10`)).arrayBuffer();
    expect(PNG.sync.read(Buffer.from(bytes))).toMatchObject({ width: 10, height: 5 });
    for (const query of ["size=99999", "region=0,0,25,1", "stretch=much", "path=a.fit", "saturation=2"]) {
      const response = await fetch(`${url}picture.jpg?${query}`);
      expect([response.status, await response.text()]).toEqual([400, expect.stringContaining(query.split("=")[0]!)]);
    }
    await daemon.ask("load a");
    await daemon.finish();
    expect((await daemon.process.ended).stderr.match(/"job":"preview"/g)).toHaveLength(1);
  });

  test("waits for news, sends each report once, and starts over with a new night", async () => {
    const { daemon, url } = await startViewer(new Scratch());
    const waiting = state(url, await state(url));
    await daemon.ask("start_ls");
    expect((await waiting).activity.lastLine).toBeDefined();
    await daemon.ask("livestack one.fit");
    const first = await state(url);
    await daemon.ask("livestack two.fit");
    const second = await state(url, first);
    expect(second).toMatchObject({ live: "running", firstReport: 1, reports: [{ file: "two.fit" }] });
    for (const line of ["stop_ls", "start_ls", "livestack three.fit"]) await daemon.ask(line);
    expect(await state(url, second)).toMatchObject({ firstReport: 0, reports: [{ file: "three.fit" }] });
  });

  test("holds few pictures for browsers that stop reading, and commands go on", async () => {
    const scratch = new Scratch();
    const row = image((x) => 2000 + noise(50)(x, 0, 0), { width: 10_007, height: 1 }).data;
    const data = new Uint16Array(2000 * 2000 * 3).map((_, at) => row[at % row.length]!);
    scratch.writeFits("a.fit", { width: 2000, height: 2000, channels: 3, data });
    const { daemon, url } = await startViewer(scratch);
    await daemon.ask("load a");
    const stuck = await Promise.all(Array.from({ length: 9 }, () => ask(`${url}picture.png?size=2000`)));
    expect(stuck.filter((response) => response.statusCode === 503)).toHaveLength(3);
    expect(await daemon.ask("mirrorx")).toContain("status: success mirrorx");
    stuck.forEach((response) => response.destroy());
    await expect.poll(async () => (await ask(`${url}picture.png?size=9`)).statusCode, { timeout: 30_000 }).toBe(200);
    await daemon.finish();
    expect((await daemon.process.ended).code).toBe(0);
  });

  test("serves a script too, and ends with it", async () => {
    const script = new Scratch().start(["--viewer=127.0.0.1:0", "-s", "-"]);
    const url = await viewerUrl(script);
    script.child.stdin.write("requires 1.2.0\n");
    await until(() => script.output.stdout.includes("Running command"));
    expect((await state(url)).live).toBe("none");
    script.child.stdin.end();
    expect((await script.ended).code).toBe(0);
  });

  test("refuses a busy port and a malformed one", async () => {
    const scratch = new Scratch();
    const { port } = new URL((await startViewer(scratch)).url);
    for (const [value, reason] of [
      [port, `port ${port}: the port is in use`],
      ["70000", "--viewer must be"],
      ["localhost", "--viewer must be"],
      ["", "--viewer must be"],
    ]) {
      expect(await scratch.attempt([], [`--viewer=${value}`])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(reason!),
      });
    }
  });
});
