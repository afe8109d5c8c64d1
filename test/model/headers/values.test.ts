import { expect, test } from "vitest";
import { Header } from "../../../daemon/model/headers/header.js";
import { unreadableValues } from "../../../daemon/model/headers/unreadable.js";
import { conformingCards } from "../../../daemon/model/headers/conform.js";

test.each([
  ["EXPTIME = '120.5   '", 120.5],
  ["EXPTIME = 120,5 / seconds", 120.5],
  ["EXPTIME = '1,205D+02'", 120.5],
  ["EXPTIME = 1.205d2", 120.5],
  ["EXPTIME = '1.200,5'", 1200.5],
  ["EXPTIME = '1,200.5'", 1200.5],
  ["EXPTIME = '1,200'", 1.2],
  ["EXPTIME = '1/250'", 0.004],
  ["EXPOSURE= '30 s'", 30],
  ["EXPTIME = '30 ms'", undefined],
  ["EXPTIME = '0x10'", undefined],
  ["EXPTIME = '1/0'", undefined],
  ["EXPTIME = ''", undefined],
])("%s is read as %s", (card, seconds) => {
  expect(new Header([card]).number("EXPTIME")).toBe(seconds);
});

test("an unreadable value gives way to another spelling, or is named once", async () => {
  const header = new Header(["EXPTIME = 'bulb'", "EXPOSURE= 30", "GAIN    = 'high'", "DATE-OBS= 'tonight'"]);
  expect(header.number("EXPTIME")).toBe(30);
  expect(await unreadableValues(["a.fit", "b.fit"].map((name) => ({ name, header })))).toEqual([
    "Warning: GAIN = 'high' in a.fit (and 1 more) is unreadable as a number, and is not used",
    "Warning: DATE-OBS = 'tonight' in a.fit (and 1 more) is unreadable as a date, and is not used",
  ]);
});

test("numbers with decimal commas are saved as legal numbers", () => {
  const cards = conformingCards(new Header(["XPIXSZ  = 3,76", "CRVAL1  = '83,5'", "OBJECT  = '1,5'"]));
  expect(cards.map((card) => card.replace(/ +/g, " "))).toEqual(["XPIXSZ = 3.76", "CRVAL1 = 83.5", "OBJECT = '1,5'"]);
});
