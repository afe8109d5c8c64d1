// The options of `autostack`.
import { text, type Values } from "../../base/schemas.js";
import { STACKING_OPTIONS } from "./stacking/options.js";

export const AUTOSTACK_OPTIONS = {
  out: text.describe("DIR").default("stacks"),
  ...STACKING_OPTIONS,
};

export type AutostackOptions = Values<typeof AUTOSTACK_OPTIONS>;
