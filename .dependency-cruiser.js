// The floors of docs/architecture.md: an import points down this list or stays on its floor, and never in a circle.
const FLOORS = ["app", "commands", "pipelines", "imaging", "io", "runtime", "model", "base"];

const upwardImports = FLOORS.slice(1).map((floor, index) => ({
  name: `${floor}-imports-upward`,
  severity: "error",
  from: { path: `^daemon/${floor}/` },
  to: { path: `^daemon/(${FLOORS.slice(0, index + 1).join("|")})/` },
}));

export default {
  forbidden: [
    ...upwardImports,
    { name: "circle", severity: "error", from: {}, to: { circular: true } },
    {
      name: "file-on-no-floor",
      severity: "error",
      from: {},
      to: { path: "^daemon/", pathNot: `^daemon/(${FLOORS.join("|")})/` },
    },
    {
      name: "only-commands-commit",
      comment: "Code below the commands takes a Task, which can stage files but not commit them.",
      severity: "error",
      from: { path: "^daemon/(imaging|io)/" },
      to: { path: "^daemon/runtime/(context|session)\\.ts$" },
    },
    { name: "protocol-stands-alone", severity: "error", from: { path: "^protocol/" }, to: { path: "^(daemon|dist)/" } },
    { name: "unresolved", severity: "error", from: {}, to: { couldNotResolve: true, path: "^\\./" } },
  ],
  options: {
    // Imports of types count too.
    tsPreCompilationDeps: true,
    doNotFollow: { path: "^(node_modules|dist)/" },
  },
};
