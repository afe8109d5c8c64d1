// Pictures of the page on a simulated night, at desktop and phone size, by day and by night.
// Run as `npx tsx test/app/viewer/screenshots.ts FOLDER`.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeNight } from "../../night/index.js";
import { launchChromium } from "./browser.js";
import { EXECUTABLE } from "../../support/executable.js";

const SCREENS = {
  desktop: { viewport: { width: 1280, height: 820 } },
  phone: { viewport: { width: 390, height: 844 }, deviceScaleFactor: 2, isMobile: true, hasTouch: true },
};

const [, , out = "."] = process.argv;
const folder = mkdtempSync(join(tmpdir(), "starpipe-night-"));
writeNight(folder, {
  width: 1200,
  height: 920,
  lights: 30,
  calibration: 5,
  clouded: [8, 21],
  nebula: 300,
  target: "Simulated nebula",
});
const daemon = spawn(EXECUTABLE, ["--viewer=0", "-d", folder, "-s", "-"], { stdio: ["pipe", "pipe", "inherit"] });
let log = "";
daemon.stdout.on("data", (text) => (log += text));
const commands = [
  "requires 1.2.0",
  ...["biases", "darks"].flatMap((kind) => [
    `cd ${kind}`,
    "convert f",
    `stack f_ median -out=../${kind}_master`,
    "cd ..",
  ]),
  ...[
    "cd flats",
    "convert f",
    "calibrate f_ -bias=../biases_master",
    "stack pp_f_ median -out=../flats_master",
    "cd ..",
  ],
  "start_ls -dark=darks_master -flat=flats_master",
  ...readdirSync(join(folder, "lights")).map((name) => `livestack lights/${name}`),
];
daemon.stdin.write(`${commands.join("\n")}\n`);

const browser = await launchChromium();
try {
  while (!/Viewer: \S+\n/.test(log)) await once(daemon.stdout, "data");
  for (const [name, screen] of Object.entries(SCREENS)) {
    const page = await browser.newPage(screen);
    await page.goto(/Viewer: (\S+)/.exec(log)![1]!);
    await page.getByText("Frame 30 ").waitFor({ timeout: 120_000 });
    await page.getByText("Drawing the picture").waitFor({ state: "hidden" });
    for (const mode of ["day", "night"]) {
      await page.waitForTimeout(1500);
      await page.screenshot({ path: join(out, `${name}-${mode}.png`), fullPage: true });
      await page.click("#night");
    }
  }
} finally {
  await browser.close();
  daemon.stdin.end();
  await once(daemon, "close");
  rmSync(folder, { recursive: true });
}
