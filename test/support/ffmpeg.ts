/** Tests that need ffmpeg. They are skipped where it is missing, except in CI, where they fail. */

import { spawnSync } from "node:child_process";
import { test } from "vitest";

const skipped = spawnSync("ffmpeg", ["-version"]).status !== 0 && !process.env.CI;
if (skipped) process.stderr.write("Tests that need ffmpeg are skipped, because it is not installed.\n");

export const testWithFfmpeg = test.skipIf(skipped);
