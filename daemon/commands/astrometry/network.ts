import { defineCommand, type Command } from "../framework/command.js";

function networkCommand(name: "offline" | "online", help: string): Command {
  return defineCommand({
    name,
    help: [help],
    run(_, context) {
      context.settings.set("starpipe.offline", String(name === "offline"));
      context.log(`Starpipe is in ${name} mode.`);
    },
  });
}

export const networkCommands = [
  networkCommand("offline", "Sends no more requests to online catalogues. Answers in the cache are still used."),
  networkCommand("online", "Allows requests to online catalogues again."),
];
