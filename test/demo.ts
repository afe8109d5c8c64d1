/** `npm run demo`: simulates a small colour night of a nebula in ./demo, and has `autostack` make its picture. */

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { writeNight } from "./night/index.js";
import { EXECUTABLE } from "./support/executable.js";

const NIGHT = {
  width: 1200,
  height: 800,
  lights: 14,
  calibration: 6,
  flip: true,
  clouded: [5],
  trails: 2,
  target: "Nebula",
  nebula: 300,
  starsPerMegapixel: 700,
  fwhm: 2.8,
};
const MARKER = ".starpipe-demo";
const OUTPUTS = ["night", "stacks"];

/** Removes what an earlier demo made, and nothing else. */
function prepare(folder: string): void {
  mkdirSync(folder, { recursive: true });
  if (!existsSync(join(folder, MARKER)) && readdirSync(folder).length > 0) {
    throw new Error(`${folder} holds files that no demo made. Move them away first.`);
  }
  writeFileSync(join(folder, MARKER), `Each demo replaces: ${OUTPUTS.join(" ")}\n`);
  for (const name of OUTPUTS) rmSync(join(folder, name), { recursive: true, force: true });
}

function autostack(folder: string): void {
  // Its own settings keep the demo apart from any that the user has.
  const home = mkdtempSync(join(tmpdir(), "starpipe-demo-"));
  const env = { ...process.env, HOME: home, XDG_CONFIG_HOME: home };
  console.log("\n$ starpipe autostack night");
  const { status } = spawnSync(process.execPath, [EXECUTABLE, "autostack", "night"], {
    cwd: folder,
    env,
    stdio: "inherit",
  });
  rmSync(home, { recursive: true, force: true });
  if (status !== 0) throw new Error(`autostack ended with status ${status}`);
}

try {
  const folder = resolve("demo");
  prepare(folder);
  console.log(`Simulating ${NIGHT.lights} lights with a meridian flip, a cloud and satellites in ${folder}`);
  writeNight(join(folder, "night"), NIGHT);
  autostack(folder);
  const result = (name: string) => join(folder, "stacks", name);
  console.log(`\nThe stack:   ${result("Nebula_L.fit")}`);
  console.log(`Its picture: ${result("Nebula_L.jpg")}`);
  console.log(`The report:  ${result("report.html")}`);
} catch (error) {
  console.error(`The demo failed: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
