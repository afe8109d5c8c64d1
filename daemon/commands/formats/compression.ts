import { asThemselves, choice, number } from "../../base/schemas.js";
import { CODECS } from "../../io/images/save.js";
import { defineCommand } from "../framework/command.js";
import { settingsData, settingValues } from "../framework/settings-data.js";

export const setCompressCommand = defineCommand({
  name: "setcompress",
  help: [
    "Turns the compression of the FITS files that are written on (1) or off (0). They get `.fz` after their extension. Without `-type` the method stays as it was, at first `rice`.",
    "Integers keep every bit, except with `hcompress` and a SCALE above 0 (the default is 4). Floats are rounded to QUANTIZATION steps (16) in a sigma of their noise; 0 keeps them whole.",
  ],
  words: {
    enabled: choice({ 0: false, 1: true }),
    quantization: number(0, 256).optional(),
    scale: number(0, 256).optional(),
  },
  options: { type: choice(asThemselves(...CODECS)).optional() },
  data: settingsData,
  run({ enabled, type, quantization, scale }, context) {
    const { settings } = context.session;

    settings.set("compression.enabled", String(enabled));
    if (type) settings.set("compression.method", String(CODECS.indexOf(type)));
    if (quantization !== undefined) settings.set("compression.quantization", String(quantization));
    if (scale !== undefined) settings.set("compression.hcompress_scale", String(scale));
    const steps = settings.get("compression.quantization");
    const codec = CODECS[settings.get("compression.method")];
    context.log(
      enabled ? `FITS compression is on: ${codec}, with a quantization of ${steps}` : "FITS compression is off",
    );
    return settingValues(
      ["compression.enabled", "compression.method", "compression.quantization", "compression.hcompress_scale"],
      settings,
    );
  },
});
