/** The examples for capture programs, run as they are printed. Scripts stand in for the camera, focuser and mount. */

import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { expect, test, type TestContext } from "vitest";
import { GAIA_PATH, gaiaFile } from "../commands/astrometry/catalogues.js";
import { CAMERA, Observatory, OPTICS, photograph, starsAround } from "../commands/astrometry/sky.js";
import { focusFrame } from "../commands/capture/scenes.js";
import { EXECUTABLE, image, noise, Scratch, until } from "../support/index.js";
import { examples, ROOT } from "./pages.js";

const PAGE = "docs/capture-programs.md";

/** A machine without the program skips the test, but CI must have it. */
function need(program: string, { skip }: TestContext): void {
  skip(!process.env.CI && spawnSync(program, ["--version"]).status !== 0, `${program} is not installed`);
}

class Rig extends Observatory {
  /** Each driver is a line of shell. `focuser` and `slew` note their arguments in a file of their name. */
  async ready(expose: string): Promise<void> {
    const drivers = { expose, focuser: 'echo "$1" > focuser', slew: 'echo "$1 $2" >> slew' };
    for (const [name, line] of Object.entries(drivers))
      fs.writeFileSync(join(this.home, name), `#!/bin/sh\n${line}\n`, { mode: 0o755 });
    fs.symlinkSync(EXECUTABLE, join(this.home, "starpipe"));
    const socket = join(this.home, "starpipe.sock");
    const { output } = this.start([...this.pipeFlags, "--socket", socket]);
    await until(
      () => fs.existsSync(socket),
      () => output.stdout + output.stderr,
    );
  }

  async example(command: string, file: string, source: string): Promise<string> {
    this.write(file, source);
    const env = { PATH: [this.home, dirname(process.execPath), process.env.PATH].join(":") };
    // An observatory's own `start` adds Starpipe's flags.
    const { code, stdout, stderr } = await Scratch.prototype.start.call(this, [file], { program: command, env }).ended;
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  }
}

test("a focus run in bash moves on until it has the minimum", async (context) => {
  need("jq", context);
  const rig = new Rig();
  for (let position = 4600; position <= 6000; position += 100)
    rig.writeFits(`sky/${position}.fit`, focusFrame(position, 5530, { side: 200 }));
  await rig.ready('cp "sky/$(cat focuser).fit" "$2"');
  await rig.example("bash", "focus.sh", examples(PAGE, "bash")[0]!);
  expect(Math.abs(Number(rig.read("focuser")) - 5530)).toBeLessThan(10);
  expect(rig.exists("focus.png")).toBe(true);
});

test("a flat wizard in Python backs off from a clipped frame", async (context) => {
  need("python3", context);
  const rig = new Rig();
  // The panel gives 80,000 ADU a second, and the camera knows three exposures.
  for (const seconds of [1, 0.25, 0.41])
    rig.writeFits(
      `sky/${seconds.toFixed(2)}.fit`,
      image((x, y) => Math.min(80_000 * seconds + noise(9)(x, y, 0), 65535)),
    );
  await rig.ready('cp "sky/$(LC_ALL=C printf %.2f "$1").fit" "$2"');
  expect(await rig.example("python3", "flat.py", examples(PAGE, "python")[0]!)).toMatch(/for 0\.41\d s/);
});

test("centring in TypeScript takes out the mount's error", async () => {
  const rig = new Rig();
  const stars = starsAround(CAMERA, 0.8, 700);
  rig.write(GAIA_PATH, gaiaFile(stars));
  rig.writeFits("sky/1.fit", photograph({ ...CAMERA, ra: 83.92, dec: -5.45 }, stars, OPTICS));
  rig.writeFits("sky/2.fit", photograph({ ...CAMERA, ra: 83.82, dec: -5.39 }, stars, OPTICS));
  fs.mkdirSync(rig.path("node_modules"));
  fs.symlinkSync(ROOT, rig.path("node_modules/starpipe"));
  await rig.ready('cp "sky/$(grep -c . slew).fit" "$2"');
  await rig.example("node", "centre.mjs", examples(PAGE, "ts")[0]!);
  const aims = rig.read("slew").trim().split(/\s+/).map(Number);
  expect(aims).toEqual([83.82, -5.39, expect.closeTo(83.72, 3), expect.closeTo(-5.33, 3)]);
});

test("the hook for Ekos measures the newest frame", async () => {
  const rig = new Rig();
  rig.writeFits("capture/old.fits", image(1));
  rig.writeFits("capture/new one.fits", image(2));
  fs.utimesSync(rig.path("capture/old.fits"), 0, 0);
  fs.symlinkSync(rig.path("capture"), join(rig.home, "capture"));
  await rig.ready("");
  await rig.example("bash", "hook.sh", examples(PAGE, "bash")[1]!);
  const figures = () => fs.readFileSync(join(rig.home, "figures.jsonl"), { encoding: "utf8", flag: "a+" });
  await until(() => figures().endsWith("\n"), figures);
  expect(JSON.parse(figures()).data.frames).toMatchObject([{ background: 2 }]);
});
