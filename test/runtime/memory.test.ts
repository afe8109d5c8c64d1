import * as fs from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { encodeFits, Random } from "../night/index.js";
import { Daemon, frameName, Scratch } from "../support/index.js";
import { scattered, starImage } from "../support/stars.js";

/** Node takes about half of it. That leaves room for three colour images of 27 MB, but not for four. */
const LIMIT_MB = 200;
const SIDE = 1536;
const REFUSAL = /out of memory: \d+ MB|needs \d+ MB|Not enough memory .* are needed/;

/** Noise and the same 60 stars, `shift` pixels to the right. */
function sky(channels: number, shift = 0) {
  const random = new Random(1);
  const plane = new Uint16Array(SIDE * SIDE);
  const noise = Uint16Array.from({ length: 100_003 }, () => 1000 + 20 * random.normal());
  for (let at = 0; at < plane.length; at++) plane[at] = noise[(at + 7919 * shift) % noise.length]!;
  for (let star = 0; star < 60; star++) {
    const centre = SIDE * (20 + ((star * star * 131) % 1490)) + 20 + ((star * star * star * 71) % 1483) + shift;
    for (let y = -6; y <= 6; y++)
      for (let x = -6; x <= 6; x++)
        plane[centre + y * SIDE + x]! += (4000 + 300 * star) * Math.exp(-(x * x + y * y) / 5);
  }
  const data = new Uint16Array(channels * plane.length);
  for (let channel = 0; channel < channels; channel++) data.set(plane, channel * plane.length);
  return { width: SIDE, height: SIDE, channels, data };
}

function peakMegabytes(daemon: Daemon): number {
  const status = fs.readFileSync(`/proc/${daemon.process.child.pid}/status`, "utf8");
  return Number(/VmHWM:\s*(\d+)/.exec(status)![1]) / 1024;
}

/** A daemon that is told of a container's limit, which nothing enforces. Its peak shows whether it kept to it. */
async function confined() {
  const scratch = new Scratch();
  scratch.write("limit.cjs", `process.constrainedMemory = () => ${LIMIT_MB} * 2 ** 20;`);
  const daemon = await Daemon.start(scratch, [], { env: { NODE_OPTIONS: "--require ./limit.cjs" } });
  const ask = async (line: string) => {
    const answer = (await daemon.ask(line)).join("\n");
    expect(peakMegabytes(daemon), `the peak after ${line}`).toBeLessThan(LIMIT_MB);
    return answer;
  };
  return {
    scratch,
    fits: async (...lines: string[]) => {
      for (const line of lines) expect(await ask(line), line).toContain("status: success");
    },
    refuses: async (...lines: string[]) => {
      for (const line of lines) expect(await ask(line), line).toMatch(REFUSAL);
    },
  };
}

describe.runIf(process.platform === "linux")(`under a limit of ${LIMIT_MB} MB`, () => {
  test("changes to the loaded image reuse each other's memory", async () => {
    const { scratch, fits } = await confined();
    scratch.writeFits("colour.fit", sky(3));
    await fits("load colour", "gauss 2", "stat", "autostretch", "clahe 2 8", "rgradient 700 700 2 3", "subsky 1");
    await fits("resample 0.9", "rotate 90", "savepreview small.png", "savepreview small.jpg");
  });

  test("a change that needs a second large image is refused, and the first one stays", async () => {
    const { scratch, fits, refuses } = await confined();
    // The image is beyond the budget, but within the limit.
    scratch.writeFits("large.fit", { width: 2400, height: 2250, channels: 3, data: new Uint16Array(16.2e6).fill(100) });
    await fits("set core.mem_mode=1", "set core.mem_amount=0.1", "load large", "set core.mem_mode=0");
    await refuses("gauss 2", "fftd modulus phase", "denoise", "rl", "savejxl big");
    await refuses('savexisf big "-hints=compression-codec lz4+sh"');
    await fits("savetif8 big", "stat");
    expect(scratch.list().filter((name) => name.includes("big"))).toEqual(["big.tif"]);
  });

  test("Fourier transforms, deconvolution, noise reduction and stars", async () => {
    const { scratch, fits } = await confined();
    scratch.writeFits("mono.fit", sky(1));
    await fits("load mono", "findstar", "makepsf stars", "rl -iters=1", "wiener", "fftd modulus phase");
    await fits("ffti modulus phase", "gauss 60", "wavelet 3 2", "wrecons 2 1 1", "crop 0 0 500 500", "denoise");
  });

  test("compressed files are decoded in turn", async () => {
    const { scratch, fits } = await confined();
    scratch.writeFits("colour.fit", sky(3));
    scratch.write("in/d.fit.gz", gzipSync(encodeFits(sky(3)), { level: 1 }));
    await fits("load colour", "savepng in/a", 'savexisf in/b "-hints=compression-codec lz4+sh"', "savejpg in/c");
    await fits("close", "cd in", "convert all -out=../out");
    const dataBytes = 2880 * Math.ceil((2 * 3 * SIDE * SIDE) / 2880);
    const data = (name: string) => fs.readFileSync(scratch.path(name)).subarray(-dataBytes);
    // The third is the JPEG, which is not exact.
    for (const number of [1, 2, 4]) expect(data(frameName("out/all_", number)).equals(data("colour.fit"))).toBe(true);
  });

  test("calibration, registration and stacking, and live stacks that take turns in memory", async () => {
    const { scratch, fits } = await confined();
    scratch.writeSequence(
      "f_",
      [0, 2, 4].map((shift) => ({ ...sky(1, shift), cards: { BAYERPAT: "RGGB" } })),
    );
    await fits("calibrate f -flat=f_00001 -debayer", "register f", "stack r_f rej 3 3 -norm=addscale", "close");
    for (const filter of ["R", "G"]) scratch.writeFits(`${filter}.fit`, { ...sky(1), cards: { FILTER: filter } });
    for (const at of [1, 2]) scratch.writeFits(`R${at}.fit`, { ...sky(1, at), cards: { FILTER: "R" } });
    await fits("start_ls -split", "livestack R.fit", "livestack R1.fit");
    // There is room for one stack, so the other rests on the disk.
    await fits("livestack G.fit", "livestack R2.fit", "stop_ls");
  });

  test("correlation", async () => {
    const { scratch, fits, refuses } = await confined();
    const { data } = sky(1);
    scratch.writeFits("few.fit", { width: 1000, height: 8, data: data.subarray(0, 8000) });
    await fits("corr2d few.fit -out=map");
    await refuses("corr2d few.fit -out=map -resample=16384");
  });
});

test.runIf(process.platform === "linux")("live stacks keep to the budget, whatever their width", async () => {
  const scratch = new Scratch();
  const daemon = await Daemon.start(scratch);
  for (const line of ["set core.mem_mode=1", "set core.mem_amount=0.25", "start_ls -split"]) await daemon.ask(line);
  const idle = peakMegabytes(daemon);
  // A band of such a stack takes just over half a huge page.
  const frame = starImage(scattered(920, 1536, 60, 1), 920, 1536);
  for (let filter = 0; filter < 9; filter++) {
    scratch.writeFits(`${filter}.fit`, { ...frame, cards: { FILTER: `F${filter}` } });
    expect((await daemon.ask(`livestack ${filter}.fit`)).at(-1)).toContain("success");
  }
  expect(peakMegabytes(daemon) - idle).toBeLessThan(256);
});
