import { Daemon, type Launch, type Process, type Scratch, until } from "../../support/index.js";

export function viewerUrl({ output }: Process): Promise<string> {
  return until(() => /^log: Viewer: (\S+)\n/m.exec(output.stdout)?.[1]);
}

/** A daemon with its viewer on a free port of the loopback address. */
export async function startViewer(scratch: Scratch, launch?: Launch): Promise<{ daemon: Daemon; url: string }> {
  const daemon = await Daemon.start(scratch, ["--viewer=0"], launch);
  return { daemon, url: await viewerUrl(daemon.process) };
}
