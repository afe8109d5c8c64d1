/** StarNet's place is taken by a script that notes how it was called, and hands back a prepared file or its input. */

import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { Daemon, expectPixels, image, noise, ramp, Scratch, statuses, until } from "../../support/index.js";

const FOLDER = "star $net; v2";

function install(scratch: Scratch, body: string, name = "starnet++"): string {
  scratch.write(`${FOLDER}/${name}`, `#!/bin/sh\nprintf '%s\\n' "$@" > called\n${body}\n`);
  chmodSync(scratch.path(`${FOLDER}/${name}`), 0o755);
  return `set "core.starnet_exe=${FOLDER}/${name}"`;
}

test("starnet loads the starless image, and its mask screens back to the original", async () => {
  const scratch = new Scratch();
  const starry = (x: number, y: number, channel: number) => ramp(x, y, channel) + (x === 5 && y === 3 ? 30_000 : 0);
  scratch.writeFits("m 1.fit", image(starry, { channels: 3 }));
  scratch.writeFits("sky.fit", image(ramp, { channels: 3 }));
  const setting = install(scratch, 'printf "50%% finished\\r"; cp ../sky.tif "$2"');
  await scratch.script("load sky", "savetif sky", setting, 'load "m 1"', "starnet -stride=128", "save loaded");
  expect(scratch.read(`${FOLDER}/called`)).toMatch(/^\/.*\.tif\n\/.*\.tif\n128\n$/);
  expectPixels(scratch.readFits("starless_m 1.fit"), ramp);
  expectPixels(scratch.readFits("loaded.fit"), ramp);
  expectPixels(
    scratch.readFits("starmask_m 1.fit"),
    (...at) => (starry(...at) - ramp(...at)) / (1 - ramp(...at) / 65535),
  );
  expect(scratch.list().filter((name) => name.startsWith("."))).toEqual([]);
});

test("seqstarnet undoes its stretch and its upscaling, also with the version that takes options", async () => {
  const scratch = new Scratch();
  const slope = (x: number, y: number) => 1000 + x + 2 * y;
  scratch.writeSequence("s_", [image(slope, { cards: { ROWORDER: "TOP-DOWN" } }), image(slope)]);
  const setting = install(scratch, 'cp "$2" "$4"', "starnet2");
  await scratch.script(setting, "set core.starnet_weights=w.pt", "seqstarnet s -stretch -upscale -nostarmask");
  expect(scratch.read(`${FOLDER}/called`)).toMatch(/^-i\n.*\n-o\n.*\n-w\n\/.*w\.pt\n$/);
  expectPixels(scratch.readFits("starless_s_00001.fit"), slope, 0.5);
  expectPixels(scratch.readFits("starless_s_00002.fit"), slope, 0.5);
  expect(scratch.list().filter((name) => /^star[lm].*(seq|2.fit)$/.test(name))).toEqual([
    "starless_s_.seq",
    "starless_s_00002.fit",
  ]);
});

test("a StarNet that is missing, fails or is cancelled leaves nothing behind", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "f.fit",
    image((...at) => 1000 + noise(10)(...at)),
  );
  const [failing, idle] = [install(scratch, "echo no weights >&2; exit 3", "a"), install(scratch, "", "b")];
  const slow = install(scratch, "sleep 600 & echo $$ > pid; wait", "c");
  const daemon = await Daemon.start(scratch);
  const answer = async (setting: string) => (await daemon.ask(setting), (await daemon.ask("starnet")).join("\n"));
  expect(await answer("load f")).toContain("set core.starnet_exe=PATH");
  expect(await answer("set core.starnet_exe=nowhere")).toContain("there is no StarNet at");
  expect(await answer(failing)).toMatch(/StarNet: no weights\n.*ended with status 3/);
  expect(await answer(idle)).toContain("wrote no image");

  await daemon.ask(slow);
  await daemon.send("starnet");
  const pid = await until(() => scratch.exists(`${FOLDER}/pid`) && Number(scratch.read(`${FOLDER}/pid`)));
  expect(statuses(await daemon.ask("cancel"))).toEqual(["starting starnet", "error starnet"]);
  expect(() => process.kill(pid, 0)).toThrow();
  expect(scratch.list()).toEqual(["f.fit", FOLDER]);
  expect((await daemon.ask("bg")).at(-1)).toBe("status: success bg");
});
