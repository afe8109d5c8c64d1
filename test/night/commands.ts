/** The commands that turn a night's four folders into `result.fit`, with the last row on top. */
export function nightCommands(colour: boolean): string[] {
  const folders = { bias: "biases", dark: "darks", flat: "flats", light: "lights" };
  return [
    "requires 1.2.0",
    ...Object.entries(folders).flatMap(([name, folder]) => [`cd ${folder}`, `convert ${name} -out=../work`, "cd .."]),
    "cd work",
    "stack bias rej 3 3 -nonorm",
    "stack dark rej 3 3 -nonorm",
    "calibrate flat -bias=bias_stacked",
    "stack pp_flat rej 3 3 -norm=mul",
    `calibrate light -dark=dark_stacked -flat=pp_flat_stacked -cc=dark${colour ? " -cfa -equalize_cfa -debayer" : ""}`,
    "register pp_light",
    `stack r_pp_light rej 3 3 -norm=addscale -output_norm -32b${colour ? " -rgb_equal" : ""} -out=../result`,
    "cd ..",
    "mirrorx_single result",
  ];
}
