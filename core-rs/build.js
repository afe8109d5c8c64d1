// Builds the package into dist/, from a fresh clone too: dependencies, the Rust core, its types, the daemon.
// With --test it also runs the core's tests.
import { spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

const OLDEST_RUST = 89;
process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function fail(message) {
  console.error(`Cannot build Starpipe: ${message}`);
  process.exit(1);
}

function run(command, ...words) {
  const shell = process.platform === "win32" && command === "npm";
  if (spawnSync(command, words, { stdio: ["ignore", 2, 2], shell }).status !== 0)
    fail(`${command} ${words[0]} failed.`);
}

const cargo = spawnSync("cargo", ["--version"], { encoding: "utf8" }).stdout ?? "";
if (!(Number(/cargo 1\.(\d+)/.exec(cargo)?.[1]) >= OLDEST_RUST)) {
  fail(`it needs Rust 1.${OLDEST_RUST} or later. Install it from https://rustup.rs, or run "rustup update".`);
}
if (process.platform !== "win32" && spawnSync("cc", ["--version"]).status !== 0) {
  fail('it needs a C linker. Run "apt install build-essential", or on macOS "xcode-select --install".');
}
if (!existsSync("node_modules/@napi-rs/cli")) run("npm", "ci", "--ignore-scripts", "--include=dev");

const napi = "node_modules/@napi-rs/cli/dist/cli.js";
const crate = ["--manifest-path", "core-rs/node/Cargo.toml", "--output-dir", "dist/native"];
run(process.execPath, napi, "build", "--release", "--no-js", ...crate, "--", "--locked");
writeFileSync("dist/native/jobs.d.ts", createRequire(import.meta.url)("#native").jobTypes());

if (process.argv.includes("--test")) {
  // With its target named as napi names it, cargo reuses what has just been compiled.
  const host = /host: (\S+)/.exec(spawnSync("rustc", ["-vV"], { encoding: "utf8" }).stdout)[1];
  run(
    "cargo",
    "test",
    "--release",
    "--locked",
    "--target",
    host,
    "--manifest-path",
    "core-rs/Cargo.toml",
    "--test",
    "*",
  );
}

run(process.execPath, "node_modules/typescript/bin/tsc", "--project", "protocol");
// One file starts several times faster than the few hundred modules in it. It is split only where main.ts loads a mode
// late, so that `starpipe send` does not read the commands. The parts' names change, so old ones are removed.
const { build } = await import("esbuild");
await (await import("node:fs/promises")).rm("dist/daemon", { recursive: true, force: true });
await build({
  entryPoints: ["daemon/app/main.ts"],
  outdir: "dist/daemon",
  bundle: true,
  splitting: true,
  platform: "node",
  format: "esm",
  target: "node20",
  external: ["pino", "undici"],
});
await build({
  entryPoints: ["main.ts", "style.css", "index.html", "icon.svg"].map((name) => `daemon/app/viewer/page/${name}`),
  outdir: "dist/daemon/page",
  bundle: true,
  format: "esm",
  target: "es2022",
  loader: { ".html": "copy", ".svg": "copy" },
});
