import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { choice, flag, parseWord, remaining, text } from "../../base/schemas.js";
import { LISTED_ROUNDNESS, starSearch } from "../../imaging/stars/search.js";
import { SETTINGS, Settings, type SettingName } from "../../model/settings/settings.js";
import { FINDER_SETTINGS, FITTER_SETTINGS, PROFILE } from "../../model/settings/stars.js";
import type { Context } from "../../runtime/context.js";
import { atMostOne, defineCommand } from "../framework/command.js";
import { settingsData, settingValues } from "../framework/settings-data.js";
import { PROFILE_NAMES } from "./report.js";

type Changes = Partial<Record<SettingName, string | number | boolean | undefined>>;

const onOff = choice({ on: true, off: false }).optional();

/** An option that takes what its setting takes. */
function settingOption(name: SettingName, placeholder: string): z.ZodOptional<z.ZodType<string, string>> {
  const schema = SETTINGS[name].schema as z.ZodType<unknown, string>;
  return text.pipe(schema).transform(String).describe(placeholder).optional();
}

function defaults(group: object): Changes {
  return Object.fromEntries(Object.keys(group).map((name) => [name, SETTINGS[name as SettingName].initial]));
}

/** Makes all of the changes or, if `check` refuses their result, none. Later ones win. */
function change(context: Context, steps: Changes[], check?: (settings: Settings) => void): void {
  const { settings } = context.session;
  const apply = (target: Settings, changes: Changes): void => {
    for (const [name, value] of Object.entries(changes))
      if (value !== undefined) target.set(name as SettingName, String(value));
  };
  const trial = new Settings();
  for (const name of Object.keys(FINDER_SETTINGS) as SettingName[]) trial.set(name, String(settings.get(name)));
  steps.forEach((changes) => apply(trial, changes));
  check?.(trial);
  steps.forEach((changes) => apply(settings, changes));
}

function requireRanges(settings: Settings): void {
  const {
    leastRoundness,
    mostRoundness = 1,
    amplitudes: [lowest, highest] = [0, 1],
  } = starSearch(settings, LISTED_ROUNDNESS);
  if (mostRoundness <= leastRoundness) throw new UserError("setfindstar: -maxR must be above -roundness");
  if (highest <= lowest) throw new UserError("setfindstar: -maxA must be above -minA");
}

function profileName(settings: Settings): string {
  return PROFILE_NAMES[settings.get("psf.profile")];
}

function finderLines(settings: Settings): string[] {
  const { leastRoundness, mostRoundness, amplitudes } = starSearch(settings, LISTED_ROUNDNESS);
  const range = (low: number, high: number): string => `[${low.toFixed(6)}, ${high.toFixed(6)}]`;
  const highest = settings.get("starfinder.max_amplitude") || 1;
  return [
    `sigma = ${settings.get("starfinder.sigma").toFixed(2)}`,
    mostRoundness
      ? `roundness range = ${range(leastRoundness, mostRoundness)}`
      : `roundness = ${leastRoundness.toFixed(2)}`,
    `radius = ${settings.get("starfinder.radius")}`,
    amplitudes ? `amplitude range = ${range(amplitudes[0], highest)}` : "amplitude range unlimited",
    `convergence = ${settings.get("starfinder.convergence")}`,
    `focal = ${settings.get("starfinder.focal_length").toFixed(1)}`,
    `pixelsize = ${settings.get("starfinder.pixel_size").toFixed(2)}`,
    `relax = ${settings.get("starfinder.relax") ? "on" : "off"}`,
    `profile = ${profileName(settings)}`,
    ...(settings.get("psf.profile") === "moffat"
      ? [`minimum beta = ${settings.get("starfinder.min_beta").toFixed(2)}`]
      : []),
  ];
}

const setfindstar = defineCommand({
  name: "setfindstar",
  help: [
    "Sets which stars `findstar`, `register` and live stacking take, and shows the settings. `reset` first restores the defaults. The older `setfindstar SIGMA ROUNDNESS` works too.",
    "`-sigma` scales the threshold above the noise. `-roundness` and `-maxR` limit the ratio of a star's short to its long axis, and `-minA` and `-maxA` its height, with 1 as full scale.",
    "The rest is for commands that fit stars. `-radius` is half the side of the square fitted, which grows for wide stars unless `-auto=off`. `-convergence` allows more rounds. `-gaussian` and `-moffat` choose the profile, as `setpsf` does, and `-minbeta` drops Moffat fits with wider wings. `-relax=on` keeps spots that do not look like the other stars. `-focal` (mm) and `-pixelsize` (microns) give arcseconds where the header cannot.",
  ],
  words: { rest: remaining("[reset]") },
  options: {
    radius: settingOption("starfinder.radius", "PIXELS"),
    sigma: settingOption("starfinder.sigma", "K"),
    roundness: settingOption("starfinder.roundness", "R"),
    maxR: settingOption("starfinder.max_roundness", "R"),
    minA: settingOption("starfinder.min_amplitude", "A"),
    maxA: settingOption("starfinder.max_amplitude", "A"),
    focal: settingOption("starfinder.focal_length", "MM"),
    pixelsize: settingOption("starfinder.pixel_size", "MICRONS"),
    convergence: settingOption("starfinder.convergence", "1|2|3"),
    gaussian: flag,
    moffat: flag,
    minbeta: settingOption("starfinder.min_beta", "BETA"),
    relax: onOff,
    auto: onOff,
  },
  validate: ({ gaussian, moffat }) => atMostOne("setfindstar", { gaussian, moffat }),
  data: settingsData,
  run({ rest, gaussian, moffat, ...given }, context) {
    const reset = rest[0] === "reset";
    const older = rest.slice(Number(reset));
    if (older.length > 2) throw new UserError(`setfindstar: unexpected word '${older[2]}'`);
    const steps: Changes[] = [
      reset ? { ...defaults(FINDER_SETTINGS), "psf.profile": "gaussian" } : {},
      {
        "starfinder.sigma": parseWord("SIGMA", settingOption("starfinder.sigma", ""), older[0]),
        "starfinder.roundness": parseWord("ROUNDNESS", settingOption("starfinder.roundness", ""), older[1]),
      },
      {
        "starfinder.radius": given.radius,
        "starfinder.sigma": given.sigma,
        "starfinder.roundness": given.roundness,
        "starfinder.max_roundness": given.maxR,
        "starfinder.min_amplitude": given.minA,
        "starfinder.max_amplitude": given.maxA,
        "starfinder.focal_length": given.focal,
        "starfinder.pixel_size": given.pixelsize,
        "starfinder.convergence": given.convergence,
        "starfinder.min_beta": given.minbeta,
        "starfinder.relax": given.relax,
        "starfinder.auto_radius": given.auto,
        "psf.profile": moffat ? "moffat" : gaussian ? "gaussian" : undefined,
      },
    ];
    change(context, steps, requireRanges);
    finderLines(context.settings).forEach((line) => context.log(line));
    const names = Object.keys(FINDER_SETTINGS) as SettingName[];
    return settingValues([...names, "psf.profile"], context.settings);
  },
});

const setpsf = defineCommand({
  name: "setpsf",
  help: [
    "Sets how stars are fitted, and shows the settings. `reset` first restores the defaults. `variable` is a generalised Gaussian whose beta lies between `-betamin` and `-betamax`; `best` chooses a profile for each star. `-beta` fixes or frees a Moffat profile's beta.",
    "`-gain`, in electrons per ADU, weights pixels by their photon noise. `-tolerance` ends the fit, `-bgvar` is the share by which it may move the background, and `-growth` sizes the area of the measured signal. See [Stars](stars.md).",
  ],
  words: { rest: remaining(`[reset] [${PROFILE.description}]`) },
  options: {
    beta: z
      .union([z.literal("free").transform(() => ""), settingOption("psf.beta", "")], {
        error: "must be free, or from 1 to 40",
      })
      .describe("BETA|free")
      .optional(),
    betamin: settingOption("psf.beta_min", "BETA"),
    betamax: settingOption("psf.beta_max", "BETA"),
    circular: flag,
    elliptical: flag,
    gain: settingOption("psf.gain", "GAIN"),
    tolerance: settingOption("psf.tolerance", "T"),
    bgvar: settingOption("psf.background_leeway", "SHARE"),
    growth: settingOption("psf.growth", "FACTOR"),
  },
  validate: ({ circular, elliptical }) => atMostOne("setpsf", { circular, elliptical }),
  data: settingsData,
  run({ rest, circular, elliptical, ...given }, context) {
    const [profile, surplus] = rest.filter((word) => word !== "reset");
    if (surplus !== undefined) throw new UserError(`setpsf: unexpected word '${surplus}'`);
    change(context, [
      rest.includes("reset") ? defaults(FITTER_SETTINGS) : {},
      {
        "psf.profile": parseWord("PROFILE", PROFILE.optional(), profile),
        "psf.beta": given.beta,
        "psf.beta_min": given.betamin,
        "psf.beta_max": given.betamax,
        "psf.circular": circular || elliptical ? circular : undefined,
        "psf.gain": given.gain,
        "psf.tolerance": given.tolerance,
        "psf.background_leeway": given.bgvar,
        "psf.growth": given.growth,
      },
    ]);
    const names = Object.keys(FITTER_SETTINGS) as SettingName[];
    for (const name of names) context.log(`${name} = ${String(context.settings.get(name)) || "free"}`);
    return settingValues(names, context.settings);
  },
});

export const starSettingCommands = [setfindstar, setpsf];
