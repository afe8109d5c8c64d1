import { number } from "../../base/schemas.js";
import { changed } from "../../model/frame.js";
import type { Command } from "../framework/command.js";
import { defineOperation } from "../framework/operation.js";

const sigma = number(0.01, 1000);

export const blurCommands: Command[] = [
  ...defineOperation({
    name: "gauss",
    help: ["Blurs the loaded image with a Gaussian of SIGMA pixels."],
    words: { sigma },
    apply(frame, { sigma }) {
      return changed(frame, { kind: "gauss", sigma }, `Gaussian blur, sigma ${sigma}`);
    },
  }),
  ...defineOperation({
    name: "unsharp",
    help: [
      "Sharpens the loaded image: adds AMOUNT times the difference between it and its Gaussian blur of SIGMA pixels.",
      "An AMOUNT of 0 gives the blur itself, as in Siril.",
    ],
    words: { sigma, amount: number(-1000, 1000) },
    apply(frame, { sigma, amount }) {
      return changed(
        frame,
        amount === 0 ? { kind: "gauss", sigma } : { kind: "unsharp", sigma, amount },
        `Unsharp mask, sigma ${sigma}, amount ${amount}`,
      );
    },
  }),
];
