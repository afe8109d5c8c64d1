import { expect, test } from "vitest";
import { compositionsOf } from "../../../daemon/imaging/finishing/composition.js";
import { inMemory, type Frame } from "../../../daemon/model/frame.js";
import { Header } from "../../../daemon/model/headers/header.js";

function frameOf(channels: number): Frame {
  return { recipe: inMemory({ id: 0 }), width: 8, height: 8, channels, bits: 32, header: new Header([]), name: "" };
}

test.each([
  [["Red", "Green", "Blue"], [], ["RGB"]],
  [["L", "R", "G", "B", "Ha", "OIII", "SII"], [], ["LRGB", "SHO"]],
  [["Baader Ha 7nm", "O-III"], [], ["HOO"]],
  [["L", "R", "G", "Ha", "H-beta"], [], []],
  [["Lum"], [undefined], ["LRGB"]],
  [[], ["IRCUT"], []],
  [[], ["LP"], ["HOO"]],
  [[], ["Optolong L-eXtreme"], ["HOO"]],
  [[], ["Duo-Band", "SII+OIII"], ["SHO"]],
])("mono stacks through %j and colour ones through %j give %j", (mono, colour, palettes) => {
  const stacks = [
    ...mono.map((filter) => ({ filter, frame: frameOf(1) })),
    ...colour.map((filter) => ({ filter, frame: frameOf(3) })),
  ];
  expect(compositionsOf(stacks).map(({ palette }) => palette)).toEqual(palettes);
});
