import { expect, test } from "vitest";
import { safeFileName } from "../../../daemon/base/text/file-names.js";
import { typeInName } from "../../../daemon/imaging/inventory/names.js";
import { isSameTarget } from "../../../daemon/imaging/inventory/targets.js";

test.each([
  ["Darks", "dark"],
  ["brutes", "light"],
  ["offsets", "bias"],
  ["dark_flats", "dark flat"],
  ["FlatDarks_2s", "dark flat"],
  ["masterDark_BIN-1_4144x2822_EXPOSURE-300.00s", "dark"],
  ["pp_flat_stacked", "flat"],
  ["Flat_1.0s_Bin1_2600MC_Ha_gain100", "flat"],
  ["dark_gain100_offset50", "dark"],
  ["Light_Dark Shark_300.0s", "light"],
  ["M31_gain100_offset50", undefined],
  ["Dark Horse Nebula", undefined],
  ["Flat Rock Observatory", undefined],
  ["Tobias", undefined],
])("the name %s states the type %s", (name, type) => {
  expect(typeInName(name)).toBe(type);
});

test.each([
  ["M 31", "Messier_031", true],
  ["NGC 7000_1-2", "NGC7000_2-2", true],
  ["Veil Panel 1", "Veil panel 2", true],
  ["pluto_frame_0", "pluto_frame_1", true],
  ["M 31", "M 33", false],
  ["NGC_7000", "NGC_6960", false],
  ["Sh2-155", "Sh2-101", false],
  ["Sh 2-15", "Sh 2-27", false],
  ["Abell 21", "Abell 39", false],
  ["HAT-P-32", "HAT-P-7", false],
  ["HATP-32", "HATP-7", false],
])("without pointings, that %s and %s are one target is %s", (one, other, isSame) => {
  expect(isSameTarget({ name: one, width: 1 }, { name: other, width: 1 })).toBe(isSame);
});

test("the pointing overrules the names", () => {
  const field = (name: string, ra: number) => ({ name, width: 1, centre: { ra, dec: 0 } });
  expect(isSameTarget(field("M 42", 83), field("Orion Nebula", 83.1))).toBe(true);
  expect(isSameTarget(field("M 42", 83), field("M 42", 120))).toBe(false);
  expect(isSameTarget(field("M 42", 83), field("NGC 1999", 84))).toBe(false);
});

test.each([
  ["C/2023 A3 (Tsuchinshan)", "C_2023_A3_Tsuchinshan"],
  ["..", "unnamed"],
  ["-rf.", "rf"],
  ["CON", "CON_"],
  ["星".repeat(100), "星".repeat(26)],
])("%s is safe in a file's name as %s", (text, name) => {
  expect(safeFileName(text)).toBe(name);
});
