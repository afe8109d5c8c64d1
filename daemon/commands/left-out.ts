import { UserError } from "../base/errors.js";
import type { Command } from "./framework/command.js";

/** Fails in the same way whatever follows its name. */
function leftOut(name: string, advice: string): Command {
  const message = `${name} is left out of Starpipe for now. ${advice}`;
  const refuse = (): never => {
    throw new UserError(message);
  };
  return { name, usage: name, help: [message], validate: refuse, execute: refuse };
}

export const leftOutCommands = [
  leftOut("pyscript", "Run Python as a program of its own, and send commands over the pipes."),
  leftOut("spcc", "pcc calibrates colours without spectra."),
  leftOut("spcc_list", "It lists the sensors and filters of spcc, which is left out too."),
  leftOut("trixel", "It serves the upkeep of Siril's catalogues."),
];
