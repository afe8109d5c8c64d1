import { utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { Daemon, expectPixels, image, Scratch } from "../support/index.js";

const cards = {
  OBJECT: "M 42",
  NOTE: 'a/b\\c"d?e%f*g:h|i<j>k;l=m',
  EXPTIME: 30.55,
  GAIN: 120,
  "CCD-TEMP": -9.8,
  "DATE-OBS": "2024-03-02T01:01:00",
  OBJCTRA: "05 35 17",
  OBJCTDEC: "-05 23 28",
  RA: 83.8209,
  DEC: -5.39112,
};

test("each format", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(1, { cards }));
  const daemon = await Daemon.start(scratch);
  await daemon.ask("load a");
  for (const [text, wanted] of Object.entries({
    "$GAIN:%d$_$GAIN:%05d$_$GAIN:%6d$": "120_00120_120",
    "$CCD-TEMP:%d$C": "-9C",
    "$CCD-TEMP:%0.2f$": "-9.80",
    "$OBJECT:%s$": "M_42",
    "$NOTE:%s$": "a_b_c_d_e_f_g_h_i_j_k_l_m",
    "$DATE-OBS:dm12$": "2024-03-01",
    "$DATE-OBS:dm0$": "2024-03-02",
    "$DATE-OBS:dt$": "2024-03-02T01-01-00",
    "$OBJCTRA:ra$$OBJCTDEC:dec$": "05h35m17s-05d23m28s",
    "$RA:ran$_$DEC:decn$": "05h35m17s_-05d23m28s",
    $FOO$: "FOO",
    "$*GAIN:%d$": "120",
    plain: "plain",
  })) {
    expect(await daemon.ask(`parse ${text}`)).toContain(`log: String out: ${wanted}`);
  }
  // It only shows what would happen, so a token that fails must not end a script.
  const lines = await daemon.ask("parse $NOPE:%d$ -r");
  expect(lines.at(-1)).toBe("status: success parse");
  expect(lines.at(-2)).toMatch(/^log: (?!String).*NOPE/);
});

test("an output name makes its folders, and a missing key stands for itself", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1, { cards }), image(1, { cards })]);
  await scratch.script(
    "stack a median -out=$OBJECT:%s$/$STACKCNT:%d$x_$LIVETIME:%d$s",
    "load a_00001",
    "save n_$NOPE:%s$",
  );
  expect([scratch.list("M_42"), scratch.exists("n_NOPE.fit")]).toEqual([["2x_61s.fit"], true]);
});

/** Subtracts the dark that `name` chooses from frames of 1000. */
async function expectDark(scratch: Scratch, name: string, level: number, ...before: string[]): Promise<void> {
  scratch.writeSequence("a_", [image(1000, { cards }), image(1000, { cards })]);
  await scratch.script(...before, `calibrate a -dark=${name}`);
  expectPixels(scratch.readFits("pp_a_00001.fit"), 1000 - level);
}

test("a master's name takes values from the reference frame, also through a library setting", async () => {
  const scratch = new Scratch();
  scratch.writeFits("library/dark_30s_g120.fit", image(100));
  await expectDark(scratch, "library/dark_$EXPTIME:%d$s_g$GAIN:%d$", 100);
  await expectDark(scratch, "$defdark", 100, "set gui_prepro.dark_lib=library/dark_$EXPTIME:%d$s_g120.fit");
  expect(await scratch.failure("calibrate a -dark=$defdark")).toContain("dark_lib");
  expect(await scratch.failure("calibrate a -dark=dark_$NOPE:%d$")).toContain("NOPE");
});

test("a wildcard takes the newest file, also at the start of the name", async () => {
  const scratch = new Scratch();
  for (const [name, level] of Object.entries({ "-5_dark": 100, "-10_dark": 300, "-20_dark": 200, "-5_flat": 400 })) {
    scratch.writeFits(`library/${name}.fit`, image(level));
    utimesSync(scratch.path(`library/${name}.fit`), level, level);
  }
  await expectDark(scratch, "library/$*CCD-TEMP:%d$_dark.fit", 300);
});

test("a date wildcard takes the latest that is not after the frame, or else the earliest", async () => {
  const scratch = new Scratch();
  for (const [date, level] of Object.entries({ "2024-02-20": 200, "2024-01-05": 100, "2024-03-02": 300 })) {
    scratch.writeFits(`dark_${date}.fit`, image(level));
    scratch.writeFits(`later_${date.replace("2024", "2025")}.fit`, image(level));
  }
  await expectDark(scratch, "dark_$*DATE-OBS:dm12$.fit", 200);
  await expectDark(scratch, "later_$*DATE-OBS:dm12$.fit", 100);
});

test("Siril's keywords are in names and saved headers, however the capture program spelt them", async () => {
  const scratch = new Scratch();
  const own = { EXPOSURE: 30, TEMPERAT: -5, "FILT-1": "Ha", FOCUSPOS: 1500, EGAIN: 0.25, NCOMBINE: 7, FRAME: "ICRS" };
  scratch.writeFits("a.fit", image(1, { cards: own }));
  await scratch.script("load a", "save $FILTER:%s$_$STACKCNT:%d$_$CCD-TEMP:%d$_$FOCPOS:%d$");
  const { card } = scratch.readFits("Ha_7_-5_1500.fit");
  const usual = ["EXPTIME", "CCD-TEMP", "FILTER", "FOCPOS", "CVF", "STACKCNT", "IMAGETYP"];
  expect(usual.map(card)).toEqual([30, -5, "Ha", 1500, 0.25, 7, null]);
  expect(Object.keys(own).map(card)).toEqual(Object.values(own));
  await scratch.script("load Ha_7_-5_1500", "update_key -delete FOCPOS", "save b");
  expect(["FOCPOS", "FOCUSPOS"].map(scratch.readFits("b.fit").card)).toEqual([null, null]);
});
