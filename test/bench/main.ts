/** `npm run bench`: times Starpipe beside a Siril, and writes the tables of docs/performance.md. */

import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { cpus, tmpdir, totalmem, type } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { format } from "prettier";
import { median, writeNight } from "../night/index.js";
import { FIGURE_CASES, timeMeasure } from "./figures.js";
import { IMAGE_CASES, timeImageCases, writeImage } from "./images.js";
import { type Contender, timeLive, timeReady, timeScript, type Timing } from "./run.js";
import { IMAGE_COMMANDS, stageOf, STAGES, WORKLOADS } from "./workloads.js";
import { EXECUTABLE } from "../support/executable.js";

type Name = keyof typeof WORKLOADS;

const { values: options } = parseArgs({
  options: {
    siril: { type: "string" },
    only: { type: "string", multiple: true },
    night: { type: "string", multiple: true },
    script: { type: "string", multiple: true },
    commands: { type: "string" },
    keep: { type: "string" },
  },
});
const given = (list: string[] | undefined, name: Name) =>
  list?.find((item) => item.startsWith(`${name}=`))?.slice(name.length + 1);

const PAGE = fileURLToPath(new URL("../../docs/performance.md", import.meta.url));
const starpipe: Contender = { name: "Starpipe", program: EXECUTABLE, flags: [] };
const lean: Contender = { name: "Starpipe `--lean`", program: EXECUTABLE, flags: ["--lean"] };
const version =
  options.siril && /siril (\S+)/.exec(execFileSync(options.siril, ["--version"], { encoding: "utf8" }))?.[1];
const sirils: Contender[] = options.siril ? [{ name: `Siril ${version}`, program: options.siril, flags: [] }] : [];
const root = fs.mkdtempSync(join(tmpdir(), "starpipe-bench-"));

function table(heading: string[], rows: string[][]): string {
  return [heading, heading.map((_, column) => (column === 0 ? "---" : "--:")), ...rows]
    .map((row) => `| ${row.join(" | ")} |`)
    .join("\n");
}

const seconds = (value: number) => (value < 1 ? `${Math.round(value * 1000)} ms` : `${value.toFixed(1)} s`);
const megabytes = (value?: number) => (value === undefined ? "?" : `${Math.round(value / 1e6)} MB`);
const speedUp = (values: number[]) =>
  sirils.length > 0 ? [["Speed-up", ...values.map((value) => `${(values[0]! / value).toFixed(1)}×`)]] : [];

/** A new folder of links to the night's frames, which are read once so that every run finds them in the cache. */
function freshFolder(night: string): string {
  const folder = join(root, "run");
  fs.rmSync(folder, { recursive: true, force: true });
  spawnSync("sync");
  for (const kind of ["lights", "darks", "flats", "biases"].filter((kind) => fs.existsSync(join(night, kind)))) {
    fs.mkdirSync(join(folder, kind), { recursive: true });
    for (const file of fs.readdirSync(join(night, kind))) {
      fs.symlinkSync(join(night, kind, file), join(folder, kind, file));
      fs.readFileSync(join(night, kind, file));
    }
  }
  return folder;
}

function keep(folder: string, pattern: RegExp, name: string): string {
  const result = fs.readdirSync(folder).find((file) => pattern.test(file))!;
  if (options.keep) fs.cpSync(join(folder, result), join(options.keep, `${name.replace(/\W+/g, "-")}.fit`));
  return result;
}

async function batch(name: Name, night: string): Promise<string> {
  const script = given(options.script, name);
  const lines = script
    ? fs
        .readFileSync(script, "utf8")
        .split(/\r?\n/)
        .filter((line) => /^\w/.test(line))
    : WORKLOADS[name].commands;
  const contenders = [...sirils, starpipe, lean];
  const [timings, images]: [Timing[], Timing[]] = [[], []];
  for (const contender of contenders) {
    console.error(`${name}: ${contender.name}`);
    const folder = freshFolder(night);
    timings.push(await timeScript(contender, folder, lines));
    fs.renameSync(
      join(folder, keep(folder, /^result.*\.fit$/, `${name} ${contender.name}`)),
      join(folder, "result.fit"),
    );
    if (name === "A" && contender !== lean)
      images.push(await timeScript(contender, folder, ["requires 1.2.0", ...IMAGE_COMMANDS]));
  }
  const inStage = (stage: string, { commands }: Timing) =>
    commands.reduce((sum, each) => sum + (stageOf(each.line) === stage ? each.seconds : 0), 0);
  const stages = STAGES.filter((stage) => lines.some((line) => stageOf(line) === stage));
  const main = table(
    ["", ...contenders.map(({ name }) => name)],
    [
      ...stages.map((stage) => [stage, ...timings.map((timing) => seconds(inStage(stage, timing)))]),
      ["**Whole run**", ...timings.map((timing) => `**${seconds(timing.seconds)}**`)],
      ...speedUp(timings.map((timing) => timing.seconds)),
      ["Peak memory", ...timings.map((timing) => megabytes(timing.peakBytes))],
      ["Left on disk", ...timings.map((timing) => megabytes(timing.writtenBytes))],
    ],
  );
  if (images.length === 0) return main;
  const rows = IMAGE_COMMANDS.map((line, index) => [
    `\`${line.split(" ")[0]}\``,
    ...images.map(({ commands }) => seconds(commands[index + 1]!.seconds)),
  ]);
  return `${main}\n\nSingle commands on its result:\n\n${table(["", ...[...sirils, starpipe].map(({ name }) => name)], rows)}`;
}

/** `autostack` with its defaults, which include the picture and the report. */
async function automatic(name: Name, night: string): Promise<string> {
  console.error(`${name}: autostack`);
  const folder = freshFolder(night);
  const timing = await timeScript(starpipe, folder, ["requires 1.2.0", "autostack . -out=stacks"]);
  const costs = `a peak memory of ${megabytes(timing.peakBytes)}, and leaves ${megabytes(timing.writtenBytes)} on disk`;
  return `\`autostack\` takes **${seconds(timing.seconds)}** for this night, with its picture and report. It has ${costs}.`;
}

async function live(night: string): Promise<string> {
  const contenders = [...sirils, starpipe];
  const [perFrame, ready]: [number[], number[]] = [[], []];
  for (const contender of contenders) {
    console.error(`live: ${contender.name}`);
    const folder = freshFolder(night);
    await timeScript(starpipe, folder, WORKLOADS.live.commands);
    const frames = fs.readdirSync(join(folder, "lights")).map((file) => join(folder, "lights", file));
    perFrame.push(
      await timeLive(
        contender,
        folder,
        "start_ls -dark=work/dark_stacked.fit -flat=work/pp_flat_stacked.fit -rotate -32bits",
        frames,
      ),
    );
    keep(folder, /^live_stack_00001/, `live ${contender.name}`);
  }
  for (let run = 0; run < 5; run++) ready.push(await timeReady(starpipe, root));
  const rows = [["Time a frame", ...perFrame.map(seconds)], ...speedUp(perFrame)];
  const start = `Starpipe answers on its pipes ${seconds(median(ready))} after its process starts (median of five).`;
  return `${table(["", ...contenders.map(({ name }) => name)], rows)}\n\n${start}`;
}

async function images(): Promise<string> {
  const cases = IMAGE_CASES.filter((lines) => lines.match(options.commands ?? ""));
  const times: number[][] = [];
  for (const contender of [...sirils, starpipe]) {
    console.error(`images: ${contender.name}`);
    const folder = freshFolder(root);
    await writeImage(starpipe, folder);
    spawnSync("sync");
    times.push(await timeImageCases(contender, folder, cases, contender === starpipe));
  }
  // Log lines are not timed more finely than this.
  const ratios = times[1]?.map((ours, index) => times[0]![index]! / Math.max(ours, 0.005));
  const rows = cases.map((lines, index) => [
    `\`${lines.split(" ; ").at(-1)}\``,
    ...times.map((each) => seconds(each[index]!)),
    ...(ratios ? [`${ratios[index]!.toFixed(1)}×`] : []),
  ]);
  const mean = ratios && Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
  if (mean) rows.push(["**Geometric mean**", "", "", `**${mean.toFixed(1)}×**`]);
  return table(["", ...[...sirils, starpipe].map(({ name }) => name), ...(mean ? ["Speed-up"] : [])], rows);
}

async function figures(): Promise<string> {
  const rows: string[][] = [];
  for (const frame of FIGURE_CASES) {
    console.error(`measure: ${frame.title}`);
    rows.push([frame.title, ...(await timeMeasure(starpipe, freshFolder(root), frame)).map(seconds)]);
  }
  return table(["", "First frame", "Later frames"], rows);
}

try {
  const machine = `${cpus().length} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, ${type()}`;
  const parts = [`Measured on ${machine}, with Node ${process.versions.node}.`];
  for (const name of Object.keys(WORKLOADS).filter((name) => options.only?.includes(name) ?? true) as Name[]) {
    const [own, night] = [join(root, "night"), given(options.night, name)];
    if (!night) writeNight(own, WORKLOADS[name].night);
    const folder = resolve(night ?? own);
    parts.push(`### ${WORKLOADS[name].title}`, await (name === "live" ? live(folder) : batch(name, folder)));
    if (name !== "live") parts.push(await automatic(name, folder));
    fs.rmSync(own, { recursive: true, force: true });
  }
  if (options.only?.includes("images") ?? true) parts.push("### Image commands on 24 MP in colour", await images());
  if (options.only?.includes("measure") ?? true) parts.push("### `measure` on one frame", await figures());
  const tables = await format(parts.join("\n\n"), { parser: "markdown" });
  console.log(tables);
  // Only the standard comparison, whole, belongs in the manual.
  if (options.siril && !options.only && !options.night && !options.script && !options.commands) {
    const page = fs.readFileSync(PAGE, "utf8");
    fs.writeFileSync(
      PAGE,
      page.replace(/(?<=<!-- bench -->\n).*(?=<!-- end -->)/s, () => `\n${tables}\n`),
    );
  }
} finally {
  fs.rmSync(root, { recursive: true, force: true });
}
